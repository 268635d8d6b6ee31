import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.inputs import FlightPhase, FlightStatus
from avionics.traffic import Manoeuvre, Region, TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.units import DEGREE
from hil.sim.encounters import PointMass, enters
from tests.avionics.traffic.flying import (
    HEIGHT,
    SPEED,
    exact,
    head_on,
    own_at,
    report_of,
    simulate,
    watch,
)

SETTINGS = TrafficSettings()
DISTANCE, THICKNESS = 609.6, 76.2


def guidance_for(intruders, height=HEIGHT, known=True, settings=SETTINGS):
    def own(time):
        return own_at(time, (0, 0, height), height=height if known else None)

    inputs = [exact(0.0, *each, icao) for icao, each in enumerate(intruders)]
    return watch(lambda time: inputs, 1, settings, own)[0][0].guidance


def region_at(bands, value):
    return next(band.region for band in bands if band.low <= value <= band.high)


def loses_well_clear(manoeuvre, intruders, seconds, slack):
    """By flying it."""
    aircraft, path = PointMass(SETTINGS, SPEED, HEIGHT), []
    for _ in range(seconds):
        path.append(aircraft.truth().position)
        aircraft.fly(manoeuvre, 1.0)
    return any(
        enters(
            start + np.outer(range(seconds), velocity) - path,
            DISTANCE + 4 * slack,
            THICKNESS + slack,
        )
        for start, velocity in intruders
    )


def converging(random, count):
    intruders = []
    for _ in range(count):
        course, time = random.uniform(0, math.tau), random.uniform(25, 55)
        velocity = random.uniform(35, 70) * np.array([math.sin(course), math.cos(course), 0])
        meeting = (0, SPEED * time, HEIGHT) + random.uniform(-1, 1, 3) * (500, 500, 60)
        intruders.append((meeting - velocity * time, velocity))
    return intruders


@given(st.integers(0, 10**6))
def test_what_is_shown_clear_is_clear_when_flown(seed):
    random = np.random.default_rng(seed)
    intruders = converging(random, 3)
    guidance, turn = guidance_for(intruders), random.uniform(-3, 3)
    climb, altitude = random.uniform(-2.5, 2.5), HEIGHT + random.uniform(-200, 200)
    for region, manoeuvre in (
        (region_at(guidance.course_bands, turn % math.tau), Manoeuvre(turn, turn, 0.0)),
        (region_at(guidance.climb_bands, climb), Manoeuvre(0.0, 0.0, climb)),
        (
            region_at(guidance.altitude_bands, altitude),
            Manoeuvre(0.0, 0.0, math.copysign(2.5, altitude - HEIGHT), altitude),
        ),
    ):
        if region is Region.CLEAR:
            assert not loses_well_clear(manoeuvre, intruders, 55, slack=-3)
    if guidance.manoeuvre and not guidance.recovery:
        assert not loses_well_clear(guidance.manoeuvre, intruders, 55, slack=-3)


def test_bands_allow_for_the_time_that_a_turn_takes():
    intruder = [((0, 2600, HEIGHT), (0, -45, 0))]
    slow = TrafficSettings(guidance={"turn_rate": "1 deg/s"})
    assert region_at(guidance_for(intruder).course_bands, 90 * DEGREE) is Region.CLEAR
    assert (
        region_at(guidance_for(intruder, settings=slow).course_bands, 90 * DEGREE)
        is not Region.CLEAR
    )


def test_altitude_bands_surround_the_intruder_and_stop_at_the_floor():
    bands = guidance_for([((0, 3800, 200), (0, -45, 0))], height=200).altitude_bands
    assert [band.region.name for band in bands] == ["CLEAR", "CORRECTIVE", "CLEAR"]
    assert bands[0].low == pytest.approx(SETTINGS.guidance.floor)
    assert (bands[1].low, bands[1].high) == pytest.approx(
        (200 - THICKNESS, 200 + THICKNESS), abs=16
    )


def test_inside_the_volume_recovery_leads_away():
    guidance = guidance_for([((-250, 300, HEIGHT + 30), (0, 10, 0))])
    assert guidance.recovery
    assert guidance.manoeuvre.turn > 0
    assert guidance.manoeuvre.climb_rate < 0
    assert region_at(guidance.course_bands, 150 * DEGREE) is Region.RECOVERY
    assert region_at(guidance.course_bands, 320 * DEGREE) is Region.WARNING
    assert region_at(guidance.climb_bands, -2.4) is Region.RECOVERY


@pytest.mark.parametrize(("height", "known"), [(300, False), (40, True), (8, True)])
def test_no_descent_is_advised_near_the_ground_or_over_unknown_ground(height, known):
    intruder = ((0, 1500, height + 40), (0, -45, 0))
    assert guidance_for([((0, 1500, 340), (0, -45, 0))]).manoeuvre.climb_rate < 0
    manoeuvre = guidance_for([intruder], height, known).manoeuvre
    assert manoeuvre.climb_rate >= 0
    assert (manoeuvre.turn == 0) == (height == 8)


def test_a_descent_ends_at_the_floor_and_a_climb_at_the_ceiling():
    capped = TrafficSettings(guidance={"ceiling": 450, "turn_rate": "0.5 deg/s"})
    for above, level_off in ((50, 45), (-50, 450)):
        guidance = guidance_for([((0, 3000, HEIGHT + above), (0, -45, 0))], settings=capped)
        assert guidance.manoeuvre.level_off == pytest.approx(level_off)


