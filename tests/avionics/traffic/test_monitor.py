import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.inputs import AdsbReport, RadarDetection, RadarScan
from avionics.traffic import Surveillance, TrafficSettings
from avionics.traffic.alerts.levels import AlertFilter
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.risk.assessment import TrafficAssessment
from interfaces.bus.messages import to_map
from tests.avionics.traffic.flying import (
    HEIGHT,
    ahead,
    exact,
    head_on,
    own_at,
    report_of,
    simulate,
    watch,
)

NAN, LOST = (0, 22, math.nan), np.full((6, 6), math.nan)


@pytest.mark.parametrize(
    ("sensed", "shown"),
    [
        ("0020000", "0000000"),  # one stray result
        ("0022222", "0002222"),
        ("3000000000", "3333000000"),  # the first passes straight through, and persists
        ("0330000000", "0033330000"),
        ("2233322222", "2223333222"),
    ],
)
def test_m_of_n_and_persistence(sensed, shown):
    alert = AlertFilter(TrafficSettings().hysteresis)
    assert "".join(str(alert.update(t, int(level))) for t, level in enumerate(sensed)) == shown


def test_a_head_on_aircraft_climbs_through_the_levels_on_time_and_then_clears():
    reports = [report for report, _, _ in simulate((head_on(7000, icao=1),), 130)]
    levels = [report.tracks[0].level if report.tracks else 0 for report in reports]
    loss = (7000 - 610) / 67
    for level, lead in ((1, 70), (2, 55), (3, 25)):
        assert levels.index(level) == pytest.approx(loss - lead + 1, abs=2)
    assert levels[-1] == 0
    assert reports[90].tracks[0].assured


def test_an_uncertain_track_is_neither_silently_clear_nor_a_standing_alert():
    coarse = {"azimuth_sigma": "2 deg", "elevation_sigma": "2 deg"}
    run = simulate(
        (head_on(6000, above=350),),
        55,
        TrafficSettings(radar=coarse),
        sensors=("radar",),
        radar=coarse,
    )
    tracks = [report.tracks[0] for report, _, _ in run if report.time >= 35]
    assert not any(track.assured for track in tracks)
    assert all(track.reason for track in tracks)
    assert np.mean([track.level >= 2 for track in tracks]) < 0.5


def test_distant_traffic_is_assured_clear_with_nothing_to_assess():
    reports, monitor = watch(lambda t: [report_of(t, (15_000, 0, 3000), (0, 100, 0))], 5)
    (track,) = reports[-1].tracks
    assert (track.level, track.assured, track.reason) == (0, True, None)
    assert 0 < track.probability < 1e-6
    assert TrafficAssessment(TrafficSettings(), monitor.snapshot(4.0), (0,)).done
    assert reports[-1].status is Surveillance.WATCHING


def test_a_doubtful_association_spends_the_integrity_budget():
    for apart, assured in ((20, False), (1500, True)):
        run = simulate((head_on(3500), head_on(3500, apart)), 40, sensors=("radar",))
        track = [report for report, _, _ in run][-1].tracks[0]
        assert (track.level, track.assured, track.association_risk < 1e-6) == (3, assured, assured)


@pytest.mark.parametrize(
    ("inputs", "own", "status", "words"),
    [
        (lambda t: [], own_at, "UNAVAILABLE", "no radar or ADS-B"),
        (lambda t: [ahead(t)], lambda t: None, "UNAVAILABLE", "own ship"),
        (lambda t: [ahead(t)], lambda t: own_at(min(t, 9.0)), "UNAVAILABLE", "own ship"),
        (lambda t: [ahead(t)] * (t < 9), own_at, "UNAVAILABLE", "radar is silent"),
        (lambda t: [ahead(t)], lambda t: own_at(t, attitude=None), "UNAVAILABLE", "no attitude"),
        (lambda t: [ahead(t)], lambda t: own_at(t, velocity=NAN), "UNAVAILABLE", "own ship"),
        (lambda t: [ahead(t)], lambda t: own_at(t, covariance=LOST), "UNAVAILABLE", "own ship"),
        (lambda t: [ahead(t), in_degrees(t)], own_at, "DEGRADED", "impossible detections"),
        (lambda t: [ahead(t)], lambda t: own_at(t, gps_age=t), "DEGRADED", "no GPS"),
        (lambda t: [ahead(t), *[far(t)] * (t < 3)], own_at, "DEGRADED", "ADS-B is silent"),
        (lambda t: [far(t), *[ahead(t)] * (t < 3)], own_at, "DEGRADED", "radar is silent"),
    ],
)
def test_missing_surveillance_is_said(inputs, own, status, words):
    report = watch(inputs, 20, own_at=own)[0][-1]
    assert report.status.name == status
    assert words in report.reason
    assert report.guidance is None or report.tracks


def in_degrees(time):
    return RadarScan(time + 0.01, (RadarDetection(2000.0, 30.0, 2.0),))


def far(time):
    return report_of(time, (9000, 0, 2000), (0, 50, 0))


