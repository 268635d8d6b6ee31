"""Less information must never look safer."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from avionics.inputs import RadarDetection, RadarScan
from avionics.traffic import Region
from hil.sim.traffic import Intruder
from tests.avionics.traffic.flying import HEIGHT, SPEED, ahead, report_of, simulate, watch
from tests.avionics.traffic.test_assessment import STRAIGHT, assess, assess_paths


def regions_ahead(guidance):
    """Of the present course, climb rate and altitude."""
    axes = (guidance.course_bands, guidance.climb_bands, guidance.altitude_bands)
    return [
        max((band.region for band in bands if band.low <= now <= band.high), key=lambda r: r.value)
        for bands, now in zip(axes, (0.0, 0.0, HEIGHT), strict=True)
    ]


@given(
    course=st.floats(80, 280).map(math.radians),
    speed=st.floats(15, 80),
    meeting=st.floats(35, 80),
    miss=st.tuples(st.floats(-600, 600), st.floats(-70, 70)),
    climb=st.floats(-4, 4),
    turn_rate=st.sampled_from([0.0, 0.0, -0.05, 0.05]),
    silent_from=st.integers(6, 25),
    sensors=st.sampled_from([("adsb",), ("radar",), ("radar", "adsb")]),
    seed=st.integers(0, 1000),
)
def test_silence_neither_lowers_a_threats_level_nor_clears_its_bands_before_it_has_passed(
    course, speed, meeting, miss, climb, turn_rate, silent_from, sensors, seed
):
    intruder = Intruder(
        east=miss[0] - speed * math.sin(course) * meeting,
        north=(SPEED - speed * math.cos(course)) * meeting,
        altitude=HEIGHT + miss[1] - climb * meeting,
        course=course,
        speed=speed,
        climb_rate=climb,
        icao=1,
        vanishes=silent_from + 0.5,
        changes=({"start": silent_from - 3, "duration": 9, "turn_rate": turn_rate},),
    )
    run = simulate((intruder,), 200, seed=seed, sensors=sensors)
    last = next(report for report, _, _ in run if report.time == silent_from)
    assume(last.tracks and last.tracks[0].level)
    track, level = last.tracks[0], last.tracks[0].level
    offset = track.range * np.array([math.sin(track.bearing), math.cos(track.bearing)])
    closure = track.ground_speed * np.array([math.sin(track.course), math.cos(track.course)])
    closure[1] -= SPEED
    passage = last.time - offset @ closure / (closure @ closure)
    blocked = track.time_to_loss is not None and level >= 2
    for report, _, _ in run:
        if report.time >= passage - 1:
            break
        (held,) = (each for each in report.tracks if each.id == track.id)
        assert held.level >= level
        assert not blocked or Region.CLEAR not in regions_ahead(report.guidance)
        assert level < 2 or report.guidance.manoeuvre
        level = held.level


def oncoming(time, **changes):
    return report_of(time, (0, 3500, HEIGHT), (0, -45, 0), **changes)


@pytest.mark.parametrize("seconds", [12, 20, 40])
@pytest.mark.parametrize(
    "then",
    [lambda t: [], lambda t: [oncoming(t, altitude=None, climb_rate=None)]],
    ids=["all", "height"],
)
def test_a_silent_threat_keeps_the_risk_that_it_would_have_if_heard(seconds, then):
    def risks(inputs):
        reports, monitor = watch(inputs, seconds)
        snapshot = monitor.snapshot(seconds - 1.0)
        path = assess_paths(snapshot, {"on": STRAIGHT})["on"]
        return np.array(
            [
                reports[-1].tracks[0].probability,
                assess(snapshot).loss[1].probability,
                path.collision,
            ]
        )

    heard, silent = (
        risks(lambda t: [oncoming(t)]),
        risks(lambda t: [oncoming(t)] if t < 10 else then(t)),
    )
    assert min(heard) > 0.3
    assert (silent > 0.9 * heard).all()


def test_a_silent_threat_is_dropped_once_it_has_passed():
    reports, _ = watch(lambda t: [oncoming(t)] * (t < 10), 70)
    leaves = (3500 + 610) / 67
    last = max(report.time for report in reports if report.tracks)
    assert last == pytest.approx(leaves + 1, abs=2)
    assert [lost.id for lost in reports[int(last) + 1].lost] == [1]


def test_a_silent_threat_that_never_passes_is_dropped_after_three_minutes():
    reports, _ = watch(lambda t: [report_of(t, (300, 0, HEIGHT), (0, SPEED, 0))] * (t < 10), 195)
    assert [bool(reports[second].tracks) for second in (185, 194)] == [True, False]


@pytest.mark.parametrize("first", ["adsb", "radar"])
@pytest.mark.parametrize("scans", [1, 30], ids=["clutter", "another aircraft"])
def test_nothing_else_takes_the_place_of_a_silent_threat(first, scans):
    def inputs(time):
        if time < 10:
            return [oncoming(time) if first == "adsb" else ahead(time, 3500)]
        leaving = RadarDetection(2000 + 30 * time, 0.9, 0.0, 30.0)
        return [RadarScan(time, (leaving,) * (28 <= time < 28 + scans))]

    reports, _ = watch(inputs, 50)
    for report in reports[30:]:
        assert (report.tracks[0].id, report.tracks[0].level, report.tracks[0].age > 20) == (
            1,
            3,
            True,
        )