def test_the_advice_is_in_a_pilots_words():
    assert guidance_for([((0, 3500, HEIGHT), (0, -45, 0))]).advice == "turn right to 045, level"
    low = guidance_for([((0, 3500, 0), (0, -45, 0))], height=10)
    assert low.advice == "hold 360, climb 490 ft/min"


@pytest.mark.parametrize("seed", range(4))
def test_followed_advice_stands_until_the_conflict_is_over(seed):
    advised = [None]
    for report, _, _ in simulate(
        (head_on(icao=1),), 110, seed=seed, steer=lambda time: advised[-1]
    ):
        advised.append(report.guidance and report.guidance.manoeuvre)
        assert not report.tracks or report.tracks[0].level < 3
    given = [index for index, manoeuvre in enumerate(advised) if manoeuvre]
    assert len({(advised[index].course, advised[index].climb_rate) for index in given}) == 1
    assert given == list(range(given[0], given[-1] + 1))
    assert advised[-1] is None


def test_on_the_ground_there_are_alerts_but_no_guidance():
    parked = FlightStatus(0.0, FlightPhase.ON_GROUND, armed=False, automatic=False)
    (report,), _ = watch(lambda t: [parked, exact(t, (0, 900, HEIGHT), (0, -45, 0))], 1)
    assert (report.tracks[0].level, report.guidance) == (3, None)


def flown(manoeuvre, seconds=120):
    aircraft, path = PointMass(SETTINGS, SPEED, HEIGHT), []
    for _ in range(seconds):
        path.append(aircraft.truth().position)
        aircraft.fly(manoeuvre, 1.0)
    return np.array(path)


@pytest.mark.parametrize("aside", [-400, 0, 200, 400])
def test_head_on_the_turn_is_to_the_right(aside):
    guidance = guidance_for([((aside, 3800, HEIGHT), (0, -45, 0))])
    assert (guidance.manoeuvre.turn > 0, guidance.recovery) == (True, False)


def test_the_rules_give_way_where_only_a_breach_keeps_well_clear():
    guidance = guidance_for([((520, 1300, HEIGHT), (0, -45, 0))])
    assert (guidance.manoeuvre.turn < 0, guidance.recovery) == (True, False)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("lead", [-300, 0, 300])
def test_a_crossing_aircraft_is_not_passed_ahead(side, lead):
    """`lead` is how far beyond its track we would be when it reaches ours."""
    start, velocity = np.array([side * 2700, SPEED * 60 - lead, HEIGHT]), (-side * 45, 0, 0)
    guidance = guidance_for([(start, velocity)])
    path = flown(guidance.manoeuvre)
    beyond = np.flatnonzero(path[:, 1] > start[1])
    assert not guidance.recovery
    assert not len(beyond) or side * (path[beyond[0], 0] - start[0]) > -45 * beyond[0]


@pytest.mark.parametrize(("start", "reversed_"), [((590, 1500), False), ((250, 1200), True)])
def test_advice_is_reversed_to_escape_a_close_pass_but_not_for_well_clear(start, reversed_):
    """After a turn to the right is advised, the aircraft turns out to be on that side."""

    def inputs(time):
        return [exact(time, (*((0, 3500) if time < 5 else start), HEIGHT), (0, -45, 0))]

    reports, _ = watch(inputs, 6)
    first, last = (reports[n].guidance.manoeuvre.turn for n in (0, -1))
    alone = guidance_for([((start[0], start[1] - 5 * 67, HEIGHT), (0, -45, 0))]).manoeuvre.turn
    assert (first > 0, alone < 0, last < 0) == (True, True, reversed_)


def test_a_turn_that_stands_is_given_up_on_sinking_toward_15_m():
    def own(time):
        return own_at(time, (0, SPEED * time, 30 - 1.5 * time), (0, SPEED, -1.5))

    reports, _ = watch(lambda t: [exact(t, (0, 3000, 40), (0, -45, 0))], 16, own_at=own)
    turning = [report.guidance.advice.startswith("turn") for report in reports]
    assert turning == [30 - 1.5 * (time + 3) >= 15 for time in range(16)]
    assert (reports[-1].guidance.manoeuvre.turn, reports[-1].guidance.manoeuvre.course) == (0, 0)


def test_there_is_no_turn_until_the_phase_of_flight_is_known():
    monitor, turns = TrafficMonitor(SETTINGS, in_flight=False), []
    for time, phase in enumerate((None, FlightPhase.UNKNOWN, FlightPhase.IN_AIR)):
        status = [FlightStatus(time, phase, True, True)] if phase else []
        monitor.update(
            time, own_at(time), [*status, report_of(time, (0, 3500, HEIGHT), (0, -45, 0))]
        )
        turns.append(monitor.report(time).guidance.manoeuvre.turn > 0)
    assert turns == [False, False, True]


def test_the_short_answer_is_that_of_the_report():
    def inputs(time):
        return [report_of(time, (100, 4500, HEIGHT), (0, -45, 0))] * (time < 30)

    monitor = TrafficMonitor(SETTINGS)
    reports, _ = watch(inputs, 70)
    for report in reports:
        monitor.update(report.time, own_at(report.time), inputs(report.time))
        assert monitor.advise(report.time) == (report.tracks[0].level, report.guidance.manoeuvre)
    assert reports[40].guidance.manoeuvre


def test_the_offers_that_come_before_an_alert_keep_the_rules_too():
    reports, monitor = watch(lambda t: [exact(t, (300, 4350, HEIGHT), (0, -45, 0))], 1)
    assert (reports[0].tracks[0].level, monitor.alternatives()[0].side) == (1, 1)
