"""Many simulated approaches, for `make validate`. Run with -s to see the figures."""

from collections import defaultdict

import numpy as np
import pytest

from avionics.navigation import State
from hil.sim.faults import (
    AltimeterError,
    AltimeterFlicker,
    AltimeterStuck,
    BarometerError,
    GpsError,
)
from tests.avionics.navigation.approach import Path, fly

pytestmark = pytest.mark.validate

# The simulated sensors and the navigator agree on every error that both have a setting for.
GPS = {"horizontal_sigma": 1.5, "vertical_sigma": 2.0, "horizontal_noise": 0.2}
GPS |= {"vertical_noise": 0.2, "velocity_noise": 0.2}
BAROMETER = {"noise": 0.3, "sigma": 1.0}
ALTIMETER = {"noise": 0.08, "noise_per_height": 0.008, "bias_sigma": 0.1}
SENSORS = {"gps": GPS, "barometer": BAROMETER, "altimeter": ALTIMETER}
MATCHED = {
    "gps": {"velocity_sigma": 0.001, "velocity_scale_sigma": 1e-4},
    "barometer": {"flow_sigma": 0.001},
    "imu": {"noise_density": 0.002, "bias_sigma": 0.065, "correlation_time": 35},
    "autopilot": {"vertical_wander": 0.1, "climb_noise": 0.05, "climb_wander": 0.001},
    "timing_sigma": 0,
}


def random_path(random, duration):
    slope = random.normal(0, 0.01)
    wind = tuple(random.normal(0, 3, 2))
    return Path(
        speed=random.uniform(13, 20),
        slope_deg=random.uniform(3, 5),
        duration=duration,
        course_deg=random.uniform(0, 360),
        wind=lambda time: wind,
        terrain=lambda distance: slope * max(distance - 100, 0),
        elevation_error=random.normal(0, 0.3),
    )


def test_errors_match_the_covariance():
    squares, faults, unprotected = defaultdict(list), 0, 0
    for seed in range(1000):
        path = random_path(np.random.default_rng([1, seed]), duration=20)
        flight = fly(path=path, sensors=SENSORS, settings=MATCHED, seed=seed, period=2)
        faults += any(moment.report.faults for moment in flight.moments)
        unprotected += not all(moment.is_protected for moment in flight.after(2))
        for moment in flight.after(6):
            best = moment.belief.hypotheses[0]
            error = best.mean[:6] - moment.truth[:6]
            squares["NEES"].append(error @ np.linalg.solve(best.covariance[:6, :6], error) / 6)
            for state in list(State)[: State.AUTOPILOT_DRIFT_EAST]:
                squares[state.name].append((moment.error(state) / moment.sigma(state)) ** 2)
            for name, sensor in moment.report.sensors.items():
                if not name.startswith(("autopilot", "pitot")):
                    squares[f"NIS {name}"].append(sensor.nis)
    means = {name: round(float(np.mean(values)), 2) for name, values in squares.items()}
    print(f"\n{means}\nwith a false fault: {faults}; beyond a protection level: {unprotected}")
    assert all(0.7 < mean < 1.2 for mean in means.values())
    assert faults <= 2
    assert unprotected == 0


def level(random, least, most, suffix=""):
    size, angle = random.uniform(least, most), random.uniform(0, 2 * np.pi)
    return {f"east{suffix}": size * np.sin(angle), f"north{suffix}": size * np.cos(angle)}


def signed(random, least, most):
    return random.choice([-1, 1]) * np.exp(random.uniform(np.log(least), np.log(most)))


FAULTS = {
    "GPS jump": lambda r: GpsError(**level(r, 3, 100)),
    "GPS drift": lambda r: GpsError(**level(r, 0.1, 2, "_rate")),
    "GPS drift, in velocity": lambda r: GpsError(**level(r, 0.1, 2, "_rate"), in_velocity=True),
    "GPS altitude jump": lambda r: GpsError(up=signed(r, 2, 50)),
    "GPS altitude drift": lambda r: GpsError(
        up_rate=signed(r, 0.1, 2), in_velocity=r.random() < 0.5
    ),
    "barometer jump": lambda r: BarometerError(offset=signed(r, 2, 30)),
    "barometer drift": lambda r: BarometerError(rate=signed(r, 0.1, 2)),
    "altimeter bias": lambda r: AltimeterError(offset=signed(r, 1, 10)),
    "altimeter drift": lambda r: AltimeterError(rate=signed(r, 0.1, 2)),
    "altimeter stuck": lambda r: AltimeterStuck(),
    "altimeter flicker": lambda r: AltimeterFlicker(period=r.uniform(0.2, 2)),
}


@pytest.mark.parametrize("name", FAULTS)
def test_protection_levels_bound_the_error(name):
    """With the default settings; any onset, a fifth of them before the first sample."""
    unprotected, diagnosed, runs = [], 0, 40
    for seed in range(runs):
        random = np.random.default_rng([2, seed])
        fault = FAULTS[name](random).model_copy(update={"start": max(random.uniform(-6, 24), 0)})
        if name == "GPS jump" and fault.start < 2:  # nothing can know; see the documented limits
            fault = fault.model_copy(update={"start": 2.0})
        count = 1 + seed % 2 if name.startswith("altimeter") else seed % 3
        sensors = SENSORS | {"altimeter": ALTIMETER | {"count": count}}
        flight = fly(fault, path=random_path(random, 30), sensors=sensors, seed=seed, period=0.8)
        diagnosed += any(moment.report.faults for moment in flight.moments)
        if not all(moment.is_protected for moment in flight.after(2)):
            unprotected.append((seed, fault.model_dump(exclude_defaults=True)))
    print(f"\n{name}: diagnosed {diagnosed}, beyond a protection level {unprotected} of {runs}")
    assert not unprotected
