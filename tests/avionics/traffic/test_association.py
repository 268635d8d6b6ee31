import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from avionics.inputs import RadarDetection, RadarScan
from avionics.traffic import TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.tracking import radar
from avionics.traffic.tracking.association import assign
from hil.sim.encounters import PointMass, own_ship
from hil.sim.traffic import true_detection
from tests.avionics.traffic.flying import HEIGHT, SPEED

SETTINGS = TrafficSettings(
    radar={"attitude_sigma": 0, "false_alarms": 0, "detection_probability": 0.9}
)
CLUTTERED = TrafficSettings(
    radar={
        "range_sigma": 30,
        "range_rate_sigma": 8,
        "azimuth_sigma": "0.5 deg",
        "elevation_sigma": "0.5 deg",
        "attitude_sigma": 0,
        "false_alarms": 8,
        "detection_probability": 0.9,
        "max_range": 6000,
        "azimuth_limit": "4 deg",
        "elevation_limit": "2 deg",
    }
)
BINS = [0, 1e-6, 1e-3, 0.1, 0.999, 1.1]


@given(st.integers(0, 12), st.integers(0, 12), st.integers(0, 10**6))
def test_the_assignment_is_as_good_as_scipys(rows, columns, seed):
    costs = np.minimum(np.random.default_rng(seed).normal(0, 5, (rows, columns)).round(), 0)
    chosen = assign(costs)
    taken = chosen[chosen >= 0]
    assert len(set(taken)) == len(taken)
    assert (costs[chosen >= 0, taken] < 0).all()
    assert costs[chosen >= 0, taken].sum() == costs[linear_sum_assignment(costs)].sum()


def crowd(count, random, monkeypatch, settings):
    """Yields (bound, wrong) for each scan of each track that has been right so far.

    The aircraft fly in a loose formation whose paths cross, and a tenth of the scans miss each.
    """
    spread = count ** (1 / 3) * 10 ** random.uniform(0.5, 2.3)
    meeting = (0, 4000, HEIGHT) + random.normal(0, spread, (count, 3)) * (1, 1, 0.3)
    velocities = (0, -50, 0) + random.normal(0, 4, (count, 3)) * (1, 1, 0.2)
    monitor, aircraft = TrafficMonitor(settings), PointMass(settings, SPEED, HEIGHT)
    sensor, update_all, initiate, seen = settings.radar, radar._update_all, radar.initiate, []
    sigmas = (
        sensor.range_sigma,
        sensor.azimuth_sigma,
        sensor.elevation_sigma,
        sensor.range_rate_sigma,
    )

    # A radar track's address is free to carry the number of the aircraft that it has followed.
    def watched_initiate(born, time, detections, *rest):
        born["icao"] = [source[distance] for distance in detections[:, 0]]
        initiate(born, time, detections, *rest)

    def watched_update(tracks, chosen, detections, pose, noise, expected, bounds, *rest):
        spare = update_all(tracks, chosen, detections, pose, noise, expected, bounds, *rest)
        for track, choice, bound in zip(tracks, chosen, bounds, strict=True):
            if track["icao"] >= 0:
                wrong = choice >= 0 and source[detections[choice, 0]] != track["icao"]
                seen.append((min(bound + track["hidden_risk"] * (count > 1), 1), wrong))
                track["icao"] = -1 if wrong else track["icao"]
        return spare

    with monkeypatch.context() as patch:
        patch.setattr(radar, "initiate", watched_initiate)
        patch.setattr(radar, "_update_all", watched_update)
        for scan in range(30):
            truth, source, detections = aircraft.truth(), {}, []
            for number in random.permutation(count)[random.random(count) < 0.9]:
                position = meeting[number] + velocities[number] * (scan - 20)
                true = true_detection(truth, position, velocities[number])
                row = random.normal(
                    (true.range, true.azimuth, true.elevation, true.range_rate), sigmas
                )
                source[row[0]] = number
                detections.append(RadarDetection(*row.tolist()))
            view = np.array([sensor.max_range, sensor.azimuth_limit, sensor.elevation_limit, 200])
            for _ in range(random.poisson(sensor.false_alarms)):
                row = random.uniform(view * (0, -1, -1, -1), view)
                source[row[0]] = -1
                detections.append(RadarDetection(*row.tolist()))
            monitor.update(truth.time, own_ship(truth), [RadarScan(truth.time, tuple(detections))])
            aircraft.fly(None, 1.0)
    return seen


def check_bound(count, runs, monkeypatch):
    random = np.random.default_rng(count)
    bounds, wrong = np.array(
        [each for _ in range(runs) for each in crowd(count, random, monkeypatch, SETTINGS)]
    ).T
    scans, allowed, measured = (
        np.histogram(bounds, BINS, weights=weights)[0] for weights in (None, bounds, wrong)
    )
    print(count, "intruders: scans", scans, "bound", allowed.round(4), "wrong", measured)
    assert measured.sum() > 0
    assert scans[0] > scans.sum() / 10  # so the bound is not safe merely by being 1
    assert (measured <= allowed).all()


def test_the_bound_covers_the_measured_rate(monkeypatch):
    check_bound(5, 20, monkeypatch)


def test_the_bound_covers_clutter(monkeypatch):
    """One aircraft, so that every wrong detection is a false one, and no neighbour is charged."""
    random = np.random.default_rng(0)
    bounds, wrong = np.array(
        [each for _ in range(40) for each in crowd(1, random, monkeypatch, CLUTTERED)]
    ).T
    modest = bounds < 0.5
    print("scans", modest.sum(), "bound", bounds[modest].sum(), "wrong", wrong[modest].sum())
    assert 0 < wrong[modest].sum() <= bounds[modest].sum()


@pytest.mark.validate
@pytest.mark.parametrize("count", [2, 5, 20])
def test_the_bound_covers_the_measured_rate_in_long_runs(count, monkeypatch):
    check_bound(count, math.ceil(4000 / count), monkeypatch)
