import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from scipy.ndimage import map_coordinates

from avionics.checks.validity import screen
from avionics.geodesy import GeoPoint
from avionics.inputs import TerrainGrid
from avionics.terrain import Relief, bilinear

FIELD = GeoPoint(64.0, -21.0, 100.0)
EARTH = Geod(ellps="WGS84")
BEARINGS = st.floats(0, math.tau)


def grid_of(rise, *, ahead=1500.0, sigma=5.0):
    """About a north-facing runway at FIELD. `rise` takes along and right."""
    along, right = np.meshgrid(np.arange(-ahead, ahead + 1, 30), np.arange(-450, 451, 30.0))
    elevations = (FIELD.altitude + rise(along, right) + 0 * along).T.tolist()
    rows = tuple(tuple(None if math.isnan(e) else e for e in row) for row in elevations)
    return TerrainGrid(0.0, FIELD.latitude_deg, FIELD.longitude_deg, 0.0, 30.0, rows, sigma)


@given(st.floats(0, 6), st.floats(0, 4))
def test_interpolation_is_scipys(row, column):
    posts = np.random.default_rng(0).normal(size=(7, 5))
    expected = map_coordinates(posts, [[row], [column]], order=1)
    assert bilinear(posts, np.array([row]), np.array([column])) == pytest.approx(expected)


@pytest.mark.parametrize("row", [-0.01, 2.01, math.nan, math.inf, 1.5])
def test_outside_a_table_and_beside_a_void_nothing_is_known(row):
    posts = np.array([[1.0, 1.0], [1.0, 1.0], [1.0, math.nan]])
    assert np.isnan(bilinear(posts, np.array([row]), np.array([0.5])))


@given(BEARINGS, BEARINGS)
def test_a_tilted_plane_is_seen_from_any_runway_on_it(course, bearing):
    grid = grid_of(lambda north, east: 0.1 * north - 0.2 * east)
    longitude, latitude, _ = EARTH.fwd(-21.0, 64.0, math.degrees(bearing), 150)
    relief = Relief(grid, GeoPoint(latitude, longitude, 0.0), course, level_radius=100)
    along, right, sin, cos = 200.0, -60.0, math.sin(course), math.cos(course)
    expected = 0.1 * (along * cos - right * sin) - 0.2 * (along * sin + right * cos)
    assert relief.rise(np.array(along), np.array(right)) == pytest.approx(expected, abs=0.02)


def test_a_map_that_has_the_field_too_high_is_doubted_more():
    high, low = (Relief(grid_of(lambda x, y, by=by: by), FIELD, 0.0, 100) for by in (24, -24))
    assert (
        high.rise(np.array(500.0), np.array(0.0)) == low.rise(np.array(500.0), np.array(0.0)) == 0
    )
    assert (high.sigma, low.sigma) == (13, 5)


def test_an_altimeter_is_never_held_to_the_map_over_the_field():
    relief = Relief(grid_of(lambda along, right: 0.1 * along), FIELD, 0.0, level_radius=100)
    expected = relief.under_altimeter(np.array([-300.0, -150, -100, -40, 90]), np.zeros(5))
    assert expected == pytest.approx([-30, -7.5, 0, 0, 0], abs=1e-3)


@pytest.mark.parametrize("place", [(64.1, -21.0), (-64.0, 159.0)])
def test_the_map_of_another_field_knows_nothing(place):
    relief = Relief(grid_of(lambda x, y: 0.1 * x), GeoPoint(*place, 0.0), 0.0, 100)
    assert np.isnan(relief.rise(np.array([0.0, -11_000]), np.zeros(2))).all()


@pytest.mark.parametrize(
    "change",
    [
        {"elevations": ()},
        {"elevations": ((1.0, 2.0), (1.0,))},
        {"elevations": ((1.0, 2.0), (1.0, 1e300))},
        {"elevations": ((1.0, 2.0), (1.0, math.nan))},
        {"spacing": 0.0},
        {"sigma": -1.0},
        {"latitude_deg": 91.0},
    ],
)
def test_an_impossible_map_is_dropped(change):
    sound, dropped = grid_of(lambda along, right: 0, ahead=30), Counter()
    assert screen(0.0, [sound, replace(sound, **change)], dropped) == [sound]
    assert dropped.total() == 1
