"""Faults begin, change and end. Each such event branches a hypothesis off a likely one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from avionics.arrays import Bools, Floats, Ints
from avionics.compiled import inlined, kernel
from avionics.navigation.kalman.gaussians import Gaussians, integrate, likeliest, merge

_ONSETS_KEPT = 2  # hypotheses with the same faults, which differ in when those began
_CHANGES_KEPT = 7  # the same for the leader's faults, which also differ in what came next
_PARENT_WEIGHT = 0.1  # a hypothesis this likely branches, as the likeliest always does
_VARIANCE_FLOOR = 1e-6
_MOST_ENDING = 10.0  # so that some weight is always left
_SETS, _CLEARS, _NEEDS, _BARRED_BY = range(4)
_RATE, _REPEAT_RATE, _ENDING_RATE = range(3)


@dataclass(frozen=True)
class Event:
    """A transition of the stochastic hybrid system (Kendall 2.5.1)."""

    rate: float
    sets: int = 0
    clears: int = 0
    needs: int = 0  # any of these
    barred_by: int = 0
    repeat_rate: float | None = None  # once all that it sets has shown itself
    ends: bool = False  # takes its probability from every hypothesis that it applies to
    least_parent: float = math.inf  # it also branches off any hypothesis that is this likely
    zeroes: Sequence[int] = ()
    copies: Mapping[int, int] = field(default_factory=dict)  # to a state, from another
    shifts: Sequence[tuple[int, int, int]] = ()  # a state gains another, times 1 or -1; in order
    adds: Mapping[int, float] = field(default_factory=dict)
    shrinks: Mapping[int, float] = field(default_factory=dict)
    # Each is one random amount, as the sigma that it adds to some states together.
    spreads: Sequence[Mapping[int, float]] = ()
    tag: str = ""  # for events whose rate or size the model varies in flight
    jumps: int = 0  # the sensors whose readings it moves at once
    grows_with: int | None = None  # the state whose roughness sets its size
    any_size: bool = False  # as every jump is that sets a fault


class EventTable(NamedTuple):
    masks: Ints
    rates: Floats
    least_parents: Floats
    sources: Ints  # the state that each one is copied from
    kept: Floats  # 0 for the states that an event replaces
    offsets: Floats
    spreads: Floats
    shifts: Ints  # rows of an event and one of its shifts


class Catalogue:
    """A model's events, as tables. It is slow to build, so banks share it and leave it alone."""

    def __init__(self, events: Sequence[Event], size: int) -> None:
        self.size = size
        self.table = _tabulate(events, size)
        self.tagged = {
            tag: np.flatnonzero([event.tag == tag for event in events])
            for tag in {event.tag for event in events}
        }
        self.growing = {
            state: np.flatnonzero([event.grows_with == state for event in events])
            for state in range(size)
        }
        sigmas = np.sqrt(self.table.spreads.max(axis=(1, 2))).tolist()
        self.jumps = np.array([event.jumps for event in events])
        # The index, sensors and usual size of each jump that may be of any size.
        self.unbounded = [
            (i, event.jumps, sigmas[i])
            for i, event in enumerate(events)
            if event.any_size or (event.jumps and event.sets and event.spreads)
        ]


def _tabulate(events: Sequence[Event], size: int) -> EventTable:
    shifts = [(index, *shift) for index, event in enumerate(events) for shift in event.shifts]
    table = EventTable(
        np.array([(e.sets, e.clears, e.needs, e.barred_by) for e in events], np.int64),
        np.array([(e.rate, e.repeat_rate or e.rate, e.rate * e.ends) for e in events]),
        np.array([e.least_parent for e in events]),
        np.array([[e.copies.get(state, state) for state in range(size)] for e in events]),
        np.ones((len(events), size)),
        np.zeros((len(events), size)),
        np.zeros((len(events), size, size)),
        np.array(shifts, np.int64).reshape(-1, 4),
    )
    for index, event in enumerate(events):
        table.kept[index, list(event.zeroes)] = 0.0
        table.kept[index, list(event.shrinks)] = list(event.shrinks.values())
        table.offsets[index, list(event.adds)] = list(event.adds.values())
        for spread in event.spreads:
            direction = np.zeros(size)
            direction[list(spread)] = list(spread.values())
            table.spreads[index] += np.outer(direction, direction)
    return table


@inlined
def _applies(masks: Ints, faults: int) -> bool:
    needed = masks[_NEEDS] == 0 or faults & masks[_NEEDS] != 0
    return bool(needed and faults & masks[_BARRED_BY] == 0)


