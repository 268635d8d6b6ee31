"""The traffic at one instant, and which of it threatens a given path of the own ship."""

from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.traffic.futures import STEPS, behaviour, first_order, margins, spreads
from avionics.traffic.motion import UP, Records
from avionics.traffic.picture import NO_ALTITUDE
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.well_clear import ALERTING_TIME, CORRECTIVE, Volume, threshold_table
from avionics.units import FOOT

NEAR_COLLISION: Volume = (500 * FOOT, 100 * FOOT, 0.0)
LEAST_GUESS = 1e-9  # the manoeuvre model says nothing about rarer futures

_CLIMB = UP + 3
_FRACTIONS = np.linspace(0, 1, STEPS + 1)[:, None]


@dataclass(frozen=True, slots=True)
class TrafficSnapshot:
    time: float
    contacts: Records
    velocity: Floats  # of the own ship, which the contacts' states are relative to
    clearance: float  # how far it can descend


@dataclass(frozen=True, slots=True)
class OwnPath:
    displacements: Floats  # at STEPS + 1 even times
    duration: float
    climb_sigma: float = 0.0  # how well the own ship's climb rate along it is known


def straight_on(velocity: Floats, clearance: float, duration: float) -> OwnPath:
    displacements = _FRACTIONS * (duration * velocity)
    displacements[:, UP] = np.maximum(displacements[:, UP], -clearance)
    return OwnPath(displacements, duration)


class Threat:
    """One intruder against one path, whose own doubt the contact's covariance already holds."""

    def __init__(
        self, contact: Records, own_velocity: Floats, path: OwnPath, model: Floats, table: Floats
    ) -> None:
        self.id = int(contact["id"])
        self.well_clear: Volume = tuple(table[contact["alerter"], CORRECTIVE, :ALERTING_TIME])
        self._state = contact["state"] + np.append(np.zeros(3), own_velocity)
        self._covariance, acceleration = (
            contact["covariance"].copy(),
            contact["acceleration"].copy(),
        )
        displacements = path.displacements
        if contact["flags"] & NO_ALTITUDE:
            # Taken to be ours all along the path: no climb is known to escape it, and a huge
            # variance would dilute the risk.
            displacements = displacements.copy()
            displacements[:, UP] = self._state[_CLIMB] = 0.0
            self._covariance[UP::3, :] = self._covariance[:, UP::3] = acceleration[UP] = 0.0
        variances, axes = np.linalg.eigh(self._covariance)
        self._root = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0.0)))
        self._flight = (acceleration, displacements, path.duration / STEPS, model)

    def spreads(self, volume: Volume) -> tuple[Floats, float]:
        return spreads(self._state, self._covariance, *self._flight, volume)

    def margins(self, volume: Volume, sigmas: Floats, normals: Floats) -> Floats:
        normals = np.ascontiguousarray(normals)
        return margins(normals, self._state, self._root, *self._flight, volume, sigmas)


def threats_along(
    settings: TrafficSettings, snapshot: TrafficSnapshot, path: OwnPath
) -> tuple[list[Threat], float]:
    """The threats, likeliest first, and a guess at the chance that any other aircraft is one."""
    table, model = threshold_table(settings.all_alerters().values()), behaviour(settings.intruders)
    contacts, step = snapshot.contacts.copy(), path.duration / STEPS
    contacts["covariance"][:, _CLIMB, _CLIMB] += path.climb_sigma**2
    guesses = first_order(
        contacts, table, snapshot.velocity, path.displacements, step, model, LEAST_GUESS
    )
    order = np.argsort(-guesses, kind="stable")
    likely = order[guesses[order] >= settings.risk.screen]
    threats = [Threat(contacts[i], snapshot.velocity, path, model, table) for i in likely]
    return threats, float(guesses[order[len(likely) :]].sum())
