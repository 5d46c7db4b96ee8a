import pytest
from shapely import MultiPolygon, box

from pelagrid.geo.antimeridian import extent, shifted

PACIFIC = MultiPolygon([box(150, -10, 180, 10), box(-180, -10, -120, 10)])


@pytest.mark.parametrize(
    ("geometry", "expected"),
    [
        (box(-70, -60, 20, 5), (-70, -60, 20, 5)),
        (PACIFIC, (150, -10, 240, 10)),
        (MultiPolygon([box(160, 0, 170, 1), box(-170, 2, -160, 3)]), (160, 0, 200, 3)),
        (MultiPolygon([box(-180, 0, 10, 1), box(0, 2, 180, 3)]), (-180, 0, 180, 3)),
        (MultiPolygon([box(-100, 0, -80, 1), box(80, 0, 100, 1)]), (-100, 0, 100, 1)),
        (MultiPolygon([box(-170, 0, 170, 1), box(-160, 2, -150, 3)]), (-170, 0, 170, 3)),
    ],
)
def test_extent_is_the_narrowest_span_that_holds_every_part(geometry, expected):
    assert extent(geometry) == expected


@pytest.mark.parametrize(("west", "left"), [(0, 150), (150, 150), (-360, -210), (20.1, 150)])
def test_a_pacific_shape_is_shifted_into_one_piece(west, left):
    (piece,) = shifted(PACIFIC, west).geoms
    assert piece.equals(box(left, -10, left + 90, 10))


def test_a_band_is_cut_afresh_at_the_edge_of_the_window():
    (piece,) = shifted(box(-180, -30, 180, 30), 20).geoms
    assert piece.equals(box(20, -30, 380, 30))


def test_a_shape_inside_the_window_stays_where_it_is():
    assert shifted(PACIFIC, -180).equals(PACIFIC)
    assert shifted(MultiPolygon(), 0).is_empty