@inlined
def _merging_cost(gaussians: Gaussians, first: int, second: int) -> float:
    """The information that merging loses, taking the states one at a time.

    The weights are tempered: an unlikely hypothesis that is unlike the rest may yet be right.
    """
    _, _, means, covariances, _ = gaussians
    first_weight = math.sqrt(math.sqrt(gaussians.weights[first]))
    second_weight = math.sqrt(math.sqrt(gaussians.weights[second]))
    share = second_weight / (first_weight + second_weight)
    first_growth = second_growth = 1.0
    for i in range(means.shape[1]):
        one = covariances[first, i, i] + _VARIANCE_FLOOR
        other = covariances[second, i, i] + _VARIANCE_FLOOR
        apart = means[first, i] - means[second, i]
        merged = one + share * (other - one) + share * (1 - share) * apart * apart
        first_growth *= merged / one
        second_growth *= merged / other
    return first_weight * math.log(first_growth) + second_weight * math.log(second_growth)


@inlined
def _thin(gaussians: Gaussians, faults: int, limit: int, members: Ints) -> None:
    """Merge the most alike of the hypotheses with these faults, until `limit` are left."""
    while True:
        count = 0
        for slot in range(len(members)):
            if gaussians.weights[slot] > 0 and gaussians.faults[slot] == faults:
                members[count] = slot
                count += 1
        if count <= limit:
            return
        least, kept, freed = math.inf, members[0], members[1]
        for i in range(count):
            for j in range(i):
                cost = _merging_cost(gaussians, members[j], members[i])
                if cost < least:
                    least, kept, freed = cost, members[j], members[i]
        merge(gaussians, kept, freed)


@inlined
def _lightest(weights: Floats) -> int:
    lightest = 0
    for slot in range(len(weights)):
        if weights[slot] == 0:
            return slot
        if weights[slot] < weights[lightest]:
            lightest = slot
    return lightest


@inlined
def _happen(
    gaussians: Gaussians, parent: int, child: int, table: EventTable, event: int, scale: float
) -> None:
    _, faults, means, covariances, _ = gaussians
    masks, sources, kept = table.masks[event], table.sources[event], table.kept[event]
    faults[child] = faults[parent] & ~masks[_CLEARS] | masks[_SETS]
    for i in range(len(kept)):
        means[child, i] = means[parent, sources[i]] * kept[i] + table.offsets[event, i]
        for j in range(len(kept)):
            inherited = covariances[parent, sources[i], sources[j]] * kept[i] * kept[j]
            covariances[child, i, j] = inherited + scale * scale * table.spreads[event, i, j]
    for row in range(len(table.shifts)):
        of_event, state, source, gain = table.shifts[row]
        if of_event == event:
            integrate(means[child], covariances[child], state, source, float(gain))


@inlined
def _make_room(gaussians: Gaussians) -> None:
    members = np.empty(len(gaussians.weights), np.int64)
    leading = gaussians.faults[likeliest(gaussians.weights)]
    for slot in range(len(members)):
        if gaussians.weights[slot] > 0:
            faults = gaussians.faults[slot]
            _thin(gaussians, faults, _CHANGES_KEPT if faults == leading else _ONSETS_KEPT, members)


@inlined
def _chance(table: EventTable, event: int, faults: int, exposure: float, shown: bool) -> float:
    if not _applies(table.masks[event], faults):
        return 0.0
    repeats = shown and faults & table.masks[event, _SETS] == table.masks[event, _SETS]
    return -math.expm1(-table.rates[event, _REPEAT_RATE if repeats else _RATE] * exposure)


@inlined
def _survival(table: EventTable, faults: int, exposures: Floats) -> float:
    ending = 0.0
    for event in range(len(exposures)):
        if table.rates[event, _ENDING_RATE] > 0 and _applies(table.masks[event], faults):
            ending += table.rates[event, _ENDING_RATE] * exposures[event]
    return math.exp(-min(ending, _MOST_ENDING))


@kernel
def branch(
    gaussians: Gaussians, table: EventTable, exposures: Floats, scales: Floats, for_all: Bools
) -> None:
    """Let each event happen, over its exposure time and with its spread scaled.

    The likely hypotheses branch, standing in for the rest. Events marked `for_all` branch off
    every hypothesis: one that is under way would otherwise rule out all the hidden faults.

    Room is made first, so that each new hypothesis meets a reading before it can be merged away.
    When every slot is taken even so, the least likely is lost.
    """
    _make_room(gaussians)
    weights = gaussians.weights
    before = weights.copy()
    likely = min(_PARENT_WEIGHT, before[likeliest(before)])
    covered = 0.0
    for slot in range(len(weights)):
        if before[slot] > 0:
            covered += before[slot] * (before[slot] >= likely)
            weights[slot] *= _survival(table, gaussians.faults[slot], exposures)
    for event in range(len(exposures)):
        least = 0.0 if for_all[event] else table.least_parents[event]
        for parent in range(len(weights)):
            shown = before[parent] >= likely
            if before[parent] == 0 or not (shown or before[parent] >= least):
                continue
            chance = _chance(table, event, gaussians.faults[parent], exposures[event], shown)
            weight = before[parent] * chance / (1.0 if least < likely else covered)
            slot = _lightest(weights)
            if weight > weights[slot] and slot != parent:
                _happen(gaussians, parent, slot, table, event, scales[event])
                weights[slot], before[slot] = weight, 0.0
