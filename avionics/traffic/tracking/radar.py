"""Radar tracks: predict, score, assign, update, delete and initiate."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from avionics.arrays import Bools, Floats, Ints
from avionics.compiled import kernel
from avionics.inputs import RadarDetection, RadarScan
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.tracking.aircraft_filter import (
    MODELS,
    TRACK,
    VELOCITY,
    Record,
    Records,
    motion_model,
    predict,
    without_stale,
)
from avionics.traffic.tracking.association import GATE, assign, expect, misassociation_bounds, score
from avionics.traffic.tracking.contacts import (
    CONTACT,
    NO_ICAO,
    RADAR,
    pair_up,
    project,
    time_to_reach,
)
from avionics.traffic.tracking.own_ship import Moment
from avionics.traffic.tracking.radar_model import (
    AZIMUTH,
    ELEVATION,
    RANGE,
    initiate,
    pose_of,
    update,
)

ASSOCIATION_MEMORY = 15.0  # s; a scan's risk is charged for between one and two of these

_FASTEST_RANGE_RATE = 1000.0  # m/s
_FURTHEST = 3.0  # times the stated range
_RANGE_RATE_EXTENT = 400.0  # m/s over which clutter is spread
_NEW_AIRCRAFT = 0.01  # a scan
_LEAST_MISSED = 0.01  # no radar is believed to be better than this
_TENTATIVE_MISSES = 2
_OWN_VELOCITY_MEMORY = 1.0  # s over which the own velocity's error changes


@kernel
def _predict_all(
    tracks: Records, time: float, motion: Floats, own_covariance: Floats, forget: bool
) -> None:
    """Errors in the own velocity make the dead-reckoned frame, and so every track, wander."""
    for index in range(len(tracks)):
        track = tracks[index]
        exposure = 2 * _OWN_VELOCITY_MEMORY * (time - track.time)
        track.unseen += time - track.time
        predict(track, time, motion)
        for model in range(MODELS):
            for i in range(3):
                for j in range(3):
                    wander = exposure * own_covariance[VELOCITY + i, VELOCITY + j]
                    track.covariance[model, i, j] += wander
        if forget:
            track.association_risk[0], track.association_risk[1] = 0.0, track.association_risk[0]


@kernel
def _update_all(
    tracks: Records,
    chosen: Ints,
    detections: Floats,
    pose: Floats,
    noise: Floats,
    expected: Floats,
    risks: Floats,
    view: Floats,
    missed: float,
) -> Bools:
    """Returns which detections no track took."""
    spare = np.full(len(detections), True)
    for index in range(len(tracks)):
        track = tracks[index]
        if len(detections):
            track.association_risk[0] += risks[index]
        if chosen[index] >= 0:
            track.hidden_risk = (1 - (1 - missed) ** 2) ** track.hits
            update(track, detections[chosen[index]], pose, noise)
            spare[chosen[index]] = False
            continue
        track.misses += 1
        for row in (RANGE, AZIMUTH, ELEVATION):
            if abs(expected[index, row]) > view[row]:
                track.unseen = 0.0
    return spare


@kernel
def _review(tracks: Records, timeout: float, hits: int) -> tuple[Bools, int, int]:
    """Which tracks live on, how many do not, and how many are ready to be confirmed."""
    alive, ended, ready = np.empty(len(tracks), np.bool), 0, 0
    for index in range(len(tracks)):
        track = tracks[index]
        if track.id:
            alive[index] = track.threat or track.unseen <= timeout
        else:
            alive[index] = track.misses < _TENTATIVE_MISSES
        ended += not alive[index]
        ready += track.id == 0 and track.hits >= hits
    return alive, ended, ready


class RadarTracker:
    def __init__(
        self, settings: TrafficSettings, alerter: int, ids: Iterator[int], counts: Counter[str]
    ) -> None:
        self.tracks: Records = np.zeros(0, TRACK)
        self.last_scan: float | None = None
        self._settings = radar = settings.radar
        self._capacity, self._alerter = settings.capacity, alerter
        self._ids, self._counts = ids, counts
        self._motion = motion_model(settings.intruders)
        self._view = np.array([radar.max_range, radar.azimuth_limit, radar.elevation_limit])
        self._extent = np.append(self._view * (1, 2, 2), _RANGE_RATE_EXTENT)
        self._missed = 1 - radar.detection_probability
        odds_of_a_miss = max(self._missed, _LEAST_MISSED) / radar.detection_probability
        self._strays = (radar.false_alarms + _NEW_AIRCRAFT) * odds_of_a_miss

    def scan(self, scan: RadarScan, moment: Moment) -> None:
        if self.last_scan is not None and scan.time <= self.last_scan:
            self._counts["radar_scans_out_of_order"] += 1
            return
        own, radar = moment.own, self._settings
        assert own.attitude is not None
        forget = scan.time // ASSOCIATION_MEMORY != (self.last_scan or 0) // ASSOCIATION_MEMORY
        self.last_scan = scan.time
        self.expire(scan.time)
        detections, size = self._screen(scan.detections)
        lead = float(scan.time - own.time)
        pose = pose_of(
            moment.reckoned, own.velocity, _floats(own.attitude), _floats(own.angular_rate), lead
        )
        noise, tracks = self._noise(moment, lead), self.tracks

        _predict_all(tracks, float(scan.time), self._motion, own.covariance, forget)
        expected, roots = expect(tracks, pose, noise)
        chosen = assign(score(tracks, expected, roots, detections, self._extent, self._strays))
        risks = misassociation_bounds(
            expected, roots, size, self._extent, radar.false_alarms, self._missed
        )
        spare = _update_all(
            tracks, chosen, detections, pose, noise, expected, risks, self._view, self._missed
        )
        if spare.any():
            born = np.zeros(np.count_nonzero(spare), TRACK)
            born["icao"], born["alerter"], born["flags"] = NO_ICAO, self._alerter, RADAR
            born["hidden_risk"] = 1.0
            initiate(born, float(scan.time), detections[spare], pose, noise, self._motion)
            self.tracks = np.concatenate([tracks, born], dtype=TRACK)
        alive, ended, ready = _review(self.tracks, radar.timeout, radar.confirmation_hits)
        if ended:
            self.tracks = self.tracks[alive]
        if ready:
            self._confirm(scan.time, moment)
        if len(self.tracks) > self._capacity:
            self._shed(scan.time, moment)

    def expire(self, now: float) -> None:
        self.tracks = without_stale(self.tracks, now - self._settings.blind_timeout)

    def contacts(self, tracks: Records, now: float, moment: Moment) -> Records:
        """The own position's error cancels from a radar track, but its velocity's does not."""
        own = moment.own
        covariance = np.zeros((6, 6))
        covariance[VELOCITY:, VELOCITY:] = own.covariance[VELOCITY:, VELOCITY:]
        contacts = np.empty(len(tracks), CONTACT)
        state, coasting_after = _reckoned_state(moment, now), self._settings.silent_after
        project(tracks, contacts, float(now), self._motion, state, covariance, coasting_after)
        return contacts

    def _screen(self, detections: tuple[RadarDetection, ...]) -> tuple[Floats, int]:
        """The possible detections as rows, and how many measurements all of them have."""
        furthest = _FURTHEST * self._settings.max_range
        rows = [
            (each.range, each.azimuth, each.elevation, each.range_rate)
            for each in detections
            if 0 < each.range <= furthest
            and abs(each.azimuth) <= math.tau
            and abs(each.elevation) < math.pi / 2
            and abs(each.range_rate or 0) <= _FASTEST_RANGE_RATE
        ]
        self._counts["radar_detections_impossible"] += len(detections) - len(rows)
        if (excess := len(rows) - 2 * self._capacity) > 0:
            self._counts["radar_detections_shed"] += excess
            rows = sorted(rows, key=lambda row: row[0])[:-excess]
        size = 3 if any(row[-1] is None for row in rows) else 4
        return np.array(rows, dtype=float).reshape(-1, 4), size

    def _noise(self, moment: Moment, lead: float) -> Floats:
        radar, own = self._settings, moment.own
        swing = math.hypot(*own.angular_rate) * math.hypot(radar.timing_sigma, lead / 2)
        pointing = radar.attitude_sigma**2 + swing**2
        own_speed = max(own.covariance[3, 3], own.covariance[4, 4])
        return np.array(
            [
                radar.range_sigma**2,
                radar.azimuth_sigma**2 + pointing,
                radar.elevation_sigma**2 + pointing,
                radar.range_rate_sigma**2 + own_speed,
            ]
        )

    def _confirm(self, now: float, moment: Moment) -> None:
        """A new track that matches a fading one is the same aircraft found again."""
        tracks = self.tracks
        confirmed = tracks["id"] > 0
        ready = np.flatnonzero(~confirmed & (tracks["hits"] >= self._settings.confirmation_hits))
        fading = np.flatnonzero(confirmed & (tracks["misses"] >= _TENTATIVE_MISSES))
        new, old = (self.contacts(tracks[each], now, moment) for each in (ready, fading))
        found = []
        for index, contact, partner in zip(ready, new, pair_up(new, old, 0), strict=True):
            if partner >= 0 and _could_have_flown(tracks[fading[partner]], old[partner], contact):
                tracks["id"][index] = old["id"][partner]
                found.append(fading[partner])
            else:
                tracks["id"][index] = next(self._ids)
        self.tracks = np.delete(tracks, found)

    def _shed(self, now: float, moment: Moment) -> None:
        """Tentative tracks have a quota of their own, so that clutter pushes out no aircraft."""
        order = np.argsort(time_to_reach(self.tracks, float(now), _reckoned_state(moment, now)))
        confirmed = self.tracks["id"][order] > 0
        shed = order[confirmed][self._capacity :]
        unborn = order[~confirmed][self._capacity :]
        self._counts["tracks_shed"] += len(shed)
        self._counts["radar_detections_shed"] += len(unborn)
        if len(shed) or len(unborn):
            self.tracks = np.delete(self.tracks, np.concatenate([shed, unborn]))


def _could_have_flown(track: Record, expected: Record, found: Record) -> bool:
    """Whether `found` is no further from the silent track than that has flown since its fix.

    A long silence widens a gate to the whole sky, and another aircraft must not replace a threat.
    """
    flown = math.hypot(*track["fix"][VELOCITY:]) * expected["age"]
    error = GATE * math.sqrt(np.trace((track["fix_covariance"] + found["covariance"])[:3, :3]))
    return bool(math.dist(expected["state"][:3], found["state"][:3]) <= flown + error)


def _floats(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    """A whole number among them would make the kernel compile again."""
    return float(vector[0]), float(vector[1]), float(vector[2])


def _reckoned_state(moment: Moment, now: float) -> Floats:
    own = moment.own
    return np.concatenate([moment.reckoned + own.velocity * (now - own.time), own.velocity])
