import math
from dataclasses import replace

import numpy as np
import pytest

from avionics.geodesy import GeoPoint
from avionics.inputs import FlightPhase, FlightStatus, GpsFix, LandingPlan
from avionics.traffic import Region, TrafficSettings
from hil.sim.encounters import FRAME
from tests.avionics.traffic.flying import (
    HEIGHT,
    SPEED,
    ahead,
    head_on,
    own_at,
    report_of,
    simulate,
    watch,
)


def oncoming(time, above=0, **changes):
    return report_of(time, (0, 2000, HEIGHT + above), (0, -45, 0), **changes)


def last_track(inputs_at, seconds=10, **options):
    (track,) = watch(inputs_at, seconds, **options)[0][-1].tracks
    return track


def test_repeats_of_an_old_report_neither_slow_the_track_nor_keep_it_alive():
    reports, monitor = watch(lambda t: [replace(oncoming(min(t, 5), 600), time=t)], 60)
    assert reports[10].tracks[0].ground_speed == pytest.approx(45, abs=0.5)
    assert reports[10].tracks[0].age == 5
    assert all(report.tracks == () for report in reports[31:])
    assert monitor.counters() == {"adsb_repeated": 54, "tracks_lost": 1}


def test_a_hovering_aircraft_is_not_a_repeat():
    track = last_track(lambda t: [report_of(t, (0, 2000, HEIGHT), (0, 0, 0))], 50)
    assert (track.level, track.age) == (3, 0)


def test_positions_alone_give_a_velocity():
    track = last_track(lambda t: [oncoming(t, course=None, ground_speed=None, climb_rate=None)])
    assert (track.level, track.ground_speed) == (3, pytest.approx(45, abs=1))


def test_without_an_altitude_it_is_taken_to_be_at_ours_and_cannot_be_outclimbed():
    report = watch(lambda t: [oncoming(t, altitude=None)], 5)[0][-1]
    (track,) = report.tracks
    assert (track.level, track.assured, track.altitude) == (3, False, None)
    assert "no altitude" in track.reason
    assert all(band.region.name != "CLEAR" for band in report.guidance.climb_bands)


@pytest.mark.parametrize(
    ("pressure", "reported", "level"),
    [(True, 200, 3), (True, 0, 0), (False, 0, 3), (False, 200, 0)],
)
def test_pressure_altitude_is_compared_with_our_own(pressure, reported, level):
    def low_pressure_day(time):
        return own_at(time, pressure_altitude=HEIGHT + 200)

    inputs = lambda t: [oncoming(t, reported, pressure_altitude=pressure)]  # noqa: E731
    assert last_track(inputs, own_at=low_pressure_day).level == level


@pytest.mark.parametrize(("above", "level"), [(250, 3), (-250, 3), (3000, 0)])
def test_pressure_altitude_without_a_barometer_is_unknown_within_what_weather_can_do(above, level):
    track = last_track(
        lambda t: [oncoming(t, above, pressure_altitude=True)],
        own_at=lambda t: own_at(t, pressure_altitude=None),
    )
    assert (track.level, track.assured) == (level, level == 0)
    assert level == 0 or "barometer" in track.reason


@pytest.mark.parametrize(
    ("of_gps", "of_profile", "reported", "relative"),
    [(100.0, None, 100, 0), (100.0, None, 0, -100), (0.0, -90, -90, 0), (None, None, 100, None)],
)
def test_a_height_above_the_ellipsoid_is_converted_or_unknown(
    of_gps, of_profile, reported, relative
):
    def inputs(time):
        fix = GpsFix(time, GeoPoint(47.0, 8.0, HEIGHT), geoid_height=of_gps)
        return [fix, oncoming(time, reported, above_ellipsoid=True)]

    track = last_track(inputs, settings=TrafficSettings(adsb={"geoid_height": of_profile}))
    assert track.relative_altitude == pytest.approx(relative, abs=1)
    assert track.level == (0 if relative else 3)


AIRFIELD = FRAME.point(np.array([500.0, 500.0, 0.0]))


@pytest.mark.parametrize(
    ("altitude", "height", "told", "level"),
    [
        (-380, HEIGHT, [], 3),
        (-380, None, [LandingPlan(0.0, None, AIRFIELD)], 3),
        (-380, None, [LandingPlan(0.0, None, replace(AIRFIELD, latitude_deg=48.0))], 0),
        (-30, HEIGHT, [], 0),  # within the errors of altimetry
        (50, 100, [LandingPlan(0.0, None, AIRFIELD)], 0),  # we are over a hill
        (-900, None, [], 3),
        (1e6, None, [], 3),
    ],
)
def test_an_impossible_altitude_is_unknown(altitude, height, told, level):
    track = last_track(
        lambda t: [*told, oncoming(t, altitude=altitude)], own_at=lambda t: own_at(t, height=height)
    )
    assert (track.level, track.altitude is None) == (level, level == 3)


def test_the_ground_that_we_took_off_from_is_remembered():
    def inputs(time):
        phase = FlightPhase.IN_AIR if time else FlightPhase.ON_GROUND
        return [FlightStatus(time, phase, True, True), oncoming(time, altitude=100)]

    assert last_track(inputs, own_at=lambda t: own_at(t, height=None)).level == 3


