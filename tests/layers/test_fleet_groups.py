import pandas as pd
import pytest

import pelagrid as pg


@pytest.fixture
def effort():
    fleets = ["EU.España", "EU-Portugal", "Japan"]
    table = pd.DataFrame({"lon": -27.5, "lat": -32.5, "fleet": fleets, "hooks": [1, 2, 4]})
    return pg.read_effort(table, square=5, anchor="centre")


def totals(effort):
    return effort.to_dataframe().groupby("fleet", observed=True)["effort"].sum().to_dict()


def test_a_group_has_its_members_effort_and_a_note(effort):
    grouped = effort.group({"EU": ["eu-espana", "EU-Portugal"]})
    assert totals(grouped) == {"EU": 3, "Japan": 4}
    assert "The fleet EU is a group of EU.España, EU-Portugal." in grouped.notes
    assert len(totals(effort)) == 3


def test_fleets_can_be_selected_before_and_after_grouping(effort):
    grouped = effort.select(fleet=["EU-Espana", "Japan"]).group({"EU": "EU-Espana"})
    assert totals(grouped.select(fleet="EU")) == {"EU": 1}


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"EU": ["EU-Espana"], "Iberia": ["eu españa"]}, "two groups"),
        ({"EU": ["EU-Espain"]}, "Nearest: EU.España"),
        ({"japan": ["EU-Espana"]}, "not in it"),
        ({"All": ["Japan"]}, "cannot be called"),
        ({"EU": []}, "no fleets"),
    ],
)
def test_an_unclear_group_is_refused(effort, groups, words):
    with pytest.raises(pg.InputError, match=words):
        effort.group(groups)
