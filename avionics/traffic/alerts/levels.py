"""Alert levels with integrity and continuity (Jamoom 3 to 5), and their filtering over time."""

import math
from collections import deque

import numpy as np
from scipy.special import ndtr, ndtri

from avionics.arrays import Floats, Vector
from avionics.compiled import inlined, kernel
from avionics.navigation.belief import OwnShip
from avionics.traffic.alerts.hazard import continuity_coefficients, integrity_coefficients
from avionics.traffic.settings import LOOK_AHEAD, HysteresisSettings, TrafficSettings
from avionics.traffic.tracking.aircraft_filter import Record, Records
from avionics.traffic.tracking.contacts import (
    MAYBE_ON_GROUND,
    ON_GROUND,
    position_of,
    variance_ahead,
    velocity_of,
)
from avionics.traffic.tracking.own_ship import clearance
from avionics.traffic.well_clear import (
    ALERTING_TIME,
    CORRECTIVE,
    EARLY_TIME,
    NONE,
    PREVENTIVE,
    STILL,
    WARNING,
    Buffers,
    Volume,
    horizontal_span,
    loss_span,
    lost_within,
    threshold_table,
    volume_of,
)

_LONGEST_GAP = 5.05  # s between updates, after which an alert's history is dropped
_LEAST_BUDGET = 1e-3  # of the integrity budget, so that k stays finite when it is spent
_ROUNDING = 1e-4  # s

Descent = tuple[float, float]  # the own ship's sink rate, and its clearance
Drift = tuple[float, float]  # across the relative track, and vertically

VERDICT = np.dtype(
    [
        ("sensed", "i8"),  # with the thresholds widened by kσ, up to the operational limit
        ("possible", "i8"),  # with all of kσ: no higher level is true, within integrity
        ("certain", "i8"),  # this level is no false alert, within continuity
        ("held", "i8"),  # of the levels shown before, the highest that a drift could bring back
        ("shown", "i8"),  # after filtering over time
        ("buffers", "f8", (4, 3)),  # by level, as used for `sensed`
        ("protection", "f8", (3,)),  # of the corrective level: tau, miss distance, height
        ("weakest", "i8"),  # the hazard state that is furthest beyond its limit
        ("time_to_loss", "f8"),
        ("time_to_pass", "f8"),  # until it is opening, and outside every volume
        ("threat", "?"),  # it alerts or will lose well clear, and has yet to pass
    ],
    align=True,
)


@inlined
def _sigmas(contact: Record, volume: Volume, time: float, k: float) -> Buffers:
    """Of the hazard states in metres, each at the latest time at which it can matter.

    Along the relative track stands for modified tau, which has no bounded sigma at slow closure.
    """
    (x, y, _), (vx, vy, _) = position_of(contact), velocity_of(contact)
    covariance = contact.covariance
    speed, distance = math.sqrt(vx**2 + vy**2), math.sqrt(x**2 + y**2)
    if speed >= STILL:
        east, north = vx / speed, vy / speed
    else:
        east, north = (x / distance, y / distance) if distance > 0 else (1.0, 0.0)
    speed = max(speed, STILL)
    extra_closure = k * math.sqrt(covariance[3, 3] + covariance[4, 4])
    closest = max((extra_closure * distance - x * vx - y * vy) / speed**2, 0.0)
    gone, latest = closest + volume[0] / speed, time + volume[2]
    return (
        math.sqrt(variance_ahead(covariance, (east, north, 0.0), min(gone, latest))),
        math.sqrt(variance_ahead(covariance, (north, -east, 0.0), min(closest, latest))),
        math.sqrt(variance_ahead(covariance, (0.0, 0.0, 1.0), min(gone, time))),
    )


@inlined
def _tuple(values: Floats) -> Buffers:
    return values[0], values[1], values[2]


