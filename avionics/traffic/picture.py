"""Tracks as the own ship sees them at one instant, and one picture from two sensors."""

import math

import numpy as np

from avionics.arrays import Floats, Ints, Vector
from avionics.compiled import inlined, kernel
from avionics.traffic.association import assign
from avionics.traffic.motion import (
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

# Flags of a track.
RADAR, ADSB, EXACT, COASTING, NO_ALTITUDE, NO_DATUM, DISPUTED, ON_GROUND, MAYBE_ON_GROUND = (
    1 << bit for bit in range(9)
)
NO_ICAO = -1

CONTACT = np.dtype(
    [
        ("id", "i8"),
        ("icao", "i8"),
        ("alerter", "i8"),
        ("flags", "i8"),
        ("state", "f8", (6,)),  # intruder minus own ship
        ("covariance", "f8", (6, 6)),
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
        predict(track, now, motion)
        combine(track, contact.state, contact.covariance)
        for i in range(6):
            contact.state[i] -= own[i]
            for j in range(6):
                contact.covariance[i, j] += own_covariance[i, j]
        for i in range(3):
            contact.acceleration[i] = mean_of(track, ACCELERATION + i)
            for j in range(3):
                contact.covariance[i, j] += track.bias[i, j]
        contact.id, contact.icao, contact.alerter = track.id, track.icao, track.alerter
        contact.flags, contact.age = track.flags, now - track.seen
        charged = track.association_risk[0] + track.association_risk[1] + track.hidden_risk
        contact.association_risk = min(charged, 1.0)
        if contact.age > coasting_after:
            contact.flags |= COASTING
        elif track.flags & EXACT:
            contact.covariance[:] = 0.0
        if track.flags & NO_ALTITUDE:  # taken to be at our level, which is the worst it can be
            contact.state[UP] = contact.state[VELOCITY + UP] = 0.0
            contact.covariance[UP, UP] += _UNKNOWN_ALTITUDE**2


@kernel
def pair_up(first: Records, second: Records) -> Ints:
    """For each of the first contacts, which of the second is the same aircraft, or −1."""
    costs = np.zeros((len(first), len(second)))
    apart, spread = np.empty(6), np.empty((6, 6))
    for i in range(len(first)):
        for j in range(len(second)):
            a, b = first[i], second[j]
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
                    told.covariance[i, j] = seen.covariance[i, j] * (taken[i % 3] == taken[j % 3])
        if level or vertical:
            told.association_risk = seen.association_risk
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
