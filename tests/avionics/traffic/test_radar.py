import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import RadarDetection, RadarScan
from avionics.traffic import Manoeuvre, TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.tracking.radar_model import linearise, pose_of
from avionics.units import DEGREE, GRAVITY
from hil.sim.encounters import FRAME, PointMass, own_ship
from hil.sim.traffic import Change, Traffic, TrafficScript, true_detection
from tests.avionics.traffic.flying import (
    HEIGHT,
    LEVEL,
    SPEED,
    ahead,
    head_on,
    own_at,
    report_of,
    simulate,
    watch,
)

ALL_ROUND = {"azimuth_limit": math.pi, "elevation_limit": math.pi / 2}
EXACT_ATTITUDE = TrafficSettings(radar={"attitude_sigma": 0, **ALL_ROUND})
RADAR = {"sensors": ("radar",), "radar": ALL_ROUND}


@given(st.integers(0, 10**6))
def test_the_model_and_its_jacobian_match_the_simulator(seed):
    random = np.random.default_rng(seed)
    attitude, state = (
        tuple(random.uniform(-1, 1, 3)),
        random.normal(size=6) * np.repeat([3000, 50], 3),
    )
    truth = replace(PointMass(EXACT_ATTITUDE, SPEED, HEIGHT).truth(), attitude=attitude)

    def measure(state):
        found = true_detection(truth, state[:3], state[3:])
        return np.array([found.range, found.azimuth, found.elevation, found.range_rate])

    expected, jacobian = np.empty(4), np.empty((4, 6))
    linearise(
        state, pose_of(truth.position, truth.velocity, attitude, LEVEL, 0.0), expected, jacobian
    )
    assert expected == pytest.approx(measure(state))
    for row, numeric in zip(
        jacobian,
        np.transpose([(measure(state + e * 1e-3) - expected) / 1e-3 for e in np.eye(6)]),
        strict=True,
    ):
        assert row == pytest.approx(numeric, abs=3e-3 * abs(numeric).max())


def normalised_errors(intruder, seed, settings=EXACT_ATTITUDE, steer=lambda time: None, **script):
    """The NEES of each scan after the tenth, and the ids seen."""
    errors, ids = [], set()
    for report, states, monitor in simulate(
        (intruder,), 70, settings, seed, steer, **(script or RADAR)
    ):
        ids |= {track.id for track in report.tracks}
        if report.time >= 10:
            (contact,), own = monitor._tracker.contacts_at(report.time, monitor._own), monitor._own
            error = contact["state"] - (states[0] - np.concatenate([own.position, own.velocity]))
            errors.append(error @ np.linalg.solve(contact["covariance"], error))
    return errors, ids


MANOEUVRES = {
    "steady": (),
    "accelerating": (Change(start=20, duration=40, acceleration="0.7 kt/s"),),
    "standard turn": (Change(start=20, duration=40, turn_rate="3 deg/s"),),
    "hard turn": (Change(start=30, duration=15, turn_rate=GRAVITY / 70),),
    "pull-up": (Change(start=30, duration=4, vertical_acceleration="0.25 g"),),
}


@pytest.mark.parametrize("name", MANOEUVRES)
@pytest.mark.parametrize(("sigma", "most_mean", "most_outside"), [(0.05, 6, 0.05), (1.0, 9, 0.12)])
def test_the_track_and_its_stated_error_survive_a_manoeuvre(name, sigma, most_mean, most_outside):
    """An honest mean is 6. The coarse radar sees a turn late, and docs/traffic.md says so."""
    sensor = {"azimuth_sigma": sigma * DEGREE, "elevation_sigma": sigma * DEGREE, **ALL_ROUND}
    settings = TrafficSettings(radar={"attitude_sigma": 0, **sensor})
    intruder = head_on(7000, 1500, speed=70, changes=MANOEUVRES[name])
    runs = [
        normalised_errors(intruder, seed, settings, sensors=("radar",), radar=sensor)
        for seed in range(5)
    ]
    errors = np.array([errors for errors, _ in runs])
    print(
        name, sigma, errors.mean().round(1), np.mean(errors > 16.8).round(3), errors.max().round()
    )
    assert all(len(ids) == 1 for _, ids in runs)
    assert 1 < errors.mean() < most_mean
    assert np.mean(errors > 16.8) < most_outside  # χ² with six degrees of freedom at 1 %


def test_the_steady_filter_is_consistent():
    settings = TrafficSettings(
        radar={"attitude_sigma": 0, "false_alarms": 0}, intruders={"manoeuvre_rate": 0, "wander": 0}
    )
    errors = []
    for seed in range(150):
        script = TrafficScript(
            intruders=(head_on(east=800),), sensors=("radar",), radar={"false_alarms": 0}
        )
        traffic, monitor = Traffic(script, FRAME, seed), TrafficMonitor(settings)
        aircraft = PointMass(settings, SPEED, HEIGHT)
        for _ in range(12):
            truth = aircraft.truth()
            own = replace(own_ship(truth), covariance=np.zeros((6, 6)))
            monitor.update(truth.time, own, traffic.read(truth))
            aircraft.fly(None, 1.0)
        (contact,) = monitor._tracker.contacts_at(truth.time, monitor._own)
        error = contact["state"] - (traffic.states(truth.time)[0] - [*own.position, *own.velocity])
        errors.append(error @ np.linalg.solve(contact["covariance"], error))
    assert np.mean(errors) == pytest.approx(6, abs=3 * math.sqrt(12 / 150))


