"""How far an intruder's futures spread, without sampling them: a guess, and a bound that holds."""

import math

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import inlined, kernel
from avionics.traffic.behaviour.manoeuvres import PERSISTENCE, RATE, departure_variance
from avionics.traffic.risk.futures import STEPS, own_velocity, stretch_margin, under_way
from avionics.traffic.tracking.aircraft_filter import Records
from avionics.traffic.tracking.contacts import DILUTED, ON_GROUND, variance_ahead
from avionics.traffic.well_clear import STILL, Volume

LEAST_RISK = 1e-9  # the manoeuvre model says nothing about rarer futures

_FINEST = 1.0  # m
_DRAWS = 6  # position and velocity, level and vertical; the change of speed; a climb's rate


@kernel
def spreads(
    intruders: Records, covariance: Floats, own_path: Floats, step: float, volume: Volume
) -> tuple[Floats, float]:
    """Each stretch's rough sigmas toward the own ship and vertically, and the least margin in them.

    `intruders` holds the one.
    """
    intruder = intruders[0]
    (x, y, z, vx, vy, vz), (turn, climb, _) = intruder.state, under_way(intruder)
    speed = math.sqrt(vx**2 + vy**2) + STILL
    sigmas, least = np.empty((STEPS, 2)), math.inf
    for k in range(STEPS):
        time, own = (k + 1) * step, own_velocity(intruder, own_path, k, step)
        v = (vx - own[0], vy - own[1], vz - own[2])
        east, north = x + v[0] * step / 2, y + v[1] * step / 2
        distance = math.sqrt(east**2 + north**2) + STILL
        east, north = east / distance, north / distance
        along = (east * vx + north * vy) / speed
        # A large turn also shortens the flight along the old course, by 1 − cos of it.
        course = min(departure_variance(intruder.turning, turn, time), 1.0)
        swerve = speed**2 * course * (1 - along**2 * (1 - course / 2)) + intruder.speed_sigma**2
        level = variance_ahead(covariance, (east, north, 0.0), time) + swerve * (time / 2) ** 2
        vertical = variance_ahead(covariance, (0.0, 0.0, 1.0), time)
        vertical += departure_variance(intruder.climbing, climb / 2, time)
        sigmas[k, 0], sigmas[k, 1] = math.sqrt(level) + _FINEST, math.sqrt(vertical) + _FINEST
        margin = stretch_margin((x, y, z), v, step, volume, (sigmas[k, 0], sigmas[k, 1]))
        least = min(least, margin)
        x, y, z = x + v[0] * step, y + v[1] * step, z + v[2] * step
    return sigmas, least


@kernel
def reach_bound(
    intruders: Records, covariance: Floats, own_path: Floats, step: float, volume: Volume
) -> float:
    """An upper bound on the chance that a future of the one intruder enters the volume.

    However it turns, and whenever it climbs, it arrives only if one of its normal draws exceeds
    k sigmas. In one dimension or two, each does so with a chance under exp(−k²/2).
    """
    intruder, (distance, height, tau) = intruders[0], volume
    x, y, z, vx, vy, vz = intruder.state
    gained = max(under_way(intruder)[2], 0.0) * intruder.turning[PERSISTENCE]
    fastest = math.sqrt(vx**2 + vy**2) + gained
    place = math.sqrt(covariance[0, 0] + covariance[1, 1]) + _FINEST
    pace = math.sqrt(covariance[3, 3] + covariance[4, 4])
    altitude = math.sqrt(covariance[2, 2]) + _FINEST
    climb = math.sqrt(covariance[5, 5]) + intruder.climbing[RATE]
    least = math.inf
    for k in range(STEPS):
        time, own = (k + 1) * step, own_velocity(intruder, own_path, k, step)
        x, y, z = x - own[0] * step, y - own[1] * step, z - own[2] * step
        own_reach = math.sqrt(own[0] ** 2 + own[1] ** 2) * (step + tau)
        gap = math.sqrt(x**2 + y**2) - distance - own_reach - fastest * (time + tau)
        speeding = intruder.speed_sigma * (time**2 / (2 * STEPS * step) + tau)
        closing = max(-vz * math.copysign(time, z), 0.0) + abs(own[2]) * step
        vertical_gap = abs(z) - height - closing
        level_sigmas = gap / (place + pace * (time + tau) + speeding)
        least = min(least, max(level_sigmas, vertical_gap / (altitude + climb * time)))
    return min(_DRAWS * math.exp(-(least**2) / 2), 1.0) if least > 0 else 1.0


@inlined
def _laplace_tail(sigmas: float) -> float:
    """Manoeuvres are rare and large, so their tail is far heavier than a normal one."""
    tail = math.exp(-math.sqrt(2) * abs(sigmas)) / 2
    return tail if sigmas > 0 else 1 - tail


@kernel
def first_order(
    contacts: Records, intruders: Records, volumes: Floats, own_path: Floats, step: float
) -> tuple[Floats, Floats]:
    """A guess at each contact's chance of entering its volume, and a bound on it."""
    guesses, bounds = np.zeros(len(contacts)), np.zeros(len(contacts))
    for index in range(len(contacts)):
        contact, intruder = contacts[index], intruders[index : index + 1]
        volume = volumes[index, 0], volumes[index, 1], volumes[index, 2]
        if contact.flags & ON_GROUND:
            continue
        for reading in range(2 if contact.flags & DILUTED else 1):
            covariance = contact.fix_covariance if reading else contact.covariance
            bounds[index] += reach_bound(intruder, covariance, own_path, step, volume)
            if bounds[index] > LEAST_RISK:
                _, margin = spreads(intruder, covariance, own_path, step, volume)
                guesses[index] = max(guesses[index], min(_laplace_tail(margin), bounds[index]))
    return np.maximum(guesses, LEAST_RISK), np.minimum(np.maximum(bounds, LEAST_RISK), 1.0)
