"""Computing a recorded flight again, with the batches that each assessment finished in the air."""

from collections.abc import Iterator

from pydantic import ValidationError

from avionics.assessment import Assessment, Assessor, Snapshot
from interfaces.bus.messages import Message, to_map
from interfaces.errors import InputError
from interfaces.profiles import Profile
from interfaces.runtime.health import HealthReport
from interfaces.runtime.loop import Ready
from interfaces.runtime.recorder import Tick, software
from interfaces.runtime.recording import Recording
from interfaces.runtime.supervised import SupervisedProcessor

_NOT_COMPUTED = (HealthReport.topic, Ready.topic)  # these describe the computer, not the flight
_SNAPSHOTS_KEPT = 64  # a result cannot be later than this: its process would have been replaced


class MismatchError(Exception):
    """The first place where the recording and the computation part ways."""


def verified_ticks(recording: Recording) -> Iterator[Tick]:
    """Each tick, once its messages have been reproduced exactly. Raises `MismatchError`."""
    profile, seed = _setup(recording)
    processor = SupervisedProcessor(profile, seed, on_fault=lambda _: None)
    assessor = Assessor(profile)
    snapshots: dict[int, Snapshot] = {}
    try:
        for number, tick in enumerate(recording.ticks()):
            if tick.number != number:
                raise MismatchError(f"tick {number} is missing, and all that follows depends on it")
            step = processor.step(tick.time, tick.inputs, _assessment(tick, assessor, snapshots))
            _compare(tick, [to_map(output) for output in step.outputs] if step else [])
            if step and step.snapshot is not None:
                snapshots.pop(step.snapshot.cycle, None)
                snapshots[step.snapshot.cycle] = step.snapshot
                if len(snapshots) > _SNAPSHOTS_KEPT:
                    del snapshots[next(iter(snapshots))]
            yield tick
    finally:
        assessor.close()


def software_changes(recording: Recording) -> list[str]:
    """How this installation differs from the one that recorded."""
    return [
        f"{name} was {recording.header.get(name, 'unknown')} and is {present}"
        for name, present in software().items()
        if recording.header.get(name) != present
    ]


def _setup(recording: Recording) -> tuple[Profile, int]:
    seed = recording.header.get("seed", "")
    if not (seed.isascii() and seed.isdigit()):
        raise InputError(f"{recording.path}: the recorded seed is damaged")
    try:
        return Profile.model_validate_json(recording.header.get("profile", "")), int(seed)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{recording.path}: recorded profile: {where}: {first['msg']}") from None


def _assessment(
    tick: Tick, assessor: Assessor, snapshots: dict[int, Snapshot]
) -> Assessment | None:
    if tick.assessment is None:
        return None
    cycle, batches = tick.assessment
    if cycle not in snapshots:
        raise MismatchError(f"tick {tick.number} has a result for cycle {cycle}, which had no work")
    return assessor.assess(snapshots.pop(cycle), lambda finished: finished < batches)


def _compare(tick: Tick, computed: list[Message]) -> None:
    recorded = [message for message in tick.messages if message["topic"] not in _NOT_COMPUTED]
    if recorded != computed:
        by_topic = ({m["topic"]: m for m in messages} for messages in (recorded, computed))
        raise MismatchError(f"at {tick.time:.2f} s, {_difference('', *by_topic)}")


def _difference(path: str, recorded: object, computed: object) -> str:
    if isinstance(recorded, list) and isinstance(computed, list):
        recorded, computed = dict(enumerate(recorded)), dict(enumerate(computed))
    if isinstance(recorded, dict) and isinstance(computed, dict):
        for key in recorded | computed:
            if recorded.get(key) != computed.get(key):
                return _difference(f"{path}.{key}", recorded.get(key), computed.get(key))
    return (
        f"{path.lstrip('.') or 'the output'} was recorded as {recorded!r:.80} "
        f"and computed as {computed!r:.80}"
    )
