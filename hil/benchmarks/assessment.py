"""The whole landing assessment, along a simulated `b737` approach from 200 ft."""

import time
from contextlib import closing

import numpy as np

from avionics.assessment import Assessor, Snapshot
from avionics.processor import Processor
from avionics.units import FOOT
from hil.sim.scenario import load_scenario
from hil.sim.simulation import Simulation

_APPROACHES = 5
_FROM_HEIGHT = 200 * FOOT


def approach_snapshots(scenario_name: str, seed: int) -> list[Snapshot]:
    scenario = load_scenario(scenario_name)
    profile = scenario.load_profile()
    simulation, processor = Simulation(scenario, profile, seed), Processor(profile, seed)
    snapshots = []
    while not simulation.finished:
        inputs = simulation.step()
        snapshot = processor.step(simulation.time, inputs).snapshot
        if snapshot and snapshot.landing and simulation.aircraft.height <= _FROM_HEIGHT:
            snapshots.append(snapshot)
    return snapshots


def assessment_figures() -> dict[str, float]:
    """Each assessment runs to its end, with no deadline."""
    snapshots = [
        s for seed in range(_APPROACHES) for s in approach_snapshots("b737-approach", seed)
    ]
    seconds = []
    with closing(Assessor(load_scenario("b737-approach").load_profile())) as assessor:
        assessor.warm_up()
        for snapshot in snapshots:
            start = time.perf_counter()
            assessor.assess(snapshot, lambda _: True)
            seconds.append(time.perf_counter() - start)
    median, worst = np.percentile(seconds, [50, 99]) * 1e3
    return {"assessments": len(seconds), "assessment_ms_p50": median, "assessment_ms_p99": worst}