@kernel
def _time_to_loss(
    position: Vector, velocity: Vector, volume: Volume, buffers: Buffers, descent: Descent
) -> float:
    """The sooner of two: if the own ship holds its descent, and if the ground ends it.

    The first still counts, because the ground ahead may fall away.
    """
    enter, leave = loss_span(position, velocity, volume, buffers)
    soonest, (sink, depth) = enter if enter < leave else math.inf, descent
    if sink > 0 and depth < sink * min(soonest, LOOK_AHEAD):
        position = position[0], position[1], position[2] + depth
        velocity = velocity[0], velocity[1], velocity[2] - sink
        enter, leave = loss_span(position, velocity, volume, buffers)
        enter = max(enter, depth / sink)
        if enter < leave:
            soonest = min(soonest, enter)
    return soonest


@inlined
def _time_to_closest(position: Vector, velocity: Vector) -> float:
    closing = -(position[0] * velocity[0] + position[1] * velocity[1])
    return max(closing / (velocity[0] ** 2 + velocity[1] ** 2 + STILL), 0.0)


@inlined
def _may_return(
    contact: Record, volume: Volume, buffers: Buffers, time: float, drift: Drift, descent: Descent
) -> bool:
    """Whether a drift on the way, or levelling off, would bring a loss within `time`."""
    position, velocity = position_of(contact), velocity_of(contact)
    ahead = min(_time_to_closest(position, velocity), time)
    widened = (buffers[0], buffers[1] + drift[0] * ahead, buffers[2] + drift[1] * ahead)
    if _time_to_loss(position, velocity, volume, widened, descent) < time:
        return True
    levelled, aside = (velocity[0], velocity[1], 0.0), (widened[0], widened[1], buffers[2])
    return lost_within(position, levelled, volume, aside, time)


@kernel
def _judge(
    contacts: Records,
    verdicts: Records,
    table: Floats,
    ks: Floats,
    ell: Floats,
    margin: float,
    drift: Drift,
    descent: Descent,
) -> None:
    """Fill in the verdicts, whose `shown` is the level of the previous update."""
    full, sure = np.empty(3), np.empty(3)
    for index in range(len(contacts)):
        contact, verdict, k = contacts[index], verdicts[index], ks[index]
        position, velocity = position_of(contact), velocity_of(contact)
        speed = math.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
        thresholds, worst = table[contact.alerter], 0.0
        for level in range(PREVENTIVE, WARNING + 1):
            volume, buffers = volume_of(thresholds, level), verdict.buffers[level]
            time = thresholds[level, EARLY_TIME if level == verdict.shown else ALERTING_TIME]
            sigmas = _sigmas(contact, volume, time, k[1])
            sizes = (max(volume[2] * speed, volume[0]), volume[0], volume[1])
            for axis in range(3):
                allowed = margin * sizes[axis]
                limit = allowed / (k[axis] + ell[axis])  # Eq 5.4 to 5.6
                full[axis] = k[axis] * sigmas[axis]
                buffers[axis] = k[axis] * min(sigmas[axis], limit)
                sure[axis] = min(buffers[axis], allowed - ell[axis] * sigmas[axis])
                if level == CORRECTIVE:
                    verdict.protection[axis] = (k[axis] + ell[axis]) * sigmas[axis]
                    if sigmas[axis] / limit > worst:
                        worst, verdict.weakest = sigmas[axis] / limit, axis
            if _time_to_loss(position, velocity, volume, _tuple(buffers), descent) < time:
                verdict.sensed = level
            if _time_to_loss(position, velocity, volume, _tuple(full), descent) < time:
                verdict.possible = level
            if _time_to_loss(position, velocity, volume, _tuple(sure), descent) < time:
                verdict.certain = level
            if level <= verdict.shown and _may_return(
                contact, volume, _tuple(buffers), thresholds[level, EARLY_TIME], drift, descent
            ):
                verdict.held = level
            _, leaving = horizontal_span(position, velocity, volume, _tuple(buffers))
            closest = _time_to_closest(position, velocity)
            verdict.time_to_pass = max(verdict.time_to_pass, leaving, closest)

        volume = volume_of(thresholds, CORRECTIVE)
        seconds = verdict.protection[0] / max(speed, STILL)
        verdict.protection[0] = volume[2] + min(seconds, LOOK_AHEAD)
        verdict.protection[1] += volume[0]
        verdict.protection[2] += volume[1]
        widening = _tuple(verdict.buffers[CORRECTIVE])
        to_loss = _time_to_loss(position, velocity, volume, widening, descent)
        verdict.time_to_loss = to_loss if to_loss < LOOK_AHEAD else math.nan
        if contact.flags & (ON_GROUND | MAYBE_ON_GROUND):
            verdict.sensed = verdict.certain = verdict.held = NONE
        if contact.flags & ON_GROUND:
            verdict.possible = NONE


