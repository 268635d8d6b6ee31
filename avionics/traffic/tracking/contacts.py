"""Tracks as the own ship sees them at one instant, and one set of contacts from two sensors."""

import math

import numpy as np

from avionics.arrays import Floats, Ints, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.tracking.aircraft_filter import (
    ACCELERATION,
    UP,
    VELOCITY,
    Record,
    Records,
    combine,
    factor,
    mean_of,
    predict,
    whiten,
)
from avionics.traffic.tracking.association import assign

# Flags of a track.
RADAR, ADSB, EXACT, COASTING, NO_ALTITUDE, NO_DATUM, DISPUTED, ON_GROUND, MAYBE_ON_GROUND = (
    1 << bit for bit in range(9)
)
DILUTED = 1 << 9  # its covariance has outgrown that of its fix
NO_ICAO = -1

CONTACT = np.dtype(
    [
        ("id", "i8"),
        ("icao", "i8"),
        ("alerter", "i8"),
        ("category", "i8"),
        ("flags", "i8"),
        ("state", "f8", (6,)),  # intruder minus own ship
        ("covariance", "f8", (6, 6)),
        ("fix_covariance", "f8", (6, 6)),  # what it would be, had the aircraft just been measured
        ("acceleration", "f8", (3,)),  # of the intruder
        ("age", "f8"),
        ("association_risk", "f8"),
    ],
    align=True,
)

_SAME_AIRCRAFT = 28.0  # χ² with six degrees of freedom at 1e-4
_STILL_THE_SAME = 60.0  # two tracks that are paired already part less easily
_COMPARED_AT = 25.0  # s ahead, where the better of two sensors is judged
_UNKNOWN_ALTITUDE = 1000.0  # m
_DILUTION = 2.0  # times a variance of the fix
_DATUM_SIGMAS, _NEAR_LEVEL, _NEAR_TIME = 5.0, 150.0, 75.0  # and m, and s
_TURN_TOWARD, _CLIMB_TOWARD = 30.0, 3.0  # m/s of closure that a manoeuvre could add


@inlined
def position_of(contact: Record) -> Vector:
    return contact.state[0], contact.state[1], contact.state[2]


@inlined
def velocity_of(contact: Record) -> Vector:
    return contact.state[3], contact.state[4], contact.state[5]


@inlined
def variance_ahead(covariance: Floats, direction: Vector, time: float) -> float:
    """Of the position along a unit vector, `time` seconds on."""
    total = 0.0
    for i in range(3):
        for j in range(3):
            vi, vj = VELOCITY + i, VELOCITY + j
            grown = covariance[i, j] + time * (2 * covariance[i, vj] + time * covariance[vi, vj])
            total += direction[i] * direction[j] * grown
    return max(total, 0.0)


@inlined
def spread_ahead(covariance: Floats, time: float) -> tuple[float, float]:
    """The horizontal variance, summed over both axes, and the vertical one."""
    east = variance_ahead(covariance, (1.0, 0.0, 0.0), time)
    north = variance_ahead(covariance, (0.0, 1.0, 0.0), time)
    return east + north, variance_ahead(covariance, (0.0, 0.0, 1.0), time)


@inlined
def _may_be_level(track: Record, contact: Record) -> bool:
    """Whether an altitude is unknown, or on a datum whose error could bring it to ours soon."""
    above, climb = contact.state[UP], contact.state[VELOCITY + UP]
    gap = abs(above) + min(climb * math.copysign(_NEAR_TIME, above), 0.0)
    near = gap < _NEAR_LEVEL + _DATUM_SIGMAS * math.sqrt(track.bias[UP, UP])
    return bool(track.flags & NO_ALTITUDE or (track.flags & NO_DATUM and near))


@inlined
def _coast(track: Record, contact: Record, now: float, motion: Floats) -> None:
    """Fly straight on from the fix, so that silence cannot steer a track out of a conflict."""
    predict(track, now, motion)
    filtered = np.empty(6)
    combine(track, filtered, contact.covariance)
    contact.age = now - track.seen
    for i in range(3):
        contact.state[i] = track.fix[i] + track.fix[VELOCITY + i] * max(contact.age, 0.0)
        contact.state[VELOCITY + i] = track.fix[VELOCITY + i]
        contact.acceleration[i] = mean_of(track, ACCELERATION + i)
    for i in range(6):
        for j in range(6):
            apart = (filtered[i] - contact.state[i]) * (filtered[j] - contact.state[j])
            bias = track.bias[i, j] if max(i, j) < VELOCITY else 0.0
            contact.covariance[i, j] += bias + apart
            contact.fix_covariance[i, j] = track.fix_covariance[i, j] + bias


