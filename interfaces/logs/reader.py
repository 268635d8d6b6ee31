"""Any flight log, known by its content, as a stream of inputs."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from avionics.inputs import Input
from interfaces.errors import InputError
from interfaces.logs.daa import DaaReader
from interfaces.logs.dataflash import DataFlashReader, DataFlashTextReader
from interfaces.logs.source import Source
from interfaces.logs.tlog import TlogReader
from interfaces.logs.ulog import ULogReader
from interfaces.mavlink.mission import Mission
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.terrain import AutopilotTerrain

_READERS: tuple[type[TlogReader | ULogReader | DataFlashReader | DaaReader], ...] = (
    ULogReader,
    DataFlashReader,
    DataFlashTextReader,
    TlogReader,
    DaaReader,
)
_HEAD_SIZE = 1 << 16


class Log:
    """Iterate for (arrival time, input) pairs, in order of arrival and on the log's own clock.

    The counters and warnings describe the part read so far.
    """

    def __init__(self, path: Path, settings: LinkSettings, mission: Mission | None) -> None:
        head = Source(path).head(_HEAD_SIZE)
        kind = next((kind for kind in _READERS if kind.recognises(head)), None)
        if kind is None:
            cause = "it is not a .tlog, an ArduPilot .bin or .log, a PX4 .ulg or a DAIDALUS .daa"
            raise InputError(f"cannot read {path}: {cause if head else 'it holds no data'}")
        self.name, self.format = path.name, kind.name
        self._kind, self._settings, self._mission = kind, settings, mission
        self._begin(path)

    def _begin(self, path: Path) -> None:
        self._source = Source(path)
        self._reader = self._kind(self._source, self._settings, self._mission)

    def __iter__(self) -> Iterator[tuple[float, Input]]:
        self._begin(self._source.path)
        yield from self._reader
        if damaged := self._source.counters["bad_frames"]:
            self._source.warn(f"{damaged} damaged stretch(es) of the log were skipped")

    def counters(self) -> dict[str, int]:
        return dict(self._source.counters)

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    @property
    def progress(self) -> float:
        """The share of the file read, from 0 to 1."""
        return self._source.progress

    @property
    def parameters(self) -> Mapping[str, float]:
        """The autopilot's, by name."""
        return self._reader.vehicle.installation.values

    @property
    def terrain(self) -> AutopilotTerrain:
        """What the autopilot has told of its terrain."""
        return self._reader.vehicle.terrain

    @property
    def no_plan(self) -> str | None:
        """Why the log gives no landing plan, if it gives none."""
        return self._reader.vehicle.no_plan


def is_log(path: Path) -> bool:
    head = Source(path).head(_HEAD_SIZE)
    return any(kind.recognises(head) for kind in _READERS)


def read_log(
    path: str | Path, settings: LinkSettings | None = None, *, mission: Mission | None = None
) -> Log:
    """Open a log. `mission`, from `read_mission`, takes the place of any that the log holds."""
    return Log(Path(path), settings or LinkSettings(), mission)
