"""Faults begin, change and end. Each such event branches a hypothesis off a likely one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import inlined, kernel
from avionics.navigation.gaussians import Gaussians, likeliest, merge

_ONSETS_KEPT = 3  # hypotheses with the same faults, which differ in when those began
_CHANGES_KEPT = 6  # the same for the faults of a parent, which also differ in what came next
_PARENT_WEIGHT = 0.1  # a hypothesis this likely branches, as the likeliest always does
MAX_PARENTS = math.ceil(1 / _PARENT_WEIGHT) + 1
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
    repeat_rate: float | None = None  # once all that it sets is there
    ends: bool = False  # takes its probability from every hypothesis that it applies to
    zeroes: Sequence[int] = ()
    shrinks: Mapping[int, float] = field(default_factory=dict)
    # Each is one random amount, as the sigma that it adds to some states together.
    spreads: Sequence[Mapping[int, float]] = ()
    tag: str = ""  # for events whose rate or size the model varies in flight
    jumps: int = 0  # the sensor that it offsets, if it may be of any size


class EventTable(NamedTuple):
    masks: Ints
    rates: Floats
    kept: Floats  # 0 for the states that an event replaces
    offsets: Floats
    spreads: Floats


def tabulate(events: Sequence[Event], size: int) -> EventTable:
    table = EventTable(
        np.array([(e.sets, e.clears, e.needs, e.barred_by) for e in events], np.int64),
        np.array([(e.rate, e.repeat_rate or e.rate, e.rate * e.ends) for e in events]),
        np.ones((len(events), size)),
        np.zeros((len(events), size)),
        np.zeros((len(events), size, size)),
    )
    for index, event in enumerate(events):
        table.kept[index, list(event.zeroes)] = 0.0
        table.kept[index, list(event.shrinks)] = list(event.shrinks.values())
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
    """A bound on the information that merging loses, from the states one at a time."""
    weights, _, means, covariances, _ = gaussians
    share = weights[second] / (weights[first] + weights[second])
    first_growth = second_growth = 1.0
    for i in range(means.shape[1]):
        one = covariances[first, i, i] + _VARIANCE_FLOOR
        other = covariances[second, i, i] + _VARIANCE_FLOOR
        apart = means[first, i] - means[second, i]
        merged = one + share * (other - one) + share * (1 - share) * apart * apart
        first_growth *= merged / one
        second_growth *= merged / other
    return float(
        weights[first] * math.log(first_growth) + weights[second] * math.log(second_growth)
    )


@kernel
def thin(gaussians: Gaussians, faults: int, limit: int) -> None:
    """Merge the most alike of the hypotheses with these faults, until `limit` are left."""
    members = np.empty(len(gaussians.weights), np.int64)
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
        if weights[slot] < weights[lightest]:
            lightest = slot
    return lightest


@inlined
def _copy(source: Gaussians, origin: int, target: Gaussians, slot: int) -> None:
    target.weights[slot] = source.weights[origin]
    target.faults[slot] = source.faults[origin]
    for i in range(source.means.shape[1]):
        target.means[slot, i] = source.means[origin, i]
        for j in range(source.means.shape[1]):
            target.covariances[slot, i, j] = source.covariances[origin, i, j]


@inlined
def _happen(gaussians: Gaussians, slot: int, table: EventTable, event: int, scale: float) -> None:
    masks, kept = table.masks[event], table.kept[event]
    mean, covariance = gaussians.means[slot], gaussians.covariances[slot]
    gaussians.faults[slot] = gaussians.faults[slot] & ~masks[_CLEARS] | masks[_SETS]
    for i in range(len(kept)):
        mean[i] = mean[i] * kept[i] + table.offsets[event, i]
        for j in range(len(kept)):
            covariance[i, j] *= kept[i] * kept[j]
            covariance[i, j] += scale * scale * table.spreads[event, i, j]


@kernel
def branch(
    gaussians: Gaussians, parents: Gaussians, table: EventTable, exposures: Floats, scales: Floats
) -> None:
    """Let each event happen, over its exposure time and with its spread scaled.

    `parents` is scratch space. When every slot is taken, the least likely hypothesis is lost.
    """
    weights = gaussians.weights
    leader, count, covered = likeliest(weights), 0, 0.0
    for slot in range(len(weights)):
        if weights[slot] == 0:
            continue
        if slot == leader or weights[slot] > _PARENT_WEIGHT:
            _copy(gaussians, slot, parents, count)
            covered += weights[slot]
            count += 1
        ending = 0.0
        for event in range(len(exposures)):
            if _applies(table.masks[event], gaussians.faults[slot]):
                ending += table.rates[event, _ENDING_RATE] * exposures[event]
        weights[slot] *= math.exp(-min(ending, _MOST_ENDING))

    for parent in range(count):
        faults = parents.faults[parent]
        for event in range(len(exposures)):
            if not _applies(table.masks[event], faults):
                continue
            repeats = faults & table.masks[event, _SETS] == table.masks[event, _SETS]
            expected = table.rates[event, _REPEAT_RATE if repeats else _RATE] * exposures[event]
            # The parents stand in for the rest, in which events happen too.
            weight = parents.weights[parent] / covered * -math.expm1(-expected)
            slot = _lightest(weights)
            if weight > weights[slot]:
                _copy(parents, parent, gaussians, slot)
                _happen(gaussians, slot, table, event, scales[event])
                weights[slot] = weight
                changed = faults != 0 and gaussians.faults[slot] == faults
                thin(gaussians, gaussians.faults[slot], _CHANGES_KEPT if changed else _ONSETS_KEPT)