def test_a_required_radar_is_missed_from_the_start():
    report = watch(lambda t: [far(t)], 2, TrafficSettings(radar={"required": True}))[0][-1]
    assert (report.status, report.reason) == (Surveillance.DEGRADED, "the radar has not been heard")


def test_beyond_the_capacity_the_least_threatening_are_shed():
    def inputs(time):
        crowd = [report_of(time, (8000 + 90 * n, 0, 2000), (0, 60, 0), n) for n in range(260)]
        return crowd + [report_of(time, (0, 2000, HEIGHT), (0, -45, 0), 999)] * (time >= 2)

    reports, monitor = watch(inputs, 4)
    assert [track.icao for track in reports[-1].tracks] == [999, *range(199)]
    assert reports[-1].tracks[0].level == 3
    assert "shed" in reports[-1].reason
    assert monitor.counters()["tracks_shed"] > 60


def test_a_flood_of_clutter_pushes_out_no_aircraft():
    random = np.random.default_rng(0)

    def inputs(time):
        rows = random.uniform(
            (3000, -1.9, -0.25, -200), (14e3, 1.9, 0.25, 200), (100 * (time > 5), 4)
        )
        clutter = (RadarDetection(*row) for row in rows.tolist())
        return [RadarScan(time, (*clutter, *ahead(time, 3000).detections))]

    reports, monitor = watch(inputs, 15, TrafficSettings(capacity=10))
    assert [track.id for track in reports[-1].tracks] == [1]
    assert reports[-1].tentative_tracks == 10
    assert monitor.counters()["radar_detections_shed"] > 0
    assert reports[-1].status is Surveillance.DEGRADED


NUMBERS = st.floats(-2, 2) | st.floats(0, 300) | st.floats() | st.sampled_from([0.0, 1e-300, 1])
DETECTIONS = st.builds(RadarDetection, NUMBERS, NUMBERS, NUMBERS, NUMBERS | st.none())
REPORTS = st.tuples(
    st.integers(0, 2),
    st.floats(46.99, 47.01),
    st.floats(7.99, 8.01),
    NUMBERS | st.none(),
    st.booleans(),
    *[NUMBERS | st.none()] * 3,
)


@given(
    st.lists(st.tuples(st.lists(DETECTIONS, max_size=3), st.lists(REPORTS, max_size=3)), max_size=8)
)
def test_whatever_comes_in_the_report_is_finite(seconds):
    monitor = TrafficMonitor(TrafficSettings(radar={"confirmation_hits": 1}))
    for time, (detections, reports) in enumerate(seconds):
        inputs = [
            RadarScan(time, tuple(detections)),
            *(AdsbReport(time, *each) for each in reports),
        ]
        monitor.update(time, own_at(time), inputs)
        report = monitor.report(time)
        for track in report.tracks:
            assert math.isfinite(track.range + track.probability + sum(track.protection_levels))
        message = json.loads(json.dumps(to_map(report), allow_nan=False))
        assert {"topic", "time", "tracks", "guidance"} <= message.keys()


NOTHING_COMPILES = """
import sys
from numba.core.dispatcher import Dispatcher
from avionics.traffic import TrafficSettings, warm_up
from avionics.traffic.risk.assessment import TrafficAssessment
from avionics.traffic.risk.path_risk import PathAssessment
from avionics.traffic.risk.threats import straight_on
from tests.avionics.traffic.flying import head_on, simulate

def signatures():
    modules = [m for name, m in sys.modules.items() if name.startswith("avionics.")]
    names = [each for module in modules for each in vars(module).values()]
    return {k: len(k.signatures) for k in names if isinstance(k, Dispatcher)}

warm_up()
before = signatures()
for report, _, monitor in simulate([head_on(4000, 50 * n, icao=n) for n in range(3)], 90):
    if report.time % 10 == 0 and (snapshot := monitor.snapshot(report.time)):
        monitor.alternatives()
        paths = {"on": straight_on(snapshot.velocity, snapshot.clearance, 60.0)}
        for job in (
            TrafficAssessment(TrafficSettings(), snapshot, (0,)),
            PathAssessment(TrafficSettings(), snapshot, paths, (0,)),
        ):
            while not job.done:
                job.advance()
assert signatures() == before, [k for k, count in signatures().items() if count != before[k]]
"""


def test_nothing_compiles_after_the_warm_up():
    subprocess.run(
        [sys.executable, "-c", NOTHING_COMPILES], check=True, cwd=Path(__file__).parents[3]
    )


def test_an_alert_outlasts_a_wandering_climb_rate_but_not_a_true_parting():
    def levels(climb_at):
        def inputs(time):
            above = sum(map(climb_at, range(int(time))))
            place = (0, 4000 - 45 * time, HEIGHT + above)
            return [replace(exact(0.0, place, (0, -45, climb_at(time))), time=time)]

        return [report.tracks[0].level for report in watch(inputs, 50)[0]]

    assert min(levels(lambda t: 3 * math.sin(t / 4))) == 2
    assert levels(lambda t: 5.0 * (t > 3))[30:] == [0] * 20
