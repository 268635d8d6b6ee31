"""What is streamed: a scenario, or a stretch of a log."""

import math
from dataclasses import dataclass, field
from itertools import chain, takewhile
from pathlib import Path

from avionics.inputs import FlightStatus, Input, LandingPlan
from hil.replay.log import log_ticks
from hil.replay.overlay import Spoiler, Ticks, load_overlay
from hil.sim.scenario import Expectations, load_scenario
from hil.stream.player import simulated_ticks, state_before
from hil.trials.trial import Trial
from interfaces import DEFAULT_PROFILE
from interfaces.configuration import built_in_names
from interfaces.errors import InputError
from interfaces.logs import read_log, read_mission
from interfaces.profiles import Profile, load_profile


@dataclass(frozen=True, slots=True)
class LogOptions:
    profile: str | None = None
    mission: Path | None = None
    faults: str | None = None
    start: float = 0.0  # s into the log
    duration: float | None = None


@dataclass(frozen=True, slots=True)
class Programme:
    """What is played, and what should come of it."""

    name: str
    profile: Profile
    ticks: Ticks
    expect: Expectations
    state: list[Input] = field(default_factory=list)  # the mission and mode before the first tick
    trial: Trial | None = None
    spoiler: Spoiler | None = None


def programme_of(source: str, seed: int, options: LogOptions) -> Programme:
    if source not in built_in_names("scenario") and not source.lower().endswith(".toml"):
        return _from_log(Path(source), seed, options)
    if options != LogOptions():
        raise InputError("--profile, --mission, --faults, --start and --duration are for logs")
    scenario = load_scenario(source)
    profile = scenario.load_profile()
    trial = Trial(scenario, profile, seed)
    ticks = simulated_ticks(trial)
    return Programme(scenario.name, profile, ticks, scenario.expect, state_before(trial), trial)


def _from_log(path: Path, seed: int, options: LogOptions) -> Programme:
    if not path.suffix and not path.exists():
        names = ", ".join(built_in_names("scenario"))
        raise InputError(f"{path}: no such file; the built-in scenarios are {names}")
    profile, overlay = (
        load_profile(options.profile or DEFAULT_PROFILE),
        load_overlay(options.faults),
    )
    mission = read_mission(options.mission) if options.mission else None
    ticks = iter(log_ticks(read_log(path, profile.link, mission=mission), profile))
    state: dict[type, Input] = {}
    origin = None
    for now, inputs in ticks:
        origin = now if origin is None else origin
        state |= {type(i): i for i in inputs if isinstance(i, FlightStatus | LandingPlan)}
        if now >= origin + options.start:
            break
    else:
        raise InputError(f"{path}: it holds no telemetry after {options.start:g} s")
    end = math.inf if options.duration is None else now + options.duration
    spoiler = Spoiler(overlay, seed)
    first = [i for i in state.values() if i not in inputs] + inputs
    excerpt = takewhile(lambda tick: tick[0] <= end, chain([(now, first)], ticks))
    played = spoiler.spoil(excerpt)
    return Programme(path.name, profile, played, overlay.expect, [*state.values()], None, spoiler)
