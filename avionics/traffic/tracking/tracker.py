"""Both sensors' tracks as one set of contacts, with one id an aircraft."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from avionics.arrays import Bools
from avionics.inputs import AdsbReport, RadarScan
from avionics.navigation.belief import OwnShip
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.tracking.adsb import AdsbTracker
from avionics.traffic.tracking.aircraft_filter import Records, move_frame
from avionics.traffic.tracking.contacts import COASTING, CONTACT, merge, pair_up
from avionics.traffic.tracking.own_ship import Moment, OwnShipHistory, frame_change
from avionics.traffic.tracking.radar import RadarTracker

_TOGETHER = 3.0  # s within which two sensors count as having fallen silent at once


class Tracker:
    """Each sensor keeps its own tracks, so the errors of one never corrupt the other's."""

    def __init__(self, settings: TrafficSettings, counts: Counter[str]) -> None:
        self._ids, self._counts = itertools.count(1), counts
        alerter = list(settings.all_alerters()).index(settings.radar_alerter or settings.alerter)
        self.radar = RadarTracker(settings, alerter, self._ids, counts)
        self.adsb = AdsbTracker(settings, self._ids, counts)
        self._history = OwnShipHistory()

    def update(
        self, own: OwnShip, scans: Sequence[RadarScan], reports: Sequence[AdsbReport]
    ) -> None:
        last = self._history.latest
        if last and last.own.frame is not own.frame:
            rotation, shift = frame_change(last.own, own)
            move_frame(self.adsb.tracks, rotation, shift)
            move_frame(self.radar.tracks, rotation, last.reckoned - rotation @ last.reckoned)
        self._history.add(own)
        for scan in scans:
            if moment := self._history.nearest(scan.time):
                self.radar.scan(scan, moment)
            else:
                self._counts["radar_scans_without_attitude"] += 1
        if reports:
            self.adsb.receive(reports, own, self._history)

    def steadied(self, own: OwnShip) -> OwnShip:
        """The own ship to predict from. That of an encounter file flies through no gusts."""
        return own if self.adsb.heard_exact else self._history.steadied(own)

    def contacts_at(self, now: float, own: OwnShip) -> Records:
        """The confirmed contacts at `now`. `own` is the last update's own ship, steadied."""
        latest = self._history.latest
        assert latest is not None
        moment = Moment(own, latest.reckoned)
        self.radar.expire(now)
        self.adsb.expire(now)
        if not len(self.radar.tracks):
            return self.adsb.contacts(now, own)
        seen = self.radar.contacts(self.radar.tracks, now, moment)
        confirmed = np.flatnonzero(seen["id"])
        if len(confirmed) < len(seen):
            seen = seen[confirmed]
        if not len(self.adsb.tracks):
            return seen
        told = self.adsb.contacts(now, own)
        partners = pair_up(seen, told, COASTING)  # a silent track's gate admits any aircraft
        self._share_ids(seen, told, partners.tolist())
        self.radar.tracks["id"][confirmed] = seen["id"]
        merge(seen, told, partners)
        return np.concatenate([told, seen[partners < 0]], dtype=CONTACT)

    def keep(self, now: float, contacts: Records, threats: Bools) -> None:
        """Let the tracks of those contacts that are threats outlive their timeouts.

        That excludes a track which fell silent while the other sensor still held the aircraft.
        """
        ids, ages = contacts["id"][threats].tolist(), contacts["age"][threats].tolist()
        heard = {key: now - age for key, age in zip(ids, ages, strict=True)}
        for tracks in (self.radar.tracks, self.adsb.tracks):
            rows = zip(tracks["id"].tolist(), tracks["seen"].tolist(), strict=True)
            tracks["threat"] = [seen > heard.get(key, math.inf) - _TOGETHER for key, seen in rows]

    def _share_ids(self, seen: Records, told: Records, partners: list[int]) -> None:
        """A pair takes the older id. When it parts, the id stays with the transponder."""
        seen_ids, told_ids = seen["id"].tolist(), told["id"].tolist()
        taken = set(told_ids)
        for index, partner in enumerate(partners):
            if partner < 0:
                if seen_ids[index] in taken:
                    seen_ids[index] = next(self._ids)
            elif seen_ids[index] < told_ids[partner] and seen_ids[index] not in taken:
                told["id"][partner] = seen_ids[index]
                self.adsb.rename(partner, seen_ids[index])
            else:
                seen_ids[index] = told_ids[partner]
        seen["id"] = seen_ids
