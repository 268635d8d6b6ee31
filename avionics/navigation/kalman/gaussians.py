"""A weighted set of Gaussians in fixed storage, and the Kalman filter steps on all of them."""

import math
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import inlined, kernel

_FORGOTTEN = 1e-30  # a lighter hypothesis gives up its slot
_OUTLIER_DENSITY = 1e-6  # per sigma of noise: a wild sample is likelier than one 5 sigma out
_WILD = 5.0  # sigmas, beyond which that density falls as slowly as it can
_SQRT_TAU = math.sqrt(math.tau)


class Gaussians(NamedTuple):
    """A slot is free where its weight is zero."""

    weights: Floats
    faults: Ints
    means: Floats
    covariances: Floats
    innovations: Floats  # of the last measurement, in sigmas


def allocate(slots: int, size: int) -> Gaussians:
    return Gaussians(
        np.zeros(slots),
        np.zeros(slots, np.int64),
        np.zeros((slots, size)),
        np.empty((slots, size, size)),
        np.zeros(slots),
    )


@inlined
def merge(gaussians: Gaussians, kept: int, freed: int) -> None:
    """Replace two Gaussians by one with their weight, mean and covariance."""
    weights, _, means, covariances, _ = gaussians
    share = weights[freed] / (weights[kept] + weights[freed])
    size = means.shape[1]
    for i in range(size):
        apart = share * (1 - share) * (means[freed, i] - means[kept, i])
        for j in range(size):
            blend = (1 - share) * covariances[kept, i, j] + share * covariances[freed, i, j]
            covariances[kept, i, j] = blend + apart * (means[freed, j] - means[kept, j])
    for i in range(size):
        means[kept, i] += share * (means[freed, i] - means[kept, i])
    weights[kept] += weights[freed]
    weights[freed] = 0.0


@inlined
def likeliest(weights: Floats) -> int:
    best = 0
    for slot in range(len(weights)):
        if weights[slot] > weights[best]:
            best = slot
    return best


@inlined
def integrate(mean: Floats, covariance: Floats, state: int, rate: int, gain: float) -> None:
    """Add `gain` times one state to another."""
    mean[state] += gain * mean[rate]
    if covariance[rate, rate] == 0:
        return
    for i in range(len(mean)):
        covariance[state, i] += gain * covariance[rate, i]
    covariance[state, state] += gain * covariance[state, rate]
    for i in range(len(mean)):
        covariance[i, state] = covariance[state, i]


@inlined
def _drive(mean: Floats, covariance: Floats, step: float, inertial: Floats) -> None:
    for position in range(len(inertial)):
        velocity, growth = len(inertial) + position, inertial[position, 2] * abs(step)
        mean[position] += inertial[position, 0]
        mean[velocity] += inertial[position, 1]
        covariance[position, position] += growth * step * step / 3
        covariance[position, velocity] += growth * step / 2
        covariance[velocity, position] += growth * step / 2
        covariance[velocity, velocity] += growth


@kernel
def predict(
    gaussians: Gaussians,
    links: Ints,
    decay_rates: Floats,
    densities: Floats,
    step: float,
    inertial: Floats,
) -> None:
    """Kendall Eq 2.39 and 2.40, for a transition that is sparse.

    A row of `links` is a state, a derivative of it, and that derivative's order. The first states
    are positions and then velocities; `inertial` has a row for each axis, with what the IMU adds
    to both and the density of its noise.
    """
    size = len(decay_rates)
    decay, noise = np.empty(size), np.empty(size)
    for i in range(size):
        decay[i] = math.exp(-decay_rates[i] * step)
        span = (1 - decay[i] ** 2) / (2 * decay_rates[i]) if decay_rates[i] > 0 else step
        noise[i] = densities[i] * span
    for slot in range(len(gaussians.weights)):
        if gaussians.weights[slot] == 0:
            continue
        mean, covariance = gaussians.means[slot], gaussians.covariances[slot]
        for link in range(len(links)):
            gain = step if links[link, 2] == 1 else step * step / 2
            integrate(mean, covariance, links[link, 0], links[link, 1], gain)
        for i in range(size):
            if decay[i] < 1:
                mean[i] *= decay[i]
                for j in range(size):
                    covariance[i, j] *= decay[i]
                    covariance[j, i] *= decay[i]
            covariance[i, i] += noise[i]
        _drive(mean, covariance, step, inertial)


@inlined
def _innovation(
    mean: Floats, covariance: Floats, row: Floats, value: float, noise: float, cross: Floats
) -> tuple[float, float]:
    """Kendall Eq 2.41 and 2.42. Leaves the state's covariance with the reading in `cross`."""
    for i in range(len(row)):
        cross[i] = 0.0
    for i in range(len(row)):
        if row[i] != 0:
            value -= row[i] * mean[i]
            for j in range(len(row)):
                cross[j] += row[i] * covariance[i, j]
    spread = 0.0
    for i in range(len(row)):
        spread += row[i] * cross[i]
    return value, math.sqrt(max(spread, 0.0) + noise)