@kernel
def project(
    tracks: Records,
    contacts: Records,
    now: float,
    motion: Floats,
    own: Floats,
    own_covariance: Floats,
    coasting_after: float,
) -> None:
    """Fill `contacts` with the tracks carried to `now`, less the own ship's state."""
    scratch = tracks[:1].copy()
    for index in range(len(tracks)):
        scratch[0] = tracks[index]
        track, contact = scratch[0], contacts[index]
        _coast(track, contact, now, motion)
        contact.id, contact.icao, contact.flags = track.id, track.icao, track.flags
        contact.alerter, contact.category = track.alerter, track.category
        charged = track.association_risk[0] + track.association_risk[1] + track.hidden_risk
        contact.association_risk = min(charged, 1.0)
        for i in range(6):
            contact.state[i] -= own[i]
            for j in range(6):
                contact.covariance[i, j] += own_covariance[i, j]
        if contact.age > coasting_after:
            contact.flags |= COASTING
        elif track.flags & EXACT:
            contact.covariance[:] = 0.0
        for i in range(6):
            if contact.covariance[i, i] > _DILUTION * contact.fix_covariance[i, i]:
                contact.flags |= DILUTED
        if _may_be_level(track, contact):  # taken to be at our level, which is the worst it can be
            contact.flags |= NO_ALTITUDE
            contact.state[UP] = contact.state[VELOCITY + UP] = 0.0
            contact.covariance[UP, UP] += _UNKNOWN_ALTITUDE**2


@kernel
def pair_up(first: Records, second: Records, unfit: int) -> Ints:
    """For each of the first contacts, which of the second is the same aircraft, or −1.

    A contact with any of the `unfit` flags may stay in a pair, but joins no new one.
    """
    costs = np.zeros((len(first), len(second)))
    apart, spread = np.empty(6), np.empty((6, 6))
    for i in range(len(first)):
        for j in range(len(second)):
            a, b = first[i], second[j]
            if a.id != b.id and (a.flags | b.flags) & unfit:
                continue
            gate = _STILL_THE_SAME if a.id == b.id else _SAME_AIRCRAFT
            if (a.state[0] - b.state[0]) ** 2 > gate * (a.covariance[0, 0] + b.covariance[0, 0]):
                continue
            for row in range(6):
                apart[row] = a.state[row] - b.state[row]
                for column in range(6):
                    spread[row, column] = a.covariance[row, column] + b.covariance[row, column]
            factor(spread)
            distance = whiten(spread, apart, 6)
            if distance < gate:
                costs[i, j] = distance - gate
    return assign(costs)


@kernel
def merge(radar: Records, adsb: Records, partners: Ints) -> None:
    """Give each paired ADS-B contact the radar's horizontal or vertical state where it is better.

    Choosing, not averaging, needs no claim that the two tracks' errors are independent.
    """
    for index in range(len(radar)):
        if partners[index] < 0:
            continue
        seen, told = radar[index], adsb[partners[index]]
        seen_spread = spread_ahead(seen.covariance, _COMPARED_AT)
        told_spread = spread_ahead(told.covariance, _COMPARED_AT)
        level, vertical = seen_spread[0] < told_spread[0], seen_spread[1] < told_spread[1]
        taken = (level, level, vertical)
        for i in range(6):
            if taken[i % 3]:
                told.state[i] = seen.state[i]
                told.acceleration[i % 3] = seen.acceleration[i % 3]
            for j in range(6):
                if taken[i % 3] or taken[j % 3]:
                    both = taken[i % 3] == taken[j % 3]
                    told.covariance[i, j] = seen.covariance[i, j] * both
                    told.fix_covariance[i, j] = seen.fix_covariance[i, j] * both
        if level and vertical:
            told.flags &= ~DILUTED
        if level or vertical:
            told.association_risk = seen.association_risk
            told.flags |= seen.flags & DILUTED
        if vertical:
            told.flags &= ~(NO_ALTITUDE | NO_DATUM)
        if not seen.flags & COASTING:
            told.flags &= ~COASTING
        told.flags = told.flags & ~MAYBE_ON_GROUND | RADAR  # a guess must not silence the radar
        told.age = min(told.age, seen.age)


@kernel
def time_to_reach(tracks: Records, now: float, own: Floats) -> Floats:
    """Roughly how soon each aircraft could be here. The slowest are shed first."""
    times = np.empty(len(tracks))
    for index in range(len(tracks)):
        track = tracks[index]
        vx, vy, vz = (
            mean_of(track, 3) - own[3],
            mean_of(track, 4) - own[4],
            mean_of(track, 5) - own[5],
        )
        x = mean_of(track, 0) + mean_of(track, 3) * (now - track.time) - own[0]
        y = mean_of(track, 1) + mean_of(track, 4) * (now - track.time) - own[1]
        z = 0.0 if track.flags & NO_ALTITUDE else mean_of(track, UP) - own[UP]
        distance = math.sqrt(x**2 + y**2) + 1.0
        closure = max(-(x * vx + y * vy) / distance, 0.0) + _TURN_TOWARD
        vertical_closure = max(-vz * math.copysign(1.0, z), 0.0) + _CLIMB_TOWARD
        times[index] = max(distance / closure, abs(z) / vertical_closure)
        if track.flags & ON_GROUND:
            times[index] = math.inf
    return times