def test_a_hovering_helicopter_without_an_altitude_alerts():
    hovering = lambda t: [report_of(t, (0, 1200, 0), (0, 0, 0), altitude=None)]  # noqa: E731
    track = last_track(hovering)
    assert (track.level, track.on_ground, track.probability > 0.9) == (3, False, True)


@pytest.mark.parametrize("says_so", [False, True])
def test_no_band_is_clear_through_an_aircraft_that_is_only_guessed_to_be_on_the_ground(says_so):
    reports, _ = watch(
        lambda t: [report_of(t, (0, 1200, 5), (0, -8, 0), on_ground=says_so)],
        5,
        own_at=lambda t: own_at(t, (0, SPEED * t, 40)),
    )
    assert reports[-1].tracks[0].level == 0
    assert (reports[-1].guidance.course_bands[0].region is Region.CLEAR) == says_so


def test_altitude_spikes_neither_raise_nor_clear_an_alert():
    for true, spike, level in ((0, 3000, 3), (600, 0, 0)):
        reports, monitor = watch(
            lambda t, a=true, b=spike: [oncoming(t, b if t in (6, 7, 11) else a)], 14
        )
        assert [report.tracks[0].level for report in reports] == [level] * 14
        assert not reports[6].tracks[0].assured
        assert monitor.counters() == {"adsb_altitude_spikes": 3}


def test_a_track_that_began_on_a_bad_report_recovers():
    def inputs(time):
        return [oncoming(time) if time else report_of(time, (9000, 0, 5000), (0, -45, 0))]

    track = last_track(inputs, 8)
    assert (track.id, track.level) == (1, 3)


def test_our_own_echo_is_dropped_but_an_aircraft_that_joins_us_is_not():
    def inputs(time):
        echo = replace(
            report_of(max(time - 1, 0), (5, 0, HEIGHT + 10), (0, SPEED, 0), 7), time=time
        )
        aside = max(400 - 20 * time, 10)
        return [echo, report_of(time, (aside, 0, HEIGHT), (0, SPEED, 0), 8)]

    reports, monitor = watch(inputs, 40)
    assert all([track.icao for track in report.tracks] == [8] for report in reports)
    assert reports[-1].tracks[0].age == 0
    assert monitor.counters()["adsb_own_echo"] >= 39


def test_the_profile_may_name_our_address():
    reports, _ = watch(lambda t: [oncoming(t)], 3, TrafficSettings(adsb={"own_icao": 1}))
    assert reports[-1].tracks == ()


@pytest.mark.parametrize(
    ("speed", "changes", "level", "assured"),
    [
        (8, {"on_ground": True}, 0, True),
        (8, {}, 0, False),
        (8, {"altitude": None}, 3, False),  # it may be a helicopter
        (45, {"on_ground": True}, 3, True),  # taking off
    ],
)
def test_aircraft_on_the_ground(speed, changes, level, assured):
    track = last_track(
        lambda t: [report_of(t, (100, 800, 0), (0, -speed, 0), **changes)],
        own_at=lambda t: own_at(t, (0, SPEED * t, 25)),
    )
    assert (track.level, track.assured, track.on_ground) == (level, assured, level == 0)


def test_an_aircraft_aloft_that_says_it_is_on_the_ground_alerts():
    track = last_track(lambda t: [report_of(t, (0, 1500, HEIGHT), (0, -20, 0), on_ground=True)])
    assert (track.level, track.assured) == (3, False)
    assert track.probability > 0.5


@pytest.mark.parametrize(
    "change",
    [
        {"latitude_deg": 91.0},
        {"latitude_deg": 0.0, "longitude_deg": 0.0},
        {"latitude_deg": -47.0, "longitude_deg": -172.0},
        {"longitude_deg": math.nan},
        {"altitude": math.nan},
        {"ground_speed": -1.0},
        {"ground_speed": 5000.0},
        {"climb_rate": 900.0},
        {"course": math.inf},
        {"icao": 1 << 24},
    ],
)
def test_impossible_reports_are_counted_and_dropped(change):
    reports, monitor = watch(lambda t: [replace(oncoming(t), **change)], 1)
    assert (reports[0].tracks, monitor.counters()) == ((), {"adsb_impossible": 1})


@pytest.mark.parametrize("seed", range(3))
def test_radar_and_adsb_give_one_track_an_aircraft(seed):
    intruders = (head_on(icao=0xA1), head_on(5200, 350, 100), head_on(6000, -900, icao=0xA2))
    rough = {"latency": 0.8, "spike_probability": 0.05, "repeat_probability": 0.2}
    reports = [report for report, _, _ in simulate(intruders, 60, seed=seed, adsb=rough)]
    for report in reports[8:]:
        assert {(track.icao, track.radar) for track in report.tracks} == {
            (0xA1, True),
            (None, True),
            (0xA2, True),
        }
    assert len({track.id for report in reports[8:] for track in report.tracks}) == 3


def test_a_radar_track_keeps_its_id_when_adsb_comes_and_goes():
    def inputs(time):
        return [
            ahead(time),
            *([report_of(time, (0, 4000, HEIGHT), (0, -45, 0))] * (10 <= time < 15)),
        ]

    reports, _ = watch(inputs, 50)
    assert [(t.id, t.icao) for n in (5, 12, 49) for t in reports[n].tracks] == [
        (1, None),
        (1, 1),
        (1, None),
    ]
    assert not any(report.lost for report in reports)