@kernel
def innovation(
    gaussians: Gaussians, slot: int, row: Floats, value: float, noise: float
) -> tuple[float, float]:
    """How far a reading is from what one hypothesis expects, and the sigma of that."""
    cross = np.empty(len(row))
    return _innovation(gaussians.means[slot], gaussians.covariances[slot], row, value, noise, cross)


@kernel
def correct(
    gaussians: Gaussians,
    row: Floats,
    value: float,
    noise: float,
    outlier_noise: float,
    switch: int,
    switched: bool,
) -> None:
    """Kendall Eq 2.43 to 2.45 and 2.54, for the hypotheses with or without the fault `switch`.

    Each hypothesis may put a reading down as a wild sample, and is then not moved by it.
    """
    size = len(row)
    cross = np.empty(size)
    near_miss = _OUTLIER_DENSITY / math.sqrt(outlier_noise)
    for slot in range(len(gaussians.weights)):
        if gaussians.weights[slot] == 0 or (gaussians.faults[slot] & switch != 0) != switched:
            continue
        mean, covariance = gaussians.means[slot], gaussians.covariances[slot]
        residual, sigma = _innovation(mean, covariance, row, value, noise, cross)
        sigmas = residual / sigma
        likelihood = math.exp(-0.5 * sigmas * sigmas) / (_SQRT_TAU * sigma)
        wild = near_miss * _WILD / max(abs(sigmas), _WILD)
        gaussians.innovations[slot] = sigmas
        gaussians.weights[slot] *= likelihood + wild
        if likelihood < wild and abs(sigmas) > 3:
            continue
        for i in range(size):
            cross[i] /= sigma
            mean[i] += cross[i] * sigmas
        for i in range(size):
            if cross[i] != 0:  # most faults' states are idle in any one hypothesis
                gain = cross[i]
                for j in range(size):
                    covariance[i, j] -= gain * cross[j]


@kernel
def normalise(gaussians: Gaussians, suspected: int) -> tuple[int, float, float]:
    """Kendall Eq 2.55 and 2.56.

    Returns the likeliest slot, its innovation, and that of the likeliest hypothesis without the
    `suspected` faults, which is infinite if there is none.
    """
    weights = gaussians.weights
    total = 0.0
    for slot in range(len(weights)):
        total += weights[slot]
    sound_weight, sound_innovation = 0.0, math.inf
    for slot in range(len(weights)):
        weights[slot] /= total
        if weights[slot] < _FORGOTTEN:
            weights[slot] = 0.0
        if weights[slot] > sound_weight and gaussians.faults[slot] & suspected == 0:
            sound_weight, sound_innovation = weights[slot], gaussians.innovations[slot]
    leader = likeliest(weights)
    return leader, gaussians.innovations[leader], sound_innovation


@kernel
def restart(gaussians: Gaussians, state: int, kept: float, mean: float, variance: float) -> None:
    """In every hypothesis, scale a state by `kept` and add an independent Gaussian to it."""
    for slot in range(len(gaussians.weights)):
        if gaussians.weights[slot] > 0:
            gaussians.means[slot, state] = gaussians.means[slot, state] * kept + mean
            for i in range(gaussians.means.shape[1]):
                gaussians.covariances[slot, state, i] *= kept
                gaussians.covariances[slot, i, state] *= kept
            gaussians.covariances[slot, state, state] += variance


@kernel
def probability_of(gaussians: Gaussians, faults: int) -> float:
    """The probability that any of the faults is present."""
    total = 0.0
    for slot in range(len(gaussians.weights)):
        if gaussians.faults[slot] & faults:
            total += gaussians.weights[slot]
    return min(total, 1.0)


@kernel
def extrapolate(
    gaussians: Gaussians, step: float, inertial: Floats, first: int, moments: Floats
) -> None:
    """The whole mixture's position and velocity, `step` on. `inertial` is as for `predict`.

    They go into axes `first` onwards of `moments`: a 6 × 6 covariance with the mean below it.
    """
    weights, _, means, covariances, _ = gaussians
    axes = len(inertial)
    size = 3 * axes
    mean, covariance = np.zeros(size), np.zeros((size, size))
    leader = likeliest(weights)
    for slot in range(len(weights)):
        if weights[slot] == 0:
            continue
        for i in range(size):
            apart = weights[slot] * (means[slot, i] - means[leader, i])
            mean[i] += apart
            for j in range(size):
                covariance[i, j] += weights[slot] * covariances[slot, i, j]
                covariance[i, j] += apart * (means[slot, j] - means[leader, j])
    for i in range(size):
        for j in range(size):
            covariance[i, j] -= mean[i] * mean[j]
    for i in range(size):
        mean[i] += means[leader, i]
    for axis in range(axes):
        integrate(mean, covariance, axis, axis + axes, step)
        integrate(mean, covariance, axis, axis + 2 * axes, step * step / 2)
        integrate(mean, covariance, axis + axes, axis + 2 * axes, step)
    _drive(mean, covariance, step, inertial)
    for i in range(2 * axes):
        row = first + i % axes + 3 * (i // axes)
        moments[-1, row] = mean[i]
        for j in range(2 * axes):
            moments[row, first + j % axes + 3 * (j // axes)] = covariance[i, j]
