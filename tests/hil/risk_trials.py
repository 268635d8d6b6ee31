"""Short simulated approaches that are never obeyed, with the risks published on the way down."""

import math
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

import configs
from avionics.assessment import Assessor
from avionics.decision import LandingReport
from avionics.navigation import State
from avionics.processor import Processor
from hil.judging.verdict import broken_limits
from hil.sim.scenario import Scenario, load_scenario
from hil.sim.simulation import Simulation
from interfaces.configuration import merged

GATES = (8.0, 4.5, 2.0, 0.9)  # m. The first cycle that believes itself below each is assessed.
STRONGEST_WIND = 8.0  # m/s

# No failure is simulated, so the profile expects none. Its rates must stay above zero.
NEVER = "1e-9 /h"
GPS = {"horizontal_sigma": 1.0, "vertical_sigma": 1.5, "horizontal_noise": 0.1}
GPS |= {"vertical_noise": 0.15, "velocity_noise": 0.1}
BAROMETER = {"noise": 0.2, "sigma": 0.5}
ALTIMETER = {"noise": 0.05, "noise_per_height": 0.005, "bias_sigma": 0.05}
NAVIGATION = {
    "gps": GPS | {"jump_rate": NEVER, "drift_rate": NEVER, "position_drift_rate": NEVER},
    "barometer": BAROMETER | {"flow_sigma": 0.001, "fault_rate": NEVER},
    "altimeter": ALTIMETER | {"fault_rate": NEVER},
    "imu": {"noise_density": 0.02, "bias_sigma": 0.07, "upset_rate": NEVER},
    "autopilot": {
        "horizontal_noise": 0.1,
        "vertical_wander": 0.1,
        "climb_noise": 0.05,
        "climb_wander": 0.001,
        "fault_rate": NEVER,
    },
    "terrain": {"elevation_sigma": 0.01, "runway_radius": 1000},
    "thrust": {"failure_rate": NEVER},
    "timing_sigma": 0,
}
LANDING = {
    "threshold": 5e-4,  # a risk is refined only above it
    "cut_off": 1e-6,
    "limits": {"short": 55, "long": 10, "off_centre": 4, "sink": 1.9},
    "failures": {"engine_rate": 0}
    | {ramp: {"rate": 0} for ramp in ("wind_shear", "gps_drift", "altimeter_drift")},
}
CHANGES = {
    # A fitted profile adds the scatter that the model lacks, which the built-in aircraft lacks too.
    "profile": str(Path(configs.__file__).parent / "profiles" / "handbook" / "small-plane.toml"),
    "start_height": 15,
    "lead_in": 0,
    "sensors": {"gps": GPS, "barometer": BAROMETER, "altimeter": ALTIMETER},
    "profile_changes": {"max_batches": 14, "navigation": NAVIGATION, "landing": LANDING},
}
# As in the `hard` campaign. The profile is not told.
DIFFERENCES = {"mass": (0.85, 1.2), "drag": (0.75, 1.3), "thrust": (0.8, 1.25)}
DIFFERENCES |= {"gains": (0.7, 1.4), "flare": (0.7, 1.3), "aim": (-15, 15)}


class Trial(NamedTuple):
    risks: list[float]  # one for each gate; NaN where none was published
    accident: bool


def windy_scenario(seed, differing):
    """From a calm to STRONGEST_WIND, from anywhere ahead of the wings."""
    random = np.random.default_rng([seed, 9])
    speed, bearing = random.uniform(0, STRONGEST_WIND), random.uniform(-1, 1) * math.pi / 2
    wind = {"tailwind": -speed * math.cos(bearing), "crosswind": speed * math.sin(bearing)}
    table, changes = load_scenario("good-approach").model_dump(), CHANGES | {"wind": wind}
    if differing:
        changes["differences"] = {key: random.uniform(*span) for key, span in DIFFERENCES.items()}
    return Scenario.model_validate(merged(table, changes))


def trial(seed, differing=False):
    scenario = windy_scenario(seed, differing)
    profile = scenario.load_profile()
    simulation, processor = Simulation(scenario, profile, seed), Processor(profile, seed)
    risks = [math.nan] * len(GATES)
    gate, assessment = -1, None
    with closing(Assessor(profile, threads=1)) as assessor:
        while simulation.aircraft.touchdown is None:
            inputs = simulation.step()
            outputs, snapshot = processor.step(simulation.time, inputs, assessment)
            for report in outputs if assessment else ():
                if isinstance(report, LandingReport) and report.risk is not None:
                    risks[gate] = report.risk
            assessment = None
            if snapshot and snapshot.landing and (passed := _gates_passed(snapshot)) > gate + 1:
                gate = passed - 1
                assessment = assessor.assess(snapshot, lambda done: done < profile.max_batches)
    accident = broken_limits(simulation.aircraft.touchdown, profile.landing.limits)
    return Trial(risks, bool(accident))


def _gates_passed(snapshot):
    height = snapshot.landing.belief.hypotheses[0].mean[State.HEIGHT]
    return sum(height < gate for gate in GATES)