class AlertFilter:
    """M of N, then persistence, for one track. Only news, or its passage, lowers the level."""

    def __init__(self, settings: HysteresisSettings) -> None:
        self.level = NONE
        self.passed = True
        self._settings = settings
        self._recent: deque[int] = deque(maxlen=settings.n)
        self._rose = self._measured = self._passage = -math.inf

    def update(self, now: float, sensed: int, age: float = 0.0, time_to_pass: float = 0.0) -> int:
        """`age` is that of the track's newest measurement."""
        silent = now - age < self._measured + _ROUNDING
        if not silent:
            self._measured, self._passage = now - age, now + time_to_pass
        self.passed = (now >= self._passage and time_to_pass <= 0) or age > LOOK_AHEAD
        self._recent.extend([sensed] * (1 if self._recent else self._settings.n))
        candidate = sorted(self._recent)[-self._settings.m]
        persisted = now - self._rose >= self._settings.persistence - _ROUNDING
        if candidate > self.level:
            self.level, self._rose = candidate, now
        elif persisted and (self.passed or not silent):
            self.level = candidate
        return self.level


class Alerts:
    def __init__(self, settings: TrafficSettings) -> None:
        self.table = threshold_table(settings.all_alerters().values())
        self._budget, self._hysteresis = settings.budget, settings.hysteresis
        self.most_association_risk = settings.budget.integrity * (1 - _LEAST_BUDGET)
        self._tails = ndtr(-integrity_coefficients(settings.budget))
        self._ell = continuity_coefficients(settings.budget)
        self._filters: dict[int, AlertFilter] = {}
        self._time = -math.inf

    def _verdicts(self, contacts: Records, shown: list[int], own: OwnShip) -> Records:
        """The verdicts of one instant, given the levels that were shown before it."""
        verdicts = np.zeros(len(contacts), VERDICT)
        verdicts["shown"] = shown
        left = 1 - contacts["association_risk"] / self._budget.integrity  # Eq 8.44
        ks = -ndtri(np.maximum(left, _LEAST_BUDGET)[:, None] * self._tails)
        descent = (-float(own.velocity[2]), clearance(own))
        drift = (self._hysteresis.lateral_drift, self._hysteresis.vertical_drift)
        _judge(contacts, verdicts, self.table, ks, self._ell, self._budget.margin, drift, descent)
        return verdicts

    def update(self, now: float, contacts: Records, own: OwnShip) -> Records:
        known = self._filters if 0 < now - self._time <= _LONGEST_GAP else {}
        self._time = now
        self._filters = {
            track_id: known.get(track_id) or AlertFilter(self._hysteresis)
            for track_id in contacts["id"].tolist()
        }
        filters = self._filters.values()
        verdicts = self._verdicts(contacts, [each.level for each in filters], own)
        sensed = np.maximum(verdicts["sensed"], verdicts["held"]).tolist()
        rows = zip(
            filters,
            sensed,
            contacts["age"].tolist(),
            verdicts["time_to_pass"].tolist(),
            strict=True,
        )
        verdicts["shown"] = [each.update(now, *news) for each, *news in rows]
        verdicts["threat"] = [
            not each.passed and (each.level > NONE or to_loss < LOOK_AHEAD)
            for each, to_loss in zip(filters, verdicts["time_to_loss"].tolist(), strict=True)
        ]
        return verdicts
