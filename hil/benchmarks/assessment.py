"""The whole landing assessment, along a simulated `b737` approach from 200 ft."""

import time
from contextlib import closing
from typing import Any
from unittest.mock import patch

import numpy as np

from avionics.assessment import Assessor, ProcessorSettings, Snapshot
from avionics.flight import rollout
from avionics.processor import Processor
from avionics.units import FOOT
from hil.sim.scenario import load_scenario
from hil.sim.simulation import Simulation
from interfaces.runtime.speed import assessment_times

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
    profile = load_scenario("b737-approach").load_profile()
    median, worst = np.percentile(assessment_times(profile, snapshots), [50, 99]) * 1e3
    return {
        "assessments": len(snapshots),
        "assessment_ms_p50": median,
        "assessment_ms_p99": worst,
        "assessment_over_rollouts": _over_rollouts(profile, snapshots[::_APPROACHES]),
    }


def _over_rollouts(profile: ProcessorSettings, snapshots: list[Snapshot]) -> float:
    """On one thread: the whole time, over the part of it that is spent in the compiled rollout."""
    kernel, inside = rollout.fly_batch, []

    def timed(*arguments: Any) -> None:
        start = time.perf_counter()
        kernel(*arguments)
        inside.append(time.perf_counter() - start)

    with (
        closing(Assessor(profile, threads=1)) as assessor,
        patch.object(rollout, "fly_batch", timed),
    ):
        start = time.perf_counter()
        for snapshot in snapshots:
            assessor.assess(snapshot, lambda _: True)
        return (time.perf_counter() - start) / sum(inside)
