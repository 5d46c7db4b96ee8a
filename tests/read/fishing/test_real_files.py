import pytest

from pelagrid.errors import InputError
from pelagrid.read.effort import read_effort

# File: rows, withheld rows, rows without a position, placed hooks, years, outer edges.
FIGURES = {
    "EFFDIS_LL2000-22.csv": (39_267, 0, 0, 7_148_196_580.2, (2000, 2022), (-100, -60, 35, 70)),
    "PublicLLTunaBillfish.zip": (90_975, 12, 0, 10_008_475_478, (1954, 2024), (-150, -50, -70, 50)),
    "PublicLLSharkNum.csv": (22_163, 3, 0, 2_571_573_683, (1979, 2024), (-150, -45, -70, 45)),
    "WCPFC_L_PUBLIC_BY_YY_QTR_FLAG.zip": (
        *(84_000, 54_441, 0, 27_293_010_543),
        *((1950, 2024), (105, -85, 230, 65)),
    ),
    "CEData_Longline.xlsx": (45_654, 205, 5, 10_230_283_144, (1965, 2021), (-180, -60, 180, 40)),
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_published_file_gives_its_check_figures(shared, name):
    rows, withheld, unplaced, hooks, years, edges = FIGURES[name]
    frame = read_effort(shared / "data" / "effort" / name).to_dataframe()
    placed = frame.dropna(subset="west")
    west = placed.west % 360 if edges[2] > 180 else placed.west
    assert (len(frame), frame.withheld.sum(), len(frame) - len(placed)) == (
        rows,
        withheld,
        unplaced,
    )
    assert placed.effort.sum() == pytest.approx(hooks, abs=0.5)
    assert (frame.year.min(), frame.year.max()) == years
    assert (west.min(), placed.south.min(), west.max() + 5, placed.south.max() + 5) == edges
    assert set(frame.unit) == {"hooks"}


@pytest.mark.parametrize(
    "name",
    [
        "t2ce-excerpt.csv",
        "t2ce-longline-excerpt.csv",
        "catdis-quarterly-excerpt.csv",
        "iotc-effort-excerpt.csv",
        "iotc-longline-excerpt.csv",
        "iattc-purse-seine-excerpt.csv",
        "gfw-daily-excerpt.csv",
        "gfw-v1-2012-01-01.csv",
    ],
)
def test_a_layout_that_is_not_supported_is_never_read_as_a_plain_table(shared, name):
    with pytest.raises(InputError, match=r"not supported|not in a known effort layout"):
        read_effort(shared / "data" / "effort" / name)
