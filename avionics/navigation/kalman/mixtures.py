"""From a bank's many hypotheses to the few that matter, and to protection levels."""

import math

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import inlined, kernel
from avionics.navigation.kalman.gaussians import Gaussians, likeliest, merge

_TAILS = tuple((sigmas, math.erfc(sigmas / math.sqrt(2))) for sigmas in (2.0, 3.5, 5.0, 7.0))
_TAIL_TOLERANCE = 0.05  # of the likeliest hypothesis's own tail, that any other may hide in it
_ALIKE = 0.5  # difference of means in sigmas, or of the logarithms of the sigmas
_BISECTIONS = 12
_FAR = 9.0  # sigmas


@kernel
def project(
    source: Gaussians, rows: Floats, offsets: Floats, noise: Floats, switch: int, target: Gaussians
) -> None:
    """Map each hypothesis to `rows` times its state, plus `offsets` and independent `noise`.

    `rows` and `offsets` hold two maps. The last is for hypotheses with the fault `switch`.
    """
    outputs, size = rows.shape[1], rows.shape[2]
    cross = np.empty(size)
    for slot in range(len(source.weights)):
        target.weights[slot], target.faults[slot] = source.weights[slot], source.faults[slot]
        if source.weights[slot] == 0:
            continue
        case = len(rows) - 1 if source.faults[slot] & switch else 0
        for i in range(outputs):
            mean = offsets[case, i]
            for k in range(size):
                cross[k] = 0.0
            for j in range(size):
                if rows[case, i, j] != 0:
                    mean += rows[case, i, j] * source.means[slot, j]
                    for k in range(size):
                        cross[k] += rows[case, i, j] * source.covariances[slot, j, k]
            target.means[slot, i] = mean
            for j in range(i + 1):
                total = noise[i] if i == j else 0.0
                for k in range(size):
                    total += cross[k] * rows[case, j, k]
                target.covariances[slot, i, j] = target.covariances[slot, j, i] = total


@inlined
def _outside(mean: float, sigma: float, limit: float) -> float:
    """The probability that a Gaussian lies beyond ±limit."""
    scale = math.sqrt(2.0) * sigma
    return (math.erfc((limit - mean) / scale) + math.erfc((limit + mean) / scale)) / 2


@inlined
def _watch(gaussians: Gaussians, slot: int, watched: Floats, summary: Floats) -> None:
    """The mean and sigma of each watched combination of states."""
    for row in range(len(watched)):
        mean, variance = 0.0, 1e-12
        for i in range(watched.shape[1]):
            if watched[row, i] == 0:
                continue
            mean += watched[row, i] * gaussians.means[slot, i]
            for j in range(watched.shape[1]):
                variance += watched[row, i] * gaussians.covariances[slot, i, j] * watched[row, j]
        summary[slot, row, 0], summary[slot, row, 1] = mean, math.sqrt(max(variance, 1e-12))


@inlined
def _exposed(summary: Floats, slot: int, leader: int, weight: float) -> float:
    """The probability in a hypothesis's tails that the leader's tails do not cover."""
    worst = 0.0
    for row in range(summary.shape[1]):
        apart = summary[slot, row, 0] - summary[leader, row, 0]
        for sigmas, own_tail in _TAILS:
            covered = (_TAIL_TOLERANCE + 2 * weight) * own_tail
            if weight - covered > worst:
                tail = _outside(apart, summary[slot, row, 1], sigmas * summary[leader, row, 1])
                worst = max(worst, weight * tail - covered)
    return worst


@inlined
def _difference(summary: Floats, first: int, second: int) -> float:
    worst = 0.0
    for row in range(summary.shape[1]):
        narrow = min(summary[first, row, 1], summary[second, row, 1])
        wide = max(summary[first, row, 1], summary[second, row, 1])
        apart = abs(summary[first, row, 0] - summary[second, row, 0])
        worst = max(worst, apart / wide, math.log(wide / narrow))
    return worst


