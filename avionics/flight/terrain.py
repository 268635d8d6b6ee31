"""Flights over ground that is not level: what their altimeters see, and how near they pass."""

from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import kernel
from avionics.flight.approximations import blend
from avionics.flight.lanes import Real, load, pack, physics, unpack
from avionics.flight.state import Body, Case, Flight, Triple

FAR = np.float32(1e3)  # m of clearance, where there is nothing to clear

_ROWS = unpack(Flight, np.arange(len(pack(Flight(Body(Triple(), Triple()), Case(0.0))))))
_ALONG, _, _HEIGHT = map(int, _ROWS.body.position)
_DEPTH, _STUCK = int(_ROWS.errors.depth), int(_ROWS.case.faults.altimeter_stuck)


class Station(NamedTuple):
    """The ground at one of some evenly spaced places along the runway's line."""

    along: Real
    under_altimeter: Real
    highest: Real  # across the width that a flight may take
    sigma: Real  # of that


class Overflight(NamedTuple):
    """The ground under some flights. With no stations it is level."""

    stations: Floats = np.empty((0, 0), np.float32)  # packed
    map_errors: Floats = np.empty(0, np.float32)  # for each flight, in sigmas
    clearances: Floats = np.empty(0, np.float32)  # for each flight, lowered to the least it has


LEVEL = Overflight()


@physics
def _place(stations: Floats, along: Real) -> Real:
    """A fractional index, from which there is always a next station. A NaN gives the first."""
    place = (along - stations[0, 0]) / (stations[0, 1] - stations[0, 0])
    return min(place, np.float32(stations.shape[1]) - 1.01) if place > 0.0 else 0.0


@physics
def _obstacle(station: Station, map_error: Real) -> Real:
    return station.highest + station.sigma * map_error


@physics
def follow_ground(
    lanes: Floats, airborne: Floats, ground: Overflight, first: int, count: int, step: int
) -> None:
    """Show each lane's altimeter the ground that is now under it, and note its clearance."""
    stations, map_errors, clearances = ground
    for i in range(count):
        place, error = _place(stations, lanes[_ALONG, i]), map_errors[first + i]
        behind = load(Station, stations, int(place), stations.shape[1])
        ahead = load(Station, stations, int(place) + 1, stations.shape[1])
        share = place - np.float32(int(place))
        if step == 0 or lanes[_STUCK, i] == 0.0:
            lanes[_DEPTH, i] = -blend(behind.under_altimeter, ahead.under_altimeter, share)
        if airborne[i] > 0.0:
            top = blend(_obstacle(behind, error), _obstacle(ahead, error), share)
            clearances[first + i] = min(clearances[first + i], lanes[_HEIGHT, i] - top)


class Climb(NamedTuple):
    """A straight climb at a steady gradient, and the level run in which it turns away."""

    along: Real
    height: Real
    gradient: Real  # over the ground
    top: Real
    run: Real
    map_error: Real


@kernel
def climb_clearances(stations: Floats, climbs: Floats) -> Floats:
    """The least clearance of each packed `Climb`."""
    count, length = climbs.shape[1], stations.shape[1]
    clearances = np.full(count, FAR, np.float32)
    for i in range(count):
        climb = load(Climb, climbs, i, count)
        top = max(climb.top, climb.height)
        end = climb.along + (top - climb.height) / max(climb.gradient, 1e-3) + climb.run
        for index in range(int(_place(stations, climb.along)) + 1, length):
            station = load(Station, stations, index, length)
            height = min(climb.height + climb.gradient * (station.along - climb.along), top)
            clearances[i] = min(clearances[i], height - _obstacle(station, climb.map_error))
            if station.along >= end:
                break
    return clearances


def warm_up() -> None:
    """Compile or load the kernel now, since a map may first come in flight."""
    stations = pack(Station(np.arange(2), 0.0, 0.0, 0.0), 2)
    climb_clearances(stations, pack(Climb(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)))
