"""The traffic at one instant, and which of it threatens a given path of the own ship."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from avionics.arrays import Bools, Floats
from avionics.traffic.behaviour.habits import Habits
from avionics.traffic.behaviour.manoeuvres import RATE
from avionics.traffic.risk.futures import INTRUDER, STEPS, margins
from avionics.traffic.risk.reach import first_order, reach_bound, spreads
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.tracking.aircraft_filter import UP, Records
from avionics.traffic.tracking.contacts import DILUTED, NO_ALTITUDE
from avionics.traffic.well_clear import ALERTING_TIME, CORRECTIVE, Volume, threshold_table
from avionics.units import FOOT

NEAR_COLLISION: Volume = (500 * FOOT, 100 * FOOT, 0.0)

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
    """One intruder against one path, whose own doubt the contact's covariances already hold.

    A growing covariance spreads the futures thin. So those of a diluted track are flown from the
    covariance of its last fix as well, and count if either enters the volume.
    """

    def __init__(self, contact: Records, intruder: Records, path: OwnPath, volume: Volume) -> None:
        self.id, self.well_clear, self._intruder = int(contact["id"]), volume, intruder
        self._covariances = [contact["covariance"]]
        if contact["flags"] & DILUTED:
            self._covariances.insert(0, contact["fix_covariance"])
        variances, axes = np.linalg.eigh(np.array(self._covariances))
        self._roots = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0.0))[:, None])
        self._path = (path.displacements, path.duration / STEPS)

    def spreads(self, volume: Volume) -> tuple[Floats, float]:
        return spreads(self._intruder, self._covariances[0], *self._path, volume)

    def bound(self, volume: Volume) -> float:
        return sum(reach_bound(self._intruder, c, *self._path, volume) for c in self._covariances)

    def margins(self, volume: Volume, sigmas: Floats, normals: Floats) -> Floats:
        normals, flight = np.ascontiguousarray(normals), (*self._path, volume, sigmas)
        each = (margins(normals, self._intruder, root, *flight) for root in self._roots)
        return reduce(np.minimum, each)


class RiskModel:
    """What a profile says of the risk from intruders, as arrays."""

    def __init__(self, settings: TrafficSettings) -> None:
        table = threshold_table(settings.all_alerters().values())
        self.volumes = table[:, CORRECTIVE, :ALERTING_TIME]
        self.habits, self.screen = Habits(settings.intruders), settings.risk.screen


class Screening:
    """Each contact's chance of losing well clear along a path: a quick guess, and a bound."""

    def __init__(self, model: RiskModel, snapshot: TrafficSnapshot, path: OwnPath) -> None:
        self._path, self._screen = path, model.screen
        self._contacts = contacts = snapshot.contacts.copy()
        self._intruders = _intruders(model.habits, snapshot)
        self._volumes = model.volumes[contacts["alerter"]]
        unknown = self._intruders["level"]
        for name in ("covariance", "fix_covariance"):
            contacts[name][:, _CLIMB, _CLIMB] += path.climb_sigma**2
            if unknown.any():  # a huge variance would dilute the risk
                contacts[name][unknown, UP::3, :] = contacts[name][unknown, :, UP::3] = 0.0
        self.guesses, self.bounds = first_order(
            contacts, self._intruders, self._volumes, path.displacements, path.duration / STEPS
        )

    @property
    def remote(self) -> Bools:
        """Which contacts are too far off to be worth sampling."""
        return self.bounds < self._screen

    def threats(self) -> list[Threat]:
        """The others, likeliest first."""
        order = np.argsort(-self.guesses, kind="stable")
        return [
            Threat(
                self._contacts[i], self._intruders[i : i + 1], self._path, tuple(self._volumes[i])
            )
            for i in order[~self.remote[order]]
        ]


def _intruders(habits: Habits, snapshot: TrafficSnapshot) -> Records:
    contacts = snapshot.contacts
    intruders = np.empty(len(contacts), INTRUDER)
    intruders["state"], intruders["acceleration"] = contacts["state"], contacts["acceleration"]
    states = intruders["state"]
    states[:, UP + 1 :] += snapshot.velocity
    heights, speeds = snapshot.clearance + states[:, UP], np.hypot(states[:, 3], states[:, 4])
    intruders["turning"], intruders["climbing"], intruders["speed_sigma"] = habits.of(
        contacts["category"], heights, speeds
    )
    level = intruders["level"] = contacts["flags"] & NO_ALTITUDE != 0
    states[level, _CLIMB] = intruders["climbing"][level, RATE] = 0.0
    return intruders
