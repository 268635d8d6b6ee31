"""Bus messages as lines for a person: every decision on an approach, and otherwise only news."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from interfaces.text import printable

_Message = Mapping[str, Any]

_ALERT_NAMES = ("clear", "PREVENTIVE", "CORRECTIVE", "WARNING")
_WORTH_TELLING = 0.01  # the probability of losing well clear, with no alert and no assurance
_INPUT_NAMES = {
    "gps_fix": "GPS",
    "gps_fix_1": "second GPS",
    "altimeter_range": "altimeter",
    "altimeter_range_1": "second altimeter",
    "imu": "IMU",
    "radar_scan": "radar",
    "adsb_report": "ADS-B",
}


class Narrator:
    """Give it every message, in order. Times count from `origin`, or from the first message."""

    def __init__(self, origin: float | None = None) -> None:
        self._origin = origin
        self._landing: tuple[str, str] | None = None
        self._alerts: dict[Any, tuple[str, int, bool]] = {}
        self._silent: dict[str, bool] = {}
        self._states: dict[str, Any] = {}
        self._tellers: dict[str, Callable[[_Message], Iterator[str]]] = {
            "landing": self._tell_landing,
            "decision": self._tell_decision,
            "traffic": self._tell_traffic,
            "ground": self._tell_ground,
            "navigation": self._tell_navigation,
            "health": self._tell_health,
        }

    def lines(self, message: _Message) -> list[str]:
        """Plain text with no control characters. Print it with markup off."""
        if self._origin is None:
            self._origin = message["time"]
        tell = self._tellers.get(message["topic"])
        if tell is None:
            return []
        prefix = f"{message['time'] - self._origin:7.1f} s  {message['topic']:<10}"
        return [printable(f"{prefix} {text}") for text in tell(message)]

    def _tell_landing(self, message: _Message) -> Iterator[str]:
        for key, words in message.get("profile_notes", {}).items():
            if self._changed(f"profile {key}", True, False):
                yield f"PROFILE    {key} {words}"
        advisory, reason = message["advisory"], message["reason"]
        previous, self._landing = self._landing, (advisory, reason)
        assessed = message["risk_upper"] is not None
        unassessed = message.get("not_assessed")
        is_news = self._changed("not_assessed", unassessed, None) and unassessed
        if advisory == "IDLE":
            if is_news or (previous is not None and previous[0] != "IDLE"):
                yield f"IDLE: {reason}"
        elif self._landing != previous or (assessed and advisory != "UNAVAILABLE"):
            yield f"{advisory.replace('_', ' '):<9}  {landing_figures(message)}  {reason}"

    def _tell_decision(self, message: _Message) -> Iterator[str]:
        """Only where traffic has a part in it: otherwise the landing's line says it all."""
        options = message["options"]
        if all(option["traffic_risk_upper"] is None for option in options):
            return
        chosen = next(option for option in options if option["lost_because"] is None)
        state = (message["action"], message["safe"], (chosen["manoeuvre"] or {}).get("course"))
        if self._changed("decision", state, ("CONTINUE", True, None)):
            yield f"{message['choice']}{'' if message['safe'] else ' (the least bad)'}"
            for option in (option for option in options if option is not chosen):
                yield f"  not {option['name']}: {option['lost_because']}"

    def _tell_ground(self, message: _Message) -> Iterator[str]:
        if self._changed("ground", (message["verdict"], message["reason"]), None):
            yield ground_line(message)

    def _tell_traffic(self, message: _Message) -> Iterator[str]:
        state = surveillance(message) if message["status"] == "DEGRADED" else message["status"]
        if self._changed("surveillance", state, "UNAVAILABLE"):
            yield surveillance(message)
        yield from self._tell_alerts(message)
        if self._changed("advice", advice(message), None):
            yield f"ADVICE     {advice(message) or 'withdrawn'}"

    def _tell_alerts(self, message: _Message) -> Iterator[str]:
        previous, self._alerts = self._alerts, {}
        lost = {track["id"] for track in message["lost"]}
        for track in message["tracks"]:
            _, level, doubted = previous.pop(track["id"], ("", 0, False))
            doubt = not track["assured"]
            if track["level"] == level == 0:  # a doubt that matters is told once
                doubt = doubted or (doubt and track["probability"] >= _WORTH_TELLING)
            self._alerts[track["id"]] = (track_name(track), track["level"], doubt)
            if (track["level"], doubt) != (level, doubted):
                yield track_line(track)
        for track_id, (name, level, _) in previous.items():
            if level > 0 and track_id in lost:  # or else it goes on under another id
                yield f"LOST       {name}, last {_ALERT_NAMES[level].lower()}"

    def _tell_navigation(self, message: _Message) -> Iterator[str]:
        for name, sensor in message["sensors"].items():
            # Health tells of silence, and an altimeter is on standby for most of a flight.
            if sensor["status"] in ("SILENT", "STANDBY"):
                continue
            if self._changed(f"sensor {name}", sensor_state(sensor), "ok"):
                yield f"{input_name(name)} {sensor_state(sensor)}"

    def _tell_health(self, message: _Message) -> Iterator[str]:
        if self._changed("deaf", not message["inputs"], False) and not message["inputs"]:
            yield "no inputs yet"
        if self._changed("telemetry", message.get("telemetry"), None):
            yield message.get("telemetry") or "telemetry on time again"
        changes: dict[str, list[str]] = {"silent": [], "back": [], "receiving": []}
        for name, stream in message["inputs"].items():
            was_silent, self._silent[name] = self._silent.get(name), stream["silent"]
            if stream["silent"] != was_silent:
                change = "silent" if stream["silent"] else "back" if was_silent else "receiving"
                changes[change].append(input_name(name))
        for change, names in changes.items():
            if names:
                yield f"{change}: {', '.join(names)}"
        for part, usual in (("assessor", "READY"), ("recorder", "RECORDING")):
            if self._changed(part, message.get(part) or usual, usual):
                yield f"{part} {message[part].lower()}"
        if self._changed("input_error", message.get("input_error"), None):
            yield f"dropped a bus message: {message['input_error']}"

    def _changed(self, name: str, state: Any, usual: Any) -> bool:
        previous, self._states[name] = self._states.get(name, usual), state
        return bool(state != previous)


