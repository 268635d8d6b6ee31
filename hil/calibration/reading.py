"""The landings and go-arounds in flight logs and in Minima's own recordings."""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from avionics.checks.profile import ProfileCheck
from avionics.inputs import ParameterCheck
from hil.calibration.finals import Final, finals_of
from hil.calibration.records import Records, Ticks
from hil.loop.log_time import ticks
from interfaces.derivation.derived import Derived, conflicts
from interfaces.derivation.sources import from_log
from interfaces.errors import InputError
from interfaces.logs import Log, read_log, read_mission
from interfaces.logs.source import Source
from interfaces.profiles import Profile
from interfaces.runtime.recording import Recording, is_recording

_PATIENCE = 6.0  # s that a silence is followed for before it is skipped
_DIGEST_LENGTH = 12


def first_derived(paths: Sequence[Path]) -> Derived | None:
    """From the first log that holds the autopilot's parameters."""
    logs = [read_log(path) for path in paths if not is_recording(path)]
    return next(filter(None, map(from_log, logs)), None)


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
        known, used, digest = len(records.left_out), records.used, _digest(path)
        if digest in (*profile.calibration.logs, *records.logs):
            records.left_out.append(f"{path.name}: it is in the fit already")
        else:
            _read(path.name, source, profile, records)
        records.logs += [digest] * (records.used > used)
        for warning in source.warnings:
            notice(f"Warning: {warning}.")
        for reason in records.left_out[known:]:
            notice(f"Left out {reason}.")
    return records


def _read(name: str, source: Log | Recording, profile: Profile, records: Records) -> None:
    """Another aircraft's log is left out. If it is the first, the profile is more likely wrong."""
    flight = partial(_ticks, source)
    finals = list(finals_of(profile, flight()))
    check = _checked(profile, source, finals)
    if check.foreign and not records.used:
        found = "; ".join(f"{key} {words}" for key, words in check.notes.items())
        raise InputError(
            f"{name}: {profile.name} is not this aircraft's profile: {found}. "
            "Start from the one that `minima profile` writes"
        )
    if check.foreign:
        records.left_out.append(f"{name}: {check.foreign}")
        return
    records.notes |= check.notes
    for number, final in enumerate(finals, start=1):
        records.add(f"{name}, approach {number}", final, flight)
    if not finals:
        cause = source.no_plan if isinstance(source, Log) else None
        records.left_out.append(f"{name}: {cause or 'it has no final approach'}")


def _checked(profile: Profile, source: Log | Recording, finals: Sequence[Final]) -> ProfileCheck:
    """The profile, held against the log's parameters and its first sound final."""
    check = ProfileCheck(profile)
    if isinstance(source, Log):
        check.hear([ParameterCheck(0.0, conflicts(source.parameters, profile))])
    for situation in next((final.situations for final in finals if not final.flaw), ()):
        check.follow_cruise(situation.belief.air.performance)
        check.follow_final(situation)
    return check


def _digest(path: Path) -> str:
    """Of the content, whether it is gzipped or not."""
    digest = hashlib.sha256()
    for chunk in Source(path).chunks():
        digest.update(chunk)
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _ticks(source: Log | Recording) -> Ticks:
    if isinstance(source, Log):
        return ticks(source, _PATIENCE)
    return ((tick.time, tick.inputs) for tick in source.ticks())
