"""The landing study: warm up the filter for each sensor set, then run each sweep."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from avionics.flight.atmosphere import height_factors
from hil.batch.executor import Batch, Executor
from hil.studies.aircraft import MOST_STEPS, MOST_WIND
from hil.studies.landing.arrival import Steering, steering_of
from hil.studies.landing.case import DISTANCES, LandingCase, Sweep
from hil.studies.landing.curve import Point, limit_of, trace
from hil.studies.landing.monitoring import Detection, detection_needed
from hil.studies.landing.risk import Risk
from hil.studies.limits import Limit
from interfaces.errors import InputError
from interfaces.profiles import Profile


@dataclass(frozen=True, slots=True)
class Row:
    sweep: Sweep
    points: list[Point]  # from the safe end
    limit: Limit
    detection: Detection | None  # for the size of a failure


@dataclass(frozen=True, slots=True)
class Study:
    case: LandingCase
    steering: dict[str, Steering]
    rows: list[Row]


def run_study(case: LandingCase, seed: int, executor: Executor) -> Study:
    profile = case.load_profile()
    _check(case, profile)
    used = {sweep.sensors for sweep in case.sweeps}
    steering = {s.name: steering_of(case, profile, s) for s in case.sensors if s.name in used}
    task = partial(_run_sweep, case, profile, steering, seed)
    identity = [case.model_dump_json(), profile.model_dump_json(), seed]
    results = executor.run(Batch(task, len(case.sweeps), identity, "Sweeps"))
    rows = [
        _row(case, profile, sweep, [Point(*point) for point in result["points"]])
        for sweep, result in zip(case.sweeps, results, strict=True)
    ]
    return Study(case, steering, rows)


def _run_sweep(
    case: LandingCase, profile: Profile, steering: dict[str, Steering], seed: int, number: int
) -> dict[str, Any]:
    sweep = case.sweeps[number]
    risk = Risk(case, profile, steering[sweep.sensors], sweep, seed)
    safe, harsh = sweep.range[::-1] if sweep.parameter in DISTANCES else sweep.range
    return {"points": trace(risk, safe, harsh, case.target)}


def _row(case: LandingCase, profile: Profile, sweep: Sweep, points: list[Point]) -> Row:
    detection = None
    if sweep.parameter not in DISTANCES:
        failure = getattr(profile.landing.failures, sweep.parameter)
        detection = detection_needed(points, failure, case.exposure, case.target)
    return Row(sweep, points, limit_of(points, case.target), detection)


def _check(case: LandingCase, profile: Profile) -> None:
    """A rollout that ended too soon would miss its accident, and read as safe."""
    autopilot, felt = profile.autopilot, height_factors(case.start_height)[0]
    if felt * math.hypot(case.tailwind, case.crosswind) > MOST_WIND * autopilot.approach_speed:
        raise InputError(f"case {case.name}: the wind is too strong for {profile.name} to land in")
    speed = autopilot.approach_speed + min(felt * case.tailwind, 0)
    needed = case.start_distance / speed + autopilot.command_latency + autopilot.recovery_time
    if case.exposure < needed:
        raise InputError(
            f"case {case.name}: exposure must be at least {math.ceil(needed)} s, "
            f"for {profile.name} to come down from start_height and climb away"
        )
    if case.exposure > MOST_STEPS * profile.landing.step:
        raise InputError(
            f"case {case.name}: exposure must be at most {MOST_STEPS} of the profile's steps, "
            f"which is {MOST_STEPS * profile.landing.step:g} s; lower start_height"
        )
