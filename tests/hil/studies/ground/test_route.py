import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.studies.ground.route import Route
from hil.studies.ground.wind import WindField, parse_stations
from interfaces.errors import InputError
from interfaces.mavlink.mission import MissionItem
from tests.hil.studies.ground.missions import MAP, SETTINGS, at, do, planned

A, B, C = at(0, 0, 100), at(2000, 0, 100), at(2000, 1000, 100)
TWENTY_FEET = 6.096


def flown(*items, wind=()):
    return Route(planned(*items), WindField(parse_stations(wind), MAP))


def names(*items):
    return [leg.name for leg in planned(*items).legs]


@pytest.mark.parametrize(
    ("items", "seconds"),
    [
        ((A, B, C), 150),
        ((A, B, do(178, 0, 10), C, do(178, 0, -2), B), 100 + 100 + 50),
        ((A, B, C, do(177, 2, 3)), 150 + 3 * 100),
        ((A, do(600, 7), B, C, do(601, 7, 1)), 250),
        ((A, at(2000, 0, 100, 19, (300, 0, 100, 0)), C), 95 + 300 + 50),
        ((A, at(2000, 0, 100, 18, (2.5, 0, -100, 0))), 95 + 2.5 * math.tau * 100 / 20),
        ((A, at(2000, 0, 200, 31, (0, 100, 0, 0))), 95 + 100 / 2.5),
        ((do(84, height=50), at(2000, 0, 50), at(3000, 0, 0, 85), C), 20 + 150 + 20),
        ((A, B, do(20), C), 200),
    ],
)
def test_durations_are_those_worked_by_hand(items, seconds):
    assert flown(*items).duration == pytest.approx(seconds, rel=0.003)


def test_a_take_off_climbs_towards_the_first_waypoint_and_a_landing_ends_on_the_ground():
    legs = planned(do(22, height=36), B, at(500, 0, 50, 21), C).legs
    assert [leg.name for leg in legs] == ["take-off 1", "1 → 2", "landing 3"]
    np.testing.assert_allclose(legs[0].points, [[0, 0, 0], [200, 0, 36]], atol=0.01)
    np.testing.assert_allclose(legs[2].points[1], [500, 0, 0], atol=0.01)


def test_an_endless_loop_is_closed_once_and_then_lands():
    loop = (A, B, do(177, 1, -1))
    assert names(*loop, C) == ["1 → 2", "2 → 1", "1 → 2"]
    assert names(*loop, do(189), C, at(0, 0, 0, 21))[3:] == ["2 → 5", "landing 6"]
    assert "jumps for ever" in planned(*loop).notes[0]
    assert names(A, do(177, 4, -1), B, C) == ["1 → 4"]
    assert names(A, at(500, 0, 80, 17), C) == ["1 → 2", "loiter 2"]


def test_altitudes_above_the_sea_need_the_grounds():
    items = (at(0, 0, 220, frame=0), at(900, 0, 60, frame=10), at(0, 0, 70, frame=5))
    plan = planned(*items)
    assert [leg.points[:, 2].tolist() for leg in plan.legs] == [[120, 60], [60, 0]]
    assert any("Item 3 is 30 m below the ground" in note for note in plan.notes)
    with pytest.raises(InputError, match="give --elevation"):
        planned(*items, home=MissionItem(16))
    low = SETTINGS.model_copy(update={"elevation": 20})
    assert planned(*items, home=MissionItem(16), settings=low).legs[0].points[0, 2] == 200


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ((A,), "flies nowhere"),
        ((A, do(42702, 1, 30), B), "item 2 .NAV_SCRIPT_TIME. flies a path"),
        ((A, B, do(177, 9, 1)), "item 3 jumps to 9"),
        ((A, B, do(177, 1, 32767)), "lower their repeat counts"),
        ((A, MissionItem(16, 3, 4.0, 52.0, 100)), "item 2 is over 1,000 km"),
        ((A, at(0, 9, 30_000)), "give metres"),
    ],
)
def test_a_mission_that_cannot_be_flown_is_refused(items, message):
    with pytest.raises(InputError, match=message):
        planned(*items)


def test_the_wind_triangle_sets_the_time():
    low = at(0, 0, TWENTY_FEET), at(2000, 0, TWENTY_FEET)
    for wind, speed in (("270deg,12", 32), ("90deg,12", 8), ("0deg,12", 16)):
        assert flown(*low, wind=[wind]).duration == pytest.approx(2000 / speed, rel=1e-3)
    with pytest.raises(InputError, match="leg 1 → 2 cannot be flown at 20"):
        flown(A, B, wind=["90deg,15"])


def test_wind_varies_between_two_stations_and_holds_beyond():
    east = "{1},{0}".format(*MAP(10_000, 0, inverse=True))
    stations = ["270deg,0@52,4", f"270deg,10@{east}"]
    route = flown(at(0, 0, TWENTY_FEET), at(15_000, 0, TWENTY_FEET), wind=stations)
    assert route.duration == pytest.approx(1000 * math.log(30 / 20) + 5000 / 30, rel=1e-3)


@pytest.mark.parametrize(
    "winds",
    [["270,10"], ["west"], ["1,2,3"], ["1,-2"], ["1,2@95,0"], ["1,2@x,y"], ["1,2", "1,2@3,4"]],
)
def test_a_bad_wind_is_refused(winds):
    with pytest.raises(InputError, match="--wind"):
        parse_stations(winds)


_ODD = st.sampled_from([0, 1, 2, 3, -1, -2, 0.5, 150, 1e30, math.nan, math.inf])
_ITEMS = st.builds(
    MissionItem,
    st.sampled_from([16, 16, 17, 18, 19, 20, 21, 22, 31, 82, 84, 85, 93, 177, 178, 189, 600, 601]),
    st.sampled_from([3, 3, 0, 10]),
    st.sampled_from([52.0, 52.01, 52.001, 51.99, math.nan]),
    st.sampled_from([4.0, 4.01, 3.999]),
    st.sampled_from([0, 50, 150, 200, -5, math.nan]),
    st.tuples(_ODD, _ODD.filter(lambda repeats: not repeats > 150), _ODD, _ODD),
)


@settings(max_examples=200)
@given(st.lists(_ITEMS, min_size=1, max_size=6))
def test_any_mission_gives_a_finite_flight_or_an_error(items):
    with contextlib.suppress(InputError), np.errstate(divide="raise", invalid="raise"):
        route = flown(*items)
        assert 0 < route.duration < math.inf
        pieces, shares, places = route.locate(np.linspace(0, route.duration, 50))
        assert places[:, 2].min() > -1e-6
        speeds = np.linalg.norm(route.velocities(pieces, shares, np.zeros((50, 2))), axis=1)
        assert (speeds > 2).all()
        assert (speeds < 30.01).all()


def test_an_endless_jump_that_only_skips_items_does_not_cut_a_counted_loop_short():
    skipping = (A, do(177, 4, -1), C, B, do(177, 1, 3), C)
    assert flown(*skipping).duration == pytest.approx(7 * 100 + 50, rel=0.003)
    assert not planned(*skipping).notes
