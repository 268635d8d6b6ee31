"""The landings and go-arounds in flight logs and in Minima's own recordings."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from avionics.inputs import Input
from hil.calibration.finals import finals_of
from hil.calibration.records import Records
from hil.replay.loop import ticks
from interfaces.errors import InputError
from interfaces.logs import Log, read_log, read_mission
from interfaces.profiles import Profile
from interfaces.runtime.recording import Recording, is_recording

_PATIENCE = 6.0  # s that a silence is followed for before it is skipped


def read_records(
    paths: Sequence[Path], profile: Profile, mission: Path | None, notice: Callable[[str], None]
) -> Records:
    """Every file is opened before any is read, so that a wrong name fails at once."""
    plan = read_mission(mission) if mission else None
    sources = [
        Recording(path) if is_recording(path) else read_log(path, profile.link, mission=plan)
        for path in paths
    ]
    if plan and any(isinstance(source, Recording) for source in sources):
        raise InputError("a recording brings its own mission, so --mission cannot be used with one")
    records = Records()
    for number, (path, source) in enumerate(zip(paths, sources, strict=True), start=1):
        notice(f"Reading {path.name} ({number} of {len(paths)}).")
        known = len(records.left_out)
        finals = 0
        for finals, final in enumerate(finals_of(profile, _ticks(source)), start=1):
            records.add(f"{path.name}, approach {finals}", final)
        if not finals:
            cause = source.no_plan if isinstance(source, Log) else None
            records.left_out.append(f"{path.name}: {cause or 'it has no final approach'}")
        for warning in source.warnings:
            notice(f"Warning: {warning}.")
        for reason in records.left_out[known:]:
            notice(f"Left out {reason}.")
    return records


def _ticks(source: Log | Recording) -> Iterable[tuple[float, Sequence[Input]]]:
    if isinstance(source, Log):
        return ticks(source, _PATIENCE)
    return ((tick.time, tick.inputs) for tick in source.ticks())