def test_turns_of_the_own_ship_are_not_taken_for_the_intruders():
    def weave(time):
        return Manoeuvre(math.copysign(1.2, math.sin(time / 5)), 0.0, 2 * math.sin(time / 7))

    errors, ids = normalised_errors(head_on(east=900), 0, steer=weave)
    assert len(ids) == 1
    assert np.mean(errors) < 6


def test_a_jump_of_the_own_position_does_not_disturb_the_track():
    def jumping(time):
        return own_at(time, (200 * (time >= 15), SPEED * time, HEIGHT))

    reports, _ = watch(lambda time: [ahead(time)], 25, own_at=jumping)
    for report in reports[5:]:
        (track,) = report.tracks
        assert (track.id, track.age) == (1, 0)
        assert track.ground_speed == pytest.approx(45, abs=0.5)


def test_a_new_local_frame_keeps_the_tracks():
    other = LocalFrame(GeoPoint(47.5, 9.5, 0.0))

    def moving_house(time):
        own = own_at(time)
        if time < 15:
            return own
        point = FRAME.point(own.position)
        course = -other.convergence(point)
        velocity = (SPEED * math.sin(course), SPEED * math.cos(course), 0)
        return own_at(time, other.position(point), velocity, other)

    def inputs(time):
        return [ahead(time), report_of(time, (2000, 0, 900), (50, 0, 0))]

    moved, stayed = (watch(inputs, 20, own_at=own)[0][-1] for own in (moving_house, own_at))
    assert len(moved.tracks) == 2
    for track, same in zip(moved.tracks, stayed.tracks, strict=True):
        assert (track.id, track.age) == (same.id, 0)
        assert track.course == pytest.approx(same.course, abs=0.005)
        assert track.range == pytest.approx(same.range, abs=2)


def test_a_late_scan_is_turned_by_the_attitude_of_its_own_time():
    monitor, aircraft, pending = (
        TrafficMonitor(EXACT_ATTITUDE),
        PointMass(EXACT_ATTITUDE, SPEED, HEIGHT),
        {},
    )
    traffic = Traffic(TrafficScript(intruders=(head_on(),), **RADAR), FRAME, 0)
    for tick in range(150):
        truth = aircraft.truth()
        pending[tick + 4] = traffic.read(truth)
        monitor.update(truth.time, own_ship(truth), pending.pop(tick, []))
        aircraft.fly(Manoeuvre(3.0, 3.0, 0.0), 0.1)
    (track,) = monitor.report(truth.time).tracks
    assert FRAME.position(GeoPoint(track.latitude_deg, track.longitude_deg, 0))[0] == pytest.approx(
        0, abs=25
    )


def test_clutter_and_missed_scans_leave_one_track_an_aircraft():
    intruders = tuple(head_on(6000 + 300 * n, 700 * (n - 4)) for n in range(9))
    sensor = {"false_alarms": 20, "detection_probability": 0.8}
    run = simulate(intruders, 50, TrafficSettings(radar=sensor), sensors=("radar",), radar=sensor)
    reports = [report for report, _, _ in run]
    assert len({track.id for report in reports for track in report.tracks}) == 9
    assert all(len(report.tracks) == 9 for report in reports[15:])
    assert reports[-1].tentative_tracks > 10


def test_a_radar_without_range_rate_tracks_too():
    errors, ids = normalised_errors(
        head_on(east=900), 0, sensors=("radar",), radar={"range_rate_sigma": None, **ALL_ROUND}
    )
    assert len(ids) == 1
    assert np.mean(errors) < 6


@pytest.mark.parametrize(("start", "lost_at"), [(15_500, 28), (4000, 70)])
def test_a_vanished_aircraft_is_announced_as_lost_but_a_threat_only_once_past(start, lost_at):
    reports, monitor = watch(lambda t: [ahead(t, start) if t < 20 else RadarScan(t)], lost_at + 12)
    assert [len(report.tracks) for report in reports[:3]] == [0, 0, 1]
    assert not reports[20].tracks[0].coasting
    assert reports[25].tracks[0].coasting
    assert [len(report.tracks) for report in reports[lost_at - 1 : lost_at + 2]] in (
        [1, 0, 0],
        [1, 1, 0],
    )
    assert [each.id for each in reports[lost_at + 1].lost] == [1]
    assert reports[-1].lost == ()
    assert monitor.counters()["tracks_lost"] == 1


def test_a_track_outside_the_field_of_view_coasts_for_longer_and_is_found_again():
    def look_away(time):
        return Manoeuvre(2.6, 2.6, 0.0) if 10 <= time < 27 else None

    reports = [r for r, _, _ in simulate((head_on(9000),), 60, steer=look_away, sensors=("radar",))]
    assert {track.id for report in reports for track in report.tracks} == {1}
    assert all(report.tracks for report in reports[5:])
    assert max(report.tracks[0].age for report in reports[5:]) > 12
    assert not reports[-1].tracks[0].coasting


def test_impossible_detections_and_stale_scans_are_counted_and_dropped():
    bad = [
        (-5, 0, 0),
        (1e9, 0, 0),
        (math.nan, 0, 0),
        (900, 0, 2),
        (900, math.inf, 0),
        (900, 0, 0, 1e5),
    ]
    scan = tuple(RadarDetection(*each) for each in bad)
    reports, monitor = watch(lambda time: [RadarScan(time, scan), RadarScan(time, scan)], 5)
    assert (reports[-1].tracks, reports[-1].tentative_tracks) == ((), 0)
    assert monitor.counters() == {"radar_detections_impossible": 30, "radar_scans_out_of_order": 5}
