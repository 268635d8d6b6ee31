"""JSBSim's c172 in many winds: its sensors' readings for the fit, and the truth to judge it by.

`python -m tests.hil.calibration.flights FOLDER` records the flights that `c172` is fitted to.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import configs
from hil.calibration.finals import finals_of
from hil.calibration.parameters import changed
from hil.calibration.records import Records
from hil.sim.scenario import Wind, load_scenario
from hil.sim.simulation import Simulation
from interfaces.profiles import load_profile
from interfaces.runtime.recorder import FORMAT_VERSION, Tick, _Encoder

HANDBOOK = str(Path(configs.__file__).parent / "profiles" / "handbook" / "c172.toml")
LANDS = -1.0
FITTED = [(seed, LANDS) for seed in range(30)] + [(30, 25.0), (31, 15.0), (32, 8.0)]


def simulation(profile, seed, **changes):
    """Up to 12 kt of headwind, 4 kt of tailwind and 8 kt across."""
    uniform = np.random.default_rng([seed, 99]).uniform
    wind = Wind(tailwind=uniform(-6, 2), crosswind=uniform(-4, 4))
    scenario = load_scenario("c172-approach").model_copy(update={"wind": wind} | changes)
    whole_climb_out = changed(profile, {"autopilot.recovery_time": 12.0})
    return Simulation(scenario, whole_climb_out, seed)


def ticks(flight, go_around_below=LANDS):
    while not flight.finished:
        if flight.aircraft.height < go_around_below:
            flight.go_around()
        inputs = flight.step()
        yield flight.time, inputs


def records_of(profile, *flights):
    records = Records()
    for number, flight in enumerate(flights):
        kept = list(flight)
        for final in finals_of(profile, kept):
            records.add(f"flight {number}", final, partial(iter, kept))
    return records


def truth_of(flight):
    touchdown = flight.aircraft.touchdown
    return np.array([touchdown.along, touchdown.right, touchdown.sink])


def record(path, flight):
    encoder = _Encoder({"format": str(FORMAT_VERSION)})
    for number, (time, inputs) in enumerate(flight):
        encoder.add(Tick(number, time, inputs, None, ()))
    encoder.finish()
    path.write_bytes(encoder.unwritten)
    return path


if __name__ == "__main__":
    folder, handbook = Path(sys.argv[1]), load_profile(HANDBOOK)
    folder.mkdir(exist_ok=True)
    for seed, height in FITTED:
        record(folder / f"c172-{seed:02}.mcap", ticks(simulation(handbook, seed), height))
