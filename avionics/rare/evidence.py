"""What samples say about a probability: counts, weighted sums, and their six-sigma bounds."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainccinv, betaincinv, ndtr, ndtri

from avionics.arrays import Floats
from avionics.rare.model import failing

SIX_SIGMA = float(ndtr(-6.0))  # Kendall 4.1
SMALLEST = 1e-300  # reported in place of anything smaller: a zero would claim certainty
_TAIL_SAMPLES = 30
_HEAVIEST_TAIL = 0.6  # a few hundred samples overstate the index


def miss_chance(look: int) -> float:
    """The chance of being wrong that the bound may spend at its nth look at the samples.

    These sum to six sigma over all looks, so the bound survives any rule for when to stop.
    """
    return SIX_SIGMA / (look * (look + 1))


def deflate(fraction: float, scale: float) -> float:
    """The probability of a half-space that is hit this often by inputs `scale` times wider.

    By the Landau-Shepp inequality no convex safe set does worse, if the fraction is under a half.
    """
    return float(ndtr(scale * ndtri(fraction))) if fraction < 0.5 or scale == 1 else 1.0


def blame(values: Floats) -> Floats:
    """Each failing row's unit of blame, split evenly among the limits it breaks."""
    broken = values <= 0
    return np.asarray(broken / broken.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Measurement:
    """A sampled probability whose error is near normal in its logarithm."""

    probability: float
    relative_error: float
    effective_samples: float
    shares: Floats
    looks: int = 1

    @property
    def upper(self) -> float:
        return min(self.probability * self._factor, 1.0)

    @property
    def lower(self) -> float:
        return self.probability / self._factor

    @property
    def _factor(self) -> float:
        # exp(6 e) rather than 1 + 6 e: a run that is low also understates its own error.
        return math.exp(-ndtri(miss_chance(self.looks)) * min(self.relative_error, 10.0))

    def plus(self, other: "Measurement") -> "Measurement":
        """The sum with an independent measurement of a disjoint event."""
        total = self.probability + other.probability
        mine, theirs = self.probability / total, other.probability / total
        error = math.hypot(mine * self.relative_error, theirs * other.relative_error)
        effective = 1 / (mine**2 / self.effective_samples + theirs**2 / other.effective_samples)
        shares = mine * self.shares + theirs * other.shares
        return Measurement(total, error, effective, shares, self.looks + other.looks)


class Count:
    """Failures among independent samples drawn `scale` times wider than the real inputs.

    Counts that compete for the lowest bound each get a `share` of the chance of being wrong.
    """

    def __init__(self, scale: float = 1.0, share: float = 1.0) -> None:
        self.scale = scale
        self._share = share
        self.samples = 0
        self.hits = 0
        self.looks = 0
        self._blame: Floats | float = 0.0

    def add(self, values: Floats) -> None:
        failures = values[failing(values)]
        self.samples += len(values)
        self.hits += len(failures)
        self.looks += 1
        self._blame = self._blame + blame(failures).sum(axis=0)

    @property
    def upper(self) -> float:
        """Clopper-Pearson. With a scale above one it holds for convex safe sets only."""
        return self.upper_after(0)

    def upper_after(self, more: int) -> float:
        """What the bound would be after more samples that fail as often as these."""
        if self.hits == self.samples:
            return 1.0
        samples = self.samples + more
        hits = self.hits * samples / self.samples
        fraction = betainccinv(hits + 1, samples - hits, self._share * miss_chance(self.looks))
        return deflate(float(fraction), self.scale)

    @property
    def lower(self) -> float:
        return self.at_least(miss_chance(self.looks)) if self.hits else 0.0

    def at_least(self, chance: float) -> float:
        """The probability under which so many hits have no more than this chance."""
        if self.hits == 0 or self.scale != 1:
            return 0.0
        return float(betaincinv(self.hits, self.samples - self.hits + 1, chance))

    def measurement(self) -> Measurement:
        """With no hits, half a hit stands in and the error is infinite."""
        fraction = self.hits / self.samples if self.hits else 0.5 / (self.samples + 1)
        error = math.inf
        if self.hits and self.scale == 1:
            error = math.sqrt((self.samples - self.hits + 1) / (self.samples * self.hits))
        probability = deflate(fraction, self.scale) if fraction < 0.5 else fraction
        shares = np.atleast_1d(self._blame) / max(self.hits, 1)
        return Measurement(probability, error, self.hits, shares)


def _beyond_heaviest(log_weights: Floats) -> float:
    """The weight to expect above the heaviest sample, in units of it, from Hill's tail index.

    The spread of the samples cannot show this part, and it is what heavy tails hide.
    """
    count = min(len(log_weights) // 5, _TAIL_SAMPLES)
    if count == 0:
        return 1.0
    tail = np.partition(log_weights, -count - 1)[-count - 1 :]
    index = min(float(tail[1:].mean() - tail[0]), _HEAVIEST_TAIL)
    return index / (1 - index)


class Tally:
    """The failures among samples from one proposal, with their weights in logarithms."""

    def __init__(self) -> None:
        self.samples = 0
        self.log_weights: Floats = np.empty(0)
        self.looks = 0
        self._blame: list[Floats] = []

    def add(self, samples: int, log_weights: Floats, failures: Floats) -> None:
        self.samples += samples
        self.log_weights = np.concatenate([self.log_weights, log_weights])
        self.looks += 1
        self._blame.append(blame(failures))

    def measurement(self, log_cap: float = math.inf) -> Measurement | None:
        """Of the failures that weigh no more than the cap; None if there are none."""
        kept = self.log_weights <= log_cap
        if not kept.any():
            return None
        peak = self.log_weights[kept].max()
        weights = np.exp(np.where(kept, self.log_weights - peak, -np.inf))
        total = weights.sum()
        effective = float(total**2 / (weights @ weights))
        probability = max(math.exp(peak + math.log(total / self.samples)), SMALLEST)
        spread = math.sqrt(max(1 / effective - 1 / self.samples, 1 / self.samples**2))
        error = math.hypot(spread, _beyond_heaviest(self.log_weights[kept]) / total)
        self._blame = [np.concatenate(self._blame)]
        shares = weights @ self._blame[0] / total
        return Measurement(min(probability, 1.0), error, effective, shares, self.looks)