@inlined
def _absorb(gaussians: Gaussians, summary: Floats, distinct: int, allowance: float) -> None:
    """Fold into the leader what it covers, and then the least of the rest."""
    weights, faults = gaussians.weights, gaussians.faults
    leader = likeliest(weights)
    exposed = np.empty(len(weights))
    for slot in range(len(weights)):
        if slot == leader or weights[slot] == 0:
            exposed[slot] = -math.inf
        elif (faults[slot] ^ faults[leader]) & distinct or weights[slot] < allowance * 1e-3:
            exposed[slot] = -weights[slot]
        else:
            exposed[slot] = -_exposed(summary, slot, leader, weights[slot])
    while True:
        least = likeliest(exposed)
        allowance += exposed[least]
        if allowance < 0:
            return
        exposed[least] = -math.inf
        merge(gaussians, leader, least)


@kernel
def condense(
    gaussians: Gaussians, watched: Floats, distinct: int, negligible: float, limit: int
) -> None:
    """Merge hypotheses that are alike in the `watched` combinations of states.

    At most `negligible` probability is folded into the likeliest one without being covered by its
    tails. Apart from that, those that differ in the fault `distinct` stay apart.
    """
    weights, faults = gaussians.weights, gaussians.faults
    summary = np.empty((len(weights), len(watched), 2))
    for slot in range(len(weights)):
        if weights[slot] > 0:
            _watch(gaussians, slot, watched, summary)
    _absorb(gaussians, summary, distinct, negligible)
    leader = likeliest(weights)
    while True:
        count, least, kept, freed = 0, math.inf, 0, 0
        for first in range(len(weights)):
            if weights[first] == 0:
                continue
            count += 1
            for second in range(first):
                if weights[second] == 0 or (faults[first] ^ faults[second]) & distinct:
                    continue
                if leader in (first, second):  # it would swallow the other's tails
                    continue
                difference = _difference(summary, first, second)
                if difference < least:
                    least, kept, freed = difference, first, second
        if least == math.inf or (least > _ALIKE and count <= limit):
            return
        if weights[freed] > weights[kept]:
            kept, freed = freed, kept
        merge(gaussians, kept, freed)
        _watch(gaussians, kept, watched, summary)


@inlined
def _place(source: Gaussians, slot: int, places: Ints, mean: Floats, covariance: Floats) -> None:
    for i in range(source.means.shape[1]):
        mean[places[i]] = source.means[slot, i]
        for j in range(source.means.shape[1]):
            covariance[places[i], places[j]] = source.covariances[slot, i, j]


@kernel
def joined(
    first: Gaussians, first_slot: int, second: Gaussians, second_slot: int, places: Ints
) -> tuple[Floats, Floats]:
    """Two independent Gaussians as one. `places` says where the states of each go, in turn."""
    mean, covariance = np.zeros(len(places)), np.zeros((len(places), len(places)))
    _place(first, first_slot, places, mean, covariance)
    _place(second, second_slot, places[first.means.shape[1] :], mean, covariance)
    return mean, covariance


@kernel
def protection_level(gaussians: Gaussians, centre: Floats, risk: float) -> float:
    """The distance from `centre` that the first one or two states exceed with `risk` at most."""
    weights, _, means, covariances, _ = gaussians
    biases, sigmas = np.zeros(len(weights)), np.ones(len(weights))
    low = high = 0.0
    for slot in range(len(weights)):
        if weights[slot] == 0:
            continue
        bias, variance = means[slot, 0] - centre[0], covariances[slot, 0, 0]
        if len(centre) == 2:
            bias = math.hypot(bias, means[slot, 1] - centre[1])
            half = (covariances[slot, 1, 1] - variance) / 2
            variance += half + math.hypot(half, covariances[slot, 0, 1])  # the major axis
        biases[slot], sigmas[slot] = abs(bias), math.sqrt(max(variance, 1e-12))
        if weights[slot] > risk / (2 * len(weights)):
            high = max(high, biases[slot] + _FAR * sigmas[slot])
    for _bisection in range(_BISECTIONS):
        level, beyond = (low + high) / 2, 0.0
        for slot in range(len(weights)):
            if weights[slot] < risk * 1e-4:
                beyond += weights[slot]
            elif len(centre) == 2:
                reach = max(level - biases[slot], 0.0) / sigmas[slot]
                beyond += weights[slot] * math.exp(-0.5 * reach * reach)
            else:
                beyond += weights[slot] * _outside(biases[slot], sigmas[slot], level)
        if beyond > risk:
            low = level
        else:
            high = level
    return high
