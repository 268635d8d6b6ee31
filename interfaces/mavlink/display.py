"""What the operator hears and sees in the ground station."""

import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from avionics.inputs import AdsbReport
from avionics.traffic import Surveillance, Track, TrafficReport
from interfaces.mavlink.adsb import adsb_fields, track_identity
from interfaces.mavlink.channel import Channel
from interfaces.mavlink.messages import dialect

_Message = Mapping[str, Any]

_PREFIX = "Minima: "
_ROOM = 50 - len(_PREFIX)
_CLAUSE_END = re.compile(r"[;,] | (?=from |\()")
_SPACING = 0.5  # s between any two texts
_SUBJECT_SPACING = 3.0  # s between texts on one subject, unless the news is worse
_TEXT_LIFE = 6.0  # s that a text may wait
_DISPLAY_PERIOD = 0.9  # s
_MAX_TRACKS = 10
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_LEAST_RISK = 1e-15
NO_LANDING = -99.0  # in place of a risk's exponent, when there is no landing to have one
# Ground stations speak NOTICE and worse, and pop up ERROR and worse.
_ADVISORIES = {
    "CONTINUE": (dialect.MAV_SEVERITY_INFO, "continue"),
    "LIKELY": (dialect.MAV_SEVERITY_NOTICE, "continue"),  # with a go-around likely to follow
    "UNAVAILABLE": (dialect.MAV_SEVERITY_WARNING, "unavailable"),
    "GO_AROUND": (dialect.MAV_SEVERITY_CRITICAL, "GO AROUND"),
    "NO_SAFE_OPTION": (dialect.MAV_SEVERITY_ALERT, "NO SAFE OPTION"),
}
# What to say of the surveillance, and the value of `Traffic` while there is no alert.
_SURVEILLANCE = {
    Surveillance.WATCHING: (dialect.MAV_SEVERITY_INFO, "watching for traffic", 0),
    Surveillance.DEGRADED: (dialect.MAV_SEVERITY_NOTICE, "traffic partly watched", -1),
    Surveillance.UNAVAILABLE: (dialect.MAV_SEVERITY_WARNING, "traffic NOT watched", -2),
}
_ALERTS = (
    (dialect.MAV_SEVERITY_INFO, "no traffic alert"),
    (dialect.MAV_SEVERITY_NOTICE, "traffic"),
    (dialect.MAV_SEVERITY_WARNING, "Traffic"),
    (dialect.MAV_SEVERITY_CRITICAL, "TRAFFIC"),
)


@dataclass(frozen=True, slots=True)
class _Text:
    severity: int  # lower is worse
    time: float
    words: str


