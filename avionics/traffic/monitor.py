"""Detect and avoid as the processor drives it: feed, step, read."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from avionics.arrays import Floats
from avionics.inputs import AdsbReport, FlightPhase, FlightStatus, Input, RadarScan
from avionics.navigation.belief import OwnShip
from avionics.traffic.alerts.levels import Alerts
from avionics.traffic.guidance.adviser import Adviser, Alternative
from avionics.traffic.report import LostTrack, Manoeuvre, Surveillance, Track, TrafficReport
from avionics.traffic.risk.assessment import TrafficRisks
from avionics.traffic.risk.threats import RiskModel, Screening, TrafficSnapshot, straight_on
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.track_report import describe
from avionics.traffic.tracking.aircraft_filter import Records
from avionics.traffic.tracking.own_ship import clearance, is_finite
from avionics.traffic.tracking.tracker import Tracker
from avionics.traffic.well_clear import NONE

_OWN_SHIP_VALIDITY = 2.0  # s
_GPS_SILENCE = 3.0  # s
_ANNOUNCED_FOR = 5.0  # s that a lost track, or a dropped input, stays in the report
_NO_RISKS = TrafficRisks(-math.inf, {}, {})
_BLIND_SPOTS = {  # counters whose rise means that an aircraft may be missing
    "tracks_shed": "too many aircraft; the least threatening are shed",
    "radar_detections_shed": "too many radar echoes; some are shed",
    "radar_detections_impossible": "the radar reports impossible detections",
}


class TrafficMonitor:
    def __init__(self, settings: TrafficSettings, *, in_flight: bool = True) -> None:
        """Unless the aircraft is known to be `in_flight`, no turn is advised until its phase is."""
        self._settings = settings
        self._counts: Counter[str] = Counter()
        self._tracker = Tracker(settings, self._counts)
        self._alerts = Alerts(settings)
        self._adviser = Adviser(settings.guidance, self._alerts.table)
        self._adviser.phase_known = in_flight
        self._risk_model = RiskModel(settings)
        self._own: OwnShip | None = None
        self._on_ground = False
        self._radar_heard: float | None = None
        self._rises = dict.fromkeys(_BLIND_SPOTS, (0, -math.inf))  # to what count, and when
        self._risks = _NO_RISKS
        self._report: TrafficReport | None = None

    def update(self, now: float, own: OwnShip | None, inputs: Sequence[Input]) -> None:
        if own is not None and not is_finite(own):  # every comparison with it would say "clear"
            own = None
        self._own = own
        scans, reports, phase_known = [], [], False
        for item in inputs:
            if isinstance(item, AdsbReport):
                reports.append(item)
            elif isinstance(item, RadarScan):
                scans.append(item)
                self._radar_heard = now
            elif isinstance(item, FlightStatus):
                self._on_ground = item.phase is FlightPhase.ON_GROUND
                phase_known |= item.phase is not FlightPhase.UNKNOWN
            self._tracker.adsb.altimetry.learn(item, own)
        if own is not None:
            self._tracker.update(own, scans, reports)
        elif scans or reports:
            self._counts["traffic_without_own_ship"] += len(scans) + len(reports)
        if not self._adviser.phase_known and (phase_known or self._tracker.adsb.heard_exact):
            self._adviser.phase_known = True
            self._adviser.withdraw()  # it was chosen without the turns
        if scans or reports:
            for name, (count, _) in self._rises.items():
                if self._counts[name] > count:
                    self._rises[name] = (self._counts[name], now)

    def snapshot(self, now: float) -> TrafficSnapshot | None:
        """None while no aircraft is tracked."""
        own = self._usable_own_ship(now)
        if own is None or not len(contacts := self._tracker.contacts_at(now, own)):
            return None
        return TrafficSnapshot(now, contacts, own.velocity, clearance(own))

    def alternatives(self) -> tuple[Alternative, ...]:
        """The manoeuvres worth weighing at the last report, the one it would advise first."""
        return self._adviser.alternatives()

    def prefer(self, alternative: Alternative) -> None:
        """Advise a manoeuvre to that side, unless another is already being flown."""
        self._adviser.prefer(alternative)

    def accept(self, risks: TrafficRisks) -> None:
        if risks.time >= self._risks.time:
            self._risks = risks

    def report(self, now: float) -> TrafficReport:
        """Each new `now` is one update of the alerts' M of N."""
        if self._report is None or self._report.time != now:
            self._report = self._compose(now)
        return self._report

    def advise(self, now: float) -> tuple[int, Manoeuvre | None]:
        """In place of a report, only its highest level and its manoeuvre, which cost far less."""
        own = self._usable_own_ship(now)
        if own is None:
            self._adviser.withdraw()
            return NONE, None
        contacts, verdicts = self._alert(now, own)
        manoeuvre, _ = self._adviser.advise(now, own, _north(own), contacts, verdicts)
        return max(verdicts["shown"].tolist(), default=NONE), manoeuvre

    def counters(self) -> dict[str, int]:
        return dict(+self._counts)

    def _compose(self, now: float) -> TrafficReport:
        own = self._usable_own_ship(now)
        status, reason = self._status(now, own)
        tracks: list[Track] = []
        guidance, tentative = None, self._tracker.radar.tracks["id"].tolist().count(0)
        if own is not None:
            contacts, verdicts = self._alert(now, own)
            north = _north(own)
            fresh = now - self._risks.time <= self._settings.risk.validity
            tracks = describe(
                own,
                north,
                contacts,
                verdicts,
                self._screen(now, contacts, own),
                self._risks if fresh else _NO_RISKS,
                self._alerts.most_association_risk,
                self._tracker.adsb.callsign,
            )
            if not self._on_ground and (tracks or status is not Surveillance.UNAVAILABLE):
                guidance = self._adviser.guide(now, own, north, contacts, verdicts)
        if guidance is None:
            self._adviser.withdraw()
        lost = self._lost(now, tracks)
        return TrafficReport(now, status, reason, tuple(tracks), tentative, lost, guidance)

    def _alert(self, now: float, own: OwnShip) -> tuple[Records, Records]:
        """The contacts and their verdicts."""
        contacts = self._tracker.contacts_at(now, own)
        verdicts = self._alerts.update(now, contacts, own)
        self._tracker.keep(now, contacts, verdicts["threat"])
        return contacts, verdicts

    def _usable_own_ship(self, now: float) -> OwnShip | None:
        if self._own is None or now - self._own.time > _OWN_SHIP_VALIDITY:
            return None
        return self._tracker.steadied(self._own)

    def _screen(self, now: float, contacts: Records, own: OwnShip) -> Floats:
        """For each loss of well clear a guess, and its bound if it will never be sampled."""
        snapshot = TrafficSnapshot(now, contacts, own.velocity, clearance(own))
        path = straight_on(own.velocity, snapshot.clearance, self._settings.risk.horizon)
        first = Screening(self._risk_model, snapshot, path)
        return np.column_stack([first.guesses, np.where(first.remote, first.bounds, math.nan)])

    def _lost(self, now: float, tracks: list[Track]) -> tuple[LostTrack, ...]:
        if self._report is None:
            return ()
        held = {track.id for track in tracks}
        gone = [track for track in self._report.tracks if track.id not in held]
        if gone:
            addresses = {track.icao for track in tracks} - {None}
            gone = [track for track in gone if track.icao not in addresses]  # merely renamed
            self._counts["tracks_lost"] += len(gone)
        return (
            *(t for t in self._report.lost if now - t.time < _ANNOUNCED_FOR and t.id not in held),
            *(LostTrack(track.id, track.icao, track.level, now) for track in gone),
        )

    def _status(self, now: float, own: OwnShip | None) -> tuple[Surveillance, str | None]:
        if own is None:
            return Surveillance.UNAVAILABLE, "the own ship's position is not known"
        radar, adsb = self._settings.radar, self._settings.adsb
        scanned, reported = self._tracker.radar.last_scan, self._tracker.adsb.last_report
        scanning = scanned is not None and now - scanned <= radar.silent_after
        receiving = reported is not None and now - reported <= adsb.silent_after
        problems = []
        if self._radar_heard is not None and not scanning:
            silent = now - self._radar_heard > radar.silent_after
            problems.append("the radar is silent" if silent else "radar scans have no attitude")
        elif radar.required and not scanning:
            problems.append("the radar has not been heard")
        if reported is not None and not receiving:
            problems.append("ADS-B is silent: no aircraft in range, or no receiver")
        if not (scanning or receiving):
            return Surveillance.UNAVAILABLE, "; ".join(problems) or "no radar or ADS-B heard yet"
        if own.gps_age > _GPS_SILENCE:
            problems.append("the own ship has no GPS")
        for name, (_, rose) in self._rises.items():
            if now - rose < _ANNOUNCED_FOR:
                problems.append(_BLIND_SPOTS[name])
        if problems:
            return Surveillance.DEGRADED, "; ".join(problems)
        return Surveillance.WATCHING, None


def _north(own: OwnShip) -> float:
    """What to add to a bearing in the own ship's frame to make it true."""
    return own.frame.convergence(own.frame.point(own.position))