def landing_figures(message: _Message) -> str:
    height = message.get("height")
    return (
        f"{'?' if height is None else f'{height:.0f}':>3} m"
        f"  risk {probability(message['risk'])} (≤ {probability(message['risk_upper'])})"
        f"  go-around ≤ {probability(message['go_around_risk_upper'])}"
    )


def ground_line(message: _Message) -> str:
    verdict = ": ".join(filter(None, (message["verdict"].lower(), message["reason"])))
    if message["risk"] is None:
        return verdict
    here, ahead = probability(message["risk"]), probability(message["ahead_risk"])
    return f"{verdict}  here {here}  ahead {ahead} fatalities an hour"


def track_name(track: _Message) -> str:
    name = f"track {track['id']}" if track["icao"] is None else f"0x{track['icao']:06X}"
    return f"{name} {track['callsign']}" if track.get("callsign") else name


def track_line(track: _Message) -> str:
    place = f"{track['range']:.0f} m at {math.degrees(track['bearing']):03.0f}°"
    if (above := track["relative_altitude"]) is not None:
        place += f", {abs(above):.0f} m {'below' if above < 0 else 'above'}"
    parts = [track_name(track), place, f"loss of well clear {probability(track['probability'])}"]
    if not track["assured"]:
        parts.append(f"not assured: {track['reason']}")
    alert = _ALERT_NAMES[track["level"]] if track["level"] or track["assured"] else "unsure"
    return f"{alert:<10} {'  '.join(parts)}"


def surveillance(message: _Message) -> str:
    return ": ".join(filter(None, (message["status"].lower(), message["reason"])))


def advice(message: _Message) -> str | None:
    guidance = message["guidance"]
    if guidance is None or guidance["advice"] is None:
        return None
    return f"{guidance['advice']}{' (the least bad)' if guidance['recovery'] else ''}"


def sensor_state(sensor: _Message) -> str:
    return ": ".join(filter(None, (sensor["status"].lower(), sensor["fault"])))


def input_name(name: str) -> str:
    return _INPUT_NAMES.get(name, name.replace("_", " ").replace("gps", "GPS"))


def probability(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.1e}"