class OperatorDisplay:
    """Each subject keeps only its newest text waiting, so the last word is the present state."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._waiting: dict[str, _Text] = {}
        self._said: dict[str, _Text] = {}
        self._shown: dict[str, float] = {}
        self._advisory = "IDLE"
        self._telemetry: str | None = None
        self._unassessed: str | None = None
        self._surveillance: tuple[Surveillance, str | None] = (Surveillance.WATCHING, None)
        self._doubted: set[str] = set()  # keys of the profile
        self._wrong_profile = False
        self._alert: tuple[int, int | None, str | None] = (0, None, None)  # level, track, advice

    def say(self, now: float, subject: str, severity: int, words: str) -> None:
        self._waiting[subject] = _Text(severity, now, words)

    def show_landing(self, now: float, landing: _Message) -> None:
        advisory = "LIKELY" if landing.get("go_around_likely") else landing["advisory"]
        if advisory != self._advisory and advisory in _ADVISORIES:
            severity, words = _ADVISORIES[advisory]
            words, rest = _split(f"{words}: {landing['reason']}")
            self.say(now, "landing", severity, words)
            self._waiting.pop("cause", None)
            if rest and severity <= dialect.MAV_SEVERITY_CRITICAL:
                self.say(now, "cause", dialect.MAV_SEVERITY_NOTICE, _split(rest)[0])
        elif advisory == "IDLE" and not landing.get("not_assessed"):
            self._waiting.pop("landing", None)
        self._advisory = advisory
        self._show_caveats(now, landing)
        self._show_profile(now, landing)
        if self._due(now, "landing"):
            none = advisory == "IDLE" and not (self._telemetry or self._unassessed)
            for name, key in (("LandRisk", "risk_upper"), ("GoArRisk", "go_around_risk_upper")):
                self._value(now, name, NO_LANDING if none else _exponent(landing[key]))

    def _show_caveats(self, now: float, landing: _Message) -> None:
        telemetry, unassessed = landing.get("telemetry"), landing.get("not_assessed")
        if telemetry != self._telemetry:
            severity = dialect.MAV_SEVERITY_WARNING if telemetry else dialect.MAV_SEVERITY_INFO
            words = f"{telemetry}, no advice" if telemetry else "telemetry on time again"
            self.say(now, "telemetry", severity, words)
        if unassessed not in (None, self._unassessed):
            self.say(now, "landing", dialect.MAV_SEVERITY_INFO, f"not assessed: {unassessed}")
        self._telemetry, self._unassessed = telemetry, unassessed

    def _show_profile(self, now: float, landing: _Message) -> None:
        """Each key is named once, and only when nothing else waits to be said."""
        wrong, notes = bool(landing.get("wrong_profile")), landing.get("profile_notes") or {}
        if wrong and not self._wrong_profile:
            self.say(now, "profile", dialect.MAV_SEVERITY_WARNING, "profile is not this aircraft's")
        self._wrong_profile = wrong
        untold = [key for key in notes if key not in self._doubted]
        if untold and not self._waiting:
            words = f"check profile's {untold[0].rpartition('.')[2]}"
            self.say(now, untold[0], dialect.MAV_SEVERITY_NOTICE, words)
            self._doubted.add(untold[0])

    def show_traffic(self, now: float, traffic: TrafficReport, *, with_tracks: bool) -> None:
        self._show_surveillance(now, traffic)
        told = self._alert[1]
        tracks = sorted(traffic.tracks, key=lambda track: (-track.level, track.id != told))
        level = tracks[0].level if tracks else 0
        advice = traffic.guidance.advice if traffic.guidance and level else None
        alert = (level, tracks[0].id if level else None, advice)
        if alert != self._alert:
            severity, words = _ALERTS[level]
            if level:
                words = f"{words} {_whereabouts(tracks[0])}, {advice or _name(tracks[0])}"
            elif all(track.id != told for track in tracks):
                severity, words = dialect.MAV_SEVERITY_WARNING, "traffic LOST from view"
            self.say(now, "traffic", severity, words)
        self._alert = alert
        if self._due(now, "traffic"):
            self._value(now, "Traffic", level or _SURVEILLANCE[traffic.status][2])
            radar_only = [track for track in tracks if track.icao is None]
            for track in radar_only[: _MAX_TRACKS if with_tracks else 0]:
                self._channel.send("ADSB_VEHICLE", **adsb_fields(now, _as_adsb(now, track)))

    def _show_surveillance(self, now: float, traffic: TrafficReport) -> None:
        if (traffic.status, traffic.reason) == self._surveillance:
            return
        self._surveillance = traffic.status, traffic.reason
        severity, words, _ = _SURVEILLANCE[traffic.status]
        self.say(now, "surveillance", severity, words)
        self._waiting.pop("blind spot", None)
        if traffic.reason:
            self.say(now, "blind spot", dialect.MAV_SEVERITY_INFO, _split(traffic.reason)[0])

    def flush(self, now: float) -> None:
        """Send the most urgent text whose turn has come."""
        if not self._waiting:
            return
        self._waiting = {s: t for s, t in self._waiting.items() if now - t.time <= _TEXT_LIFE}
        if any(now - said.time < _SPACING for said in self._said.values()):
            return
        ready = [subject for subject in self._waiting if self._has_turn(now, subject)]
        if not ready:
            return
        subject = min(ready, key=lambda subject: self._waiting[subject].severity)
        text = self._waiting[subject]
        if self._channel.send("STATUSTEXT", severity=text.severity, text=_fit(text.words)):
            del self._waiting[subject]
            self._said[subject] = _Text(text.severity, now, text.words)

    def _has_turn(self, now: float, subject: str) -> bool:
        said = self._said.get(subject)
        worse = said is None or self._waiting[subject].severity < said.severity
        return worse or (said is not None and now - said.time >= _SUBJECT_SPACING)

    def _due(self, now: float, topic: str) -> bool:
        due = now - self._shown.get(topic, -math.inf) >= _DISPLAY_PERIOD
        if due:
            self._shown[topic] = now
        return due

    def _value(self, now: float, name: str, value: float) -> None:
        stamp = int(now * 1000) % 2**32
        self._channel.send("NAMED_VALUE_FLOAT", time_boot_ms=stamp, name=name.encode(), value=value)


def _exponent(risk: float | None) -> float:
    """An unknown risk shows as a certain one."""
    return 0.0 if risk is None else math.log10(max(risk, _LEAST_RISK))


def _name(track: Track) -> str:
    if track.icao is None:
        return track_identity(track.id)[1]
    return track.callsign or f"{track.icao:06X}"


def _whereabouts(track: Track) -> str:
    point = round(track.bearing / math.tau * len(_COMPASS)) % len(_COMPASS)
    return f"{track.range / 1000:.1f} km {_COMPASS[point]}"


def _as_adsb(now: float, track: Track) -> AdsbReport:
    address, callsign = track_identity(track.id)
    return AdsbReport(
        now,
        address,
        track.latitude_deg,
        track.longitude_deg,
        track.altitude,
        course=track.course,
        ground_speed=track.ground_speed,
        climb_rate=track.climb_rate,
        callsign=callsign,
    )


def _split(words: str) -> tuple[str, str]:
    """The whole clauses that fit in one text, and the rest."""
    ends = [end for end in _CLAUSE_END.finditer(words) if end.start() <= _ROOM]
    if len(words) <= _ROOM or not ends:
        return words, ""
    return words[: ends[-1].start()], words[ends[-1].end() :]


def _fit(words: str) -> bytes:
    plain = "".join(c if c.isascii() and c.isprintable() else " " for c in words)
    return (_PREFIX + textwrap.shorten(plain, _ROOM, placeholder="").rstrip(",;:")).encode()
