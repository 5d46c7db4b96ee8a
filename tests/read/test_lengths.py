import pandas as pd
import pytest

from pelagrid.errors import InputError, PelagridWarning
from pelagrid.read.lengths import read_lengths


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("length", 127),
        ("FL (mm)", 1270),
        ("TotalLength_m", 1.27),
        ("size [in]", 50),
        ("length in cm", 127),
    ],
)
def test_the_unit_in_a_name_is_converted(name, value):
    assert read_lengths(pd.DataFrame({name: [value]})).length_cm[0] == 127
    assert read_lengths(pd.Series([value], name=name)).length_cm[0] == 127


def test_a_chosen_column_and_a_column_of_units_are_converted():
    assert read_lengths(pd.DataFrame({"tallaMm": [900]}), column="tallaMm").length_cm[0] == 90
    mixed = pd.DataFrame({"length": [900, 90], "unit": ["mm", "CM"]})
    assert list(read_lengths(mixed).length_cm) == [90, 90]


def test_a_european_spreadsheet_keeps_its_counts_sexes_and_groups(tmp_path):
    path = tmp_path / "lengths.csv"
    path.write_text("Made up\nYear;Sex;FL;N\n2015;F;120,5;3\n2016;;99;2\n", encoding="utf-8")
    assert read_lengths(path).to_dict("list") == {
        "length_cm": [120.5, 99],
        "count": [3, 2],
        "Year": ["2015", "2016"],
        "sex": ["female", "unknown"],
    }


def test_rows_without_a_length_are_counted():
    with pytest.warns(PelagridWarning, match="1 row with no length"):
        assert len(read_lengths([100, None, 120])) == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"fl": [1], "tl": [2]}, "could be any of fl, tl"),
        ({"weight": [1]}, "name their column"),
        ({"length": [-1]}, "cannot be negative"),
        ({"length": [2600]}, "length_mm"),
        ({"length": [90, 91], "count": [1, None]}, "count is empty"),
        ({"length": [90], "count": [0]}, "no measured animals"),
        ({"length": [90], "unit": ["kg"]}, "unit is 'kg'"),
    ],
)
def test_unusable_lengths_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        read_lengths(pd.DataFrame(table))
