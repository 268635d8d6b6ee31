"""ADS-B tracks: one an address, from the reports that are possible, fresh and not our own."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint
from avionics.inputs import AdsbReport
from avionics.navigation.belief import OwnShip
from avionics.traffic.behaviour.habits import CATEGORIES
from avionics.traffic.settings import HIGHEST_ADDRESS, TrafficSettings
from avionics.traffic.tracking.adsb_filter import adsb_model, update_all
from avionics.traffic.tracking.aircraft_filter import (
    TRACK,
    UP,
    Records,
    motion_model,
    without_stale,
)
from avionics.traffic.tracking.altitudes import Altimetry
from avionics.traffic.tracking.contacts import (
    ADSB,
    CONTACT,
    DISPUTED,
    EXACT,
    MAYBE_ON_GROUND,
    NO_ALTITUDE,
    NO_DATUM,
    ON_GROUND,
    project,
    time_to_reach,
)
from avionics.traffic.tracking.own_ship import OwnShipHistory

_FASTEST, _STEEPEST = 1000.0, 200.0  # m/s
_FURTHEST = 600e3  # m; beyond the radio horizon of any pair of aircraft
_REMEMBERED = 10  # addresses, as a multiple of the capacity

_STATIONARY = 1.0  # m/s
_LONGEST_REPEAT = 6.0  # s; ArduPlane repeats a silent aircraft for five
_TAKING_OFF, _TAXIING = 25.0, 15.0  # m/s
_GROUND_CLEARANCE, _ALOFT = 15.0, 100.0  # m

_ECHO_DISTANCE, _ECHO_HEIGHT, _ECHO_SPEED = 30.0, 40.0, 5.0
_ECHO_REACH = 6.0  # s of our own flight; a report further off is no late echo
_ECHO_MATCH, _SURELY_ECHO, _SURELY_OTHER = 2, 4, -4  # a match's score, and the score's limits


@dataclass(frozen=True, slots=True)
class ExactReport(AdsbReport):
    """A state that is known without error, as in an encounter file. It is not filtered."""

    alerter: str | None = None  # in place of the profile's


@dataclass(slots=True)
class _Sender:
    """Outlives its track, so that a frozen feed starts no new one and an id comes back."""

    id: int = 0
    callsign: str | None = None
    place: tuple[float, float] | None = None
    moved: float = -math.inf
    used: float = -math.inf
    echo_score: int = 0


class AdsbTracker:
    def __init__(self, settings: TrafficSettings, ids: Iterator[int], counts: Counter[str]) -> None:
        self.tracks: Records = np.zeros(0, TRACK)
        self.last_report: float | None = None
        self.heard_exact = False
        self.altimetry = Altimetry(settings.adsb)
        self._settings, self._capacity = settings.adsb, settings.capacity
        self._alerters = {name: index for index, name in enumerate(settings.all_alerters())}
        self._alerter = self._alerters[settings.alerter]
        self._ids, self._counts = ids, counts
        self._sensor, self._motion = adsb_model(settings.adsb), motion_model(settings.intruders)
        self._senders: dict[int, _Sender] = {}

    def callsign(self, icao: int) -> str | None:
        return self._senders[icao].callsign if icao in self._senders else None

    def rename(self, index: int, track_id: int) -> None:
        self.tracks["id"][index] = track_id
        self._sender(int(self.tracks["icao"][index])).id = track_id

    def receive(self, reports: Sequence[AdsbReport], own: OwnShip, history: OwnShipHistory) -> None:
        accepted, rows = [], []
        for report in reports:
            row = self._screen(report, own, history)
            if isinstance(row, str):
                self._counts[row] += 1
            else:
                accepted.append(report)
                rows.append(row)
        if not rows:
            return
        self.expire(own.time)
        indices = self._track_indices(accepted)
        self.tracks["category"][indices] = [CATEGORIES[each.category] for each in accepted]
        jumps, spikes = update_all(
            self.tracks, np.array(indices), np.array(rows, float), self._sensor, self._motion
        )
        self._counts["adsb_position_jumps"] += jumps
        self._counts["adsb_altitude_spikes"] += spikes
        if (excess := len(self.tracks) - self._capacity) > 0:
            times = time_to_reach(self.tracks, float(own.time), _state(own, own.time))
            self.tracks = np.delete(self.tracks, np.argsort(times)[-excess:])
            self._counts["tracks_shed"] += excess

    def expire(self, now: float) -> None:
        self.tracks = without_stale(self.tracks, now - self._settings.timeout)

    def contacts(self, now: float, own: OwnShip) -> Records:
        flags, altitudes = self.tracks["flags"], self.tracks["fix"][:, UP]
        flags[(altitudes < self.altimetry.lowest(own)) & (flags & EXACT == 0)] |= NO_ALTITUDE
        contacts = np.empty(len(self.tracks), CONTACT)
        state, stale = _state(own, now), self._settings.silent_after
        project(self.tracks, contacts, float(now), self._motion, state, own.covariance, stale)
        return contacts

    def _sender(self, icao: int) -> _Sender:
        sender = self._senders.pop(icao) if icao in self._senders else _Sender()
        self._senders[icao] = sender
        if len(self._senders) > _REMEMBERED * self._capacity:
            del self._senders[next(iter(self._senders))]
        return sender

    def _screen(
        self, report: AdsbReport, own: OwnShip, history: OwnShipHistory
    ) -> tuple[float, ...] | str:
        """The report as a row for the filter, or the counter of the reason to drop it."""
        if not _possible(report):
            return "adsb_impossible"
        if report.icao == self._settings.own_icao:
            return "adsb_own_echo"
        sender = self._sender(report.icao)
        sender.callsign = report.callsign or sender.callsign
        exact = isinstance(report, ExactReport)
        if report.time <= sender.used or (not exact and _repeats(report, sender)):
            return "adsb_repeated"
        altitude, bias, converted = self.altimetry.of(report, history.pressure_offset)
        point = GeoPoint(report.latitude_deg, report.longitude_deg, altitude)
        east, north, _ = own.frame.position(point).tolist()
        if not math.hypot(east - own.position.item(0), north - own.position.item(1)) < _FURTHEST:
            return "adsb_impossible"
        state = (east, north, altitude, *_velocity(report, own.frame.convergence(point)))
        if not exact and _is_echo(sender, state, bias, history):
            return "adsb_own_echo"
        sender.used = report.time
        self.last_report = max(report.time, self.last_report or report.time)
        if exact and not math.isnan(sum(state)):
            self.heard_exact = True
            return (*state, report.time, 0.0, ADSB | EXACT)
        known = own.height is not None and converted
        height = altitude - own.position.item(2) + (own.height or 0.0) if known else math.nan
        flags = ADSB | (0 if converted else NO_DATUM) | _ground_flags(report, height)
        return (*state, report.time, bias, flags)

    def _track_indices(self, reports: list[AdsbReport]) -> list[int]:
        places = dict(zip(self.tracks["icao"].tolist(), range(len(self.tracks)), strict=True))
        new = {report.icao: report for report in reports if report.icao not in places}
        if new:
            born = np.zeros(len(new), TRACK)
            for track, (icao, report) in zip(born, new.items(), strict=True):
                sender = self._sender(icao)
                sender.id = sender.id or next(self._ids)
                named = report.alerter if isinstance(report, ExactReport) else None
                track["id"], track["icao"] = sender.id, icao
                track["alerter"] = self._alerters.get(named or "", self._alerter)
                places[icao] = len(places)
            self.tracks = np.concatenate([self.tracks, born], dtype=TRACK)
        return [places[report.icao] for report in reports]


def _state(own: OwnShip, now: float) -> Floats:
    return np.concatenate([own.position + own.velocity * (now - own.time), own.velocity])


def _possible(report: AdsbReport) -> bool:
    """Written so that a NaN fails. Receivers send 0°, 0° for a position they do not have."""
    return (
        0 <= report.icao <= HIGHEST_ADDRESS
        and math.isfinite(report.time)
        and abs(report.latitude_deg) <= 90
        and abs(report.longitude_deg) <= 180
        and (report.latitude_deg, report.longitude_deg) != (0, 0)
        and math.isfinite(report.altitude or 0)
        and 0 <= (report.ground_speed or 0) <= _FASTEST
        and abs(report.climb_rate or 0) <= _STEEPEST
        and abs(report.course or 0) <= math.tau
    )


def _repeats(report: AdsbReport, sender: _Sender) -> bool:
    """Whether an aircraft that is moving is reported where it was before."""
    place = (report.latitude_deg, report.longitude_deg)
    if place != sender.place:
        sender.place, sender.moved = place, report.time
        return False
    if report.ground_speed is None:
        return report.time - sender.moved < _LONGEST_REPEAT
    return report.ground_speed > _STATIONARY


def _velocity(report: AdsbReport, convergence: float) -> tuple[float, float, float]:
    climb = math.nan if report.climb_rate is None else report.climb_rate
    if report.ground_speed == 0:
        return 0.0, 0.0, climb
    if report.course is None or report.ground_speed is None:
        return math.nan, math.nan, climb
    course = report.course - convergence
    return report.ground_speed * math.sin(course), report.ground_speed * math.cos(course), climb


def _is_echo(
    sender: _Sender, state: tuple[float, ...], bias: float, history: OwnShipHistory
) -> bool:
    """Our transponder flies our own recent path from the moment it is first heard.

    An aircraft that has once been clearly elsewhere is never taken for an echo, however close
    it comes.
    """
    if sender.echo_score <= _SURELY_OTHER:
        return False
    score = -1
    for own in history.recent():
        distance = math.dist(state[:2], own.position[:2].tolist())
        if distance > _ECHO_DISTANCE + _ECHO_REACH * math.hypot(*own.velocity[:2].tolist()):
            score = _SURELY_OTHER
            break
        # A comparison with NaN is false, so what is not reported does not count against a match.
        if distance < _ECHO_DISTANCE and not (
            abs(state[2] - own.position[2]) > _ECHO_HEIGHT + 2 * bias
            or math.dist(state[3:5], own.velocity[:2].tolist()) > _ECHO_SPEED
        ):
            score = _ECHO_MATCH
            break
    sender.echo_score = min(sender.echo_score + score, _SURELY_ECHO)
    return sender.echo_score > 0


def _ground_flags(report: AdsbReport, height: float) -> int:
    """Only its own word, or a known height, puts an aircraft on the ground. NaN is no height."""
    if report.on_ground:
        if (report.ground_speed or 0) >= _TAKING_OFF:
            return 0
        return DISPUTED if height > _ALOFT else ON_GROUND  # on a hill, or a stuck switch
    slow = report.ground_speed is not None and report.ground_speed < _TAXIING
    return MAYBE_ON_GROUND if slow and height < _GROUND_CLEARANCE else 0
