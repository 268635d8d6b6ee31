"""What a replay came to: its approaches and alerts, and what the log lacked."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from avionics.inputs import (
    AdsbReport,
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    FlightStatus,
    GpsFix,
    Imu,
    Input,
    RadarScan,
)
from hil.judging.verdict import ADVICE_BY_GRAVITY, ALERT_LEVELS
from interfaces.bus.messages import Message
from interfaces.cli.display import probability, track_name

_SENSORS = {
    GpsFix: "GPS",
    Imu: "IMU",
    Attitude: "attitude",
    AutopilotEstimate: "the autopilot's position",
    AltimeterRange: "rangefinder",
    Barometer: "barometer",
    AirData: "air data",
    FlightStatus: "flight mode",
}
_MOST_LAPSES = 5
_START_UP = 4  # traffic reports that may pass before the sensors are first heard
_NOT_DROPS = ("frames", "gaps", "clock_jumps", "reboots")


@dataclass(slots=True)
class _Approach:
    start: float
    verdict: Message  # the first of its gravest advisory
    end: float = 0.0
    assessments: int = 0
    worst_risk: float = 0.0
    terrain_known: set[bool | None] = field(default_factory=set)  # as its assessments have it
    lapse: Message | None = None  # the first UNAVAILABLE that no advice has followed


@dataclass(slots=True)
class _Lapse:
    words: str
    start: float
    end: float


@dataclass(slots=True)
class Summary:
    """Give it every tick's inputs and every message."""

    _start: float | None = None
    _end: float = 0.0
    _kinds: set[type] = field(default_factory=set)
    _approaches: dict[int, _Approach] = field(default_factory=dict)
    _alerts: dict[str, tuple[int, float]] = field(default_factory=dict)  # top level, first time
    _unassessed: list[tuple[float, str]] = field(default_factory=list)  # when, and why
    _lapses: list[_Lapse] = field(default_factory=list)
    _profile_notes: dict[str, str] = field(default_factory=dict)
    _last_landing: Message = field(default_factory=dict)
    _unwatched: Counter[str] = field(default_factory=Counter)  # traffic reports, by the reason
    _watched: int = 0

    def add_inputs(self, now: float, inputs: Sequence[Input]) -> None:
        self._start, self._end = now if self._start is None else self._start, now
        self._kinds.update(map(type, inputs))

    def add_message(self, message: Message) -> None:
        if message["topic"] == "landing":
            self._add_caveats(message)
            if message["advisory"] != "IDLE":
                self._add_decision(message)
        elif message["topic"] == "traffic":
            if message.get("status") == "UNAVAILABLE":
                self._unwatched[message["reason"]] += 1
            else:
                self._watched += 1
            for track in message["tracks"]:
                if track["level"]:
                    level, first = self._alerts.get(name := track_name(track), (0, message["time"]))
                    self._alerts[name] = (max(level, track["level"]), first)

    def _add_caveats(self, message: Message) -> None:
        last, self._last_landing, time = self._last_landing, message, message["time"]
        if (why := message.get("not_assessed")) and why != last.get("not_assessed"):
            self._unassessed.append((time, why))
        self._profile_notes |= message.get("profile_notes", {})
        if last.get("telemetry"):
            self._lapses[-1].end = time
        if (words := message.get("telemetry")) and words != last.get("telemetry"):
            self._lapses.append(_Lapse(words, time, time))

    def _add_decision(self, message: Message) -> None:
        approach = self._approaches.setdefault(
            message["approach"], _Approach(message["time"], message)
        )
        approach.end = message["time"]
        gravity = ADVICE_BY_GRAVITY.index
        if gravity(message["advisory"]) > gravity(approach.verdict["advisory"]):
            approach.verdict = message
        unavailable = message["advisory"] == "UNAVAILABLE"
        approach.lapse = (approach.lapse or message) if unavailable else None
        if message["risk"] is not None:
            approach.assessments += 1
            approach.terrain_known.add(message.get("terrain_known"))
            approach.worst_risk = max(approach.worst_risk, message["risk"])

    def lines(self, counters: Mapping[str, int], no_plan: str | None = None) -> list[str]:
        """`counters` are the log's, and `no_plan` says why it gave no landing plan."""
        if self._start is None:
            return ["The log holds no telemetry that can be used."]
        lines = [f"Replayed {self._end - self._start:.0f} s."]
        lines += self._approach_lines(self._start, no_plan)
        lines += [f"The profile's {key} {words}." for key, words in self._profile_notes.items()]
        lines += self._lapse_lines(self._start)
        lines += self._alert_lines(self._start)
        lines += self._terrain_lines()
        drops = [
            f"{n} {k.replace('_', ' ')}" for k, n in counters.items() if n and k not in _NOT_DROPS
        ]
        lines.append(f"Dropped: {', '.join(drops) or 'nothing'}.")
        if missing := [name for kind, name in _SENSORS.items() if kind not in self._kinds]:
            lines.append(f"Not in the log: {', '.join(missing)}.")
        return lines

    def _approach_lines(self, zero: float, no_plan: str | None) -> Iterator[str]:
        for number, approach in enumerate(self._approaches.values(), 1):
            worst = (
                f", highest risk {probability(approach.worst_risk)}" if approach.assessments else ""
            )
            yield (
                f"Approach {number}, {approach.start - zero:.1f} to {approach.end - zero:.1f} s: "
                f"{_outcome(approach, zero)}; {approach.assessments} assessments{worst}."
            )
        for time, why in self._unassessed:
            yield f"Not assessed, at {time - zero:.1f} s: {why}."
        if not (self._approaches or self._unassessed):
            yield "No approach was found."
        if no_plan in {why for _, why in self._unassessed}:
            return
        if no_plan and not any(approach.assessments for approach in self._approaches.values()):
            hint = "; --mission FILE can supply one" if "mission" in no_plan else ""
            yield f"No landing plan: {no_plan}{hint}."

    def _terrain_lines(self) -> Iterator[str]:
        known = set().union(*(approach.terrain_known for approach in self._approaches.values()))
        if False in known:
            yield "Terrain was partly unknown, and nothing over that part was shown safe."
        if None in known:
            when = "" if len(known) == 1 else " for part of the time"
            yield f"There was no terrain map{when}, so the ground was taken as level."
        elif known == {True}:
            yield "Terrain was known under the final and the climb-out."

    def _lapse_lines(self, zero: float) -> Iterator[str]:
        for lapse in self._lapses[:_MOST_LAPSES]:
            span = f"from {lapse.start - zero:.1f} to {lapse.end - zero:.1f} s"
            yield f"{lapse.words.capitalize()} {span}, so nothing was assessed."
        if (more := len(self._lapses) - _MOST_LAPSES) > 0:
            yield f"Telemetry was late or lost {more} more time(s)."

    def _alert_lines(self, zero: float) -> Iterator[str]:
        for name, (level, first) in self._alerts.items():
            yield f"Alert on {name} from {first - zero:.1f} s, up to {ALERT_LEVELS[level]}."
        if not any(issubclass(kind, AdsbReport | RadarScan) for kind in self._kinds):
            yield "No ADS-B or radar is in the log, so traffic was not watched."
            return
        unwatched = self._unwatched.total()
        why = self._unwatched.most_common(1)[0][0] if unwatched else "the log is too short"
        if not self._watched:
            yield f"Traffic was not watched: {why}."
            return
        if not self._alerts:
            yield "No traffic alerts."
        if unwatched > _START_UP:
            share = math.ceil(100 * unwatched / (unwatched + self._watched))
            yield f"Traffic was not watched for {share} % of the log; chiefly, {why}."


def _outcome(approach: _Approach, zero: float) -> str:
    def when(message: Message) -> str:
        height = "" if message["height"] is None else f", {message['height']:.0f} m"
        return f"at {message['time'] - zero:.1f} s{height} ({message['reason']})"

    advisory = approach.verdict["advisory"]
    if advisory != "CONTINUE":
        return f"{advisory.replace('_', ' ')} {when(approach.verdict)}"
    return f"CONTINUE, then UNAVAILABLE {when(approach.lapse)}" if approach.lapse else "CONTINUE"
