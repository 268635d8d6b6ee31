"""Gaussian mixture proposals in the coordinates of a subspace, and their cross-entropy update."""

import math
from dataclasses import dataclass, field

import numpy as np

from avionics.arrays import Floats, Ints

_LEAST_EFFECTIVE = 4.0  # samples that a component needs before it moves
_LEAST_MOVED = 0.02  # and the share that it needs, which bounds the work
_LEAST_STRETCH = 1.15  # in variance
_LEAST_SHARE = 1e-3
_TEMPERED_EFFECTIVE = 30
_TEMPERING = 0.85


def log_sum(terms: Floats) -> Floats:
    """log(sum(exp(terms))) along the last axis."""
    peak = terms.max(axis=-1)
    return np.asarray(peak + np.log(np.exp(terms - peak[..., None]).sum(axis=-1)))


@dataclass(frozen=True)
class Stretch:
    """Orthonormal axes along which a component has a standard deviation other than one."""

    axes: Floats
    deviations: Floats


@dataclass(frozen=True)
class Mixture:
    """Component c is round with deviation scales[c], or has unit scale and a stretch."""

    shares: Floats
    means: Floats
    scales: Floats
    stretches: dict[int, Stretch] = field(default_factory=dict)

    def blend(self, other: "Mixture", share: float) -> "Mixture":
        """A mixture that draws this share of its samples from the other."""
        moved = {len(self.shares) + c: stretch for c, stretch in other.stretches.items()}
        return Mixture(
            np.concatenate([(1 - share) * self.shares, share * other.shares]),
            np.vstack([self.means, other.means]),
            np.concatenate([self.scales, other.scales]),
            self.stretches | moved,
        )

    def padded(self, size: int) -> "Mixture":
        """The same mixture in a subspace that has gained directions."""

        def pad(rows: Floats) -> Floats:
            return np.pad(rows, ((0, 0), (0, size - rows.shape[1])))

        stretches = {c: Stretch(pad(s.axes), s.deviations) for c, s in self.stretches.items()}
        return Mixture(self.shares, pad(self.means), self.scales, stretches)

    def choose(self, uniforms: Floats) -> Ints:
        return np.searchsorted(np.cumsum(self.shares)[:-1], uniforms)

    def place(self, components: Ints, normals: Floats) -> Floats:
        """Turn standard normal coordinates into samples of the chosen components."""
        samples = self.means[components] + self.scales[components, None] * normals
        for component, stretch in self.stretches.items():
            mine = components == component
            along = normals[mine] @ stretch.axes.T
            samples[mine] += along * (stretch.deviations - 1) @ stretch.axes
        return np.asarray(samples)

    def log_weights(self, samples: Floats) -> Floats:
        """log(standard normal density / mixture density)."""
        return -log_sum(self._log_ratios(samples))

    def _log_ratios(self, samples: Floats) -> Floats:
        squares = np.sum(samples**2, axis=1, keepdims=True)
        gaps = squares - 2 * samples @ self.means.T + np.sum(self.means**2, axis=1)
        constants = np.log(self.shares) - self.means.shape[1] * np.log(self.scales)
        ratios = constants + (squares - gaps / self.scales**2) / 2
        for component, stretch in self.stretches.items():
            along = (samples - self.means[component]) @ stretch.axes.T
            ratios[:, component] += along**2 @ (1 - stretch.deviations**-2) / 2
            ratios[:, component] -= np.log(stretch.deviations).sum()
        return np.asarray(ratios)

    def refitted(self, samples: Floats, log_weights: Floats) -> "Mixture":
        """Fitted to its own samples. If a few weights dominate, it goes only part of the way."""
        wanted = min(len(samples) / 4, _TEMPERED_EFFECTIVE + samples.shape[1])
        while _effective(log_weights) < wanted:
            log_weights = _TEMPERING * log_weights
        return self.fitted(samples, log_weights).fitted(samples, log_weights)

    def fitted(self, samples: Floats, log_weights: Floats) -> "Mixture":
        """One expectation-maximisation step towards weighted samples (Kendall Eq 3.21, 3.24).

        A component changes only by what stands out from sampling noise, and never becomes
        narrower than the inputs, because that would let weights grow without limit.
        """
        ratios = self._log_ratios(samples)
        logs = ratios + (log_weights - log_sum(ratios) - log_sum(log_weights))[:, None]
        portions = np.exp(logs)
        kept = np.flatnonzero(portions.sum(axis=0) > _LEAST_SHARE)
        shares, means, scales = portions.sum(axis=0)[kept], self.means[kept], self.scales[kept]
        stretches = {}
        for new, old in enumerate(kept):
            weights = portions[:, old] / shares[new]
            if shares[new] < _LEAST_MOVED or weights @ weights * _LEAST_EFFECTIVE > 1:
                stretch = self.stretches.get(int(old))
            else:
                means[new] = _moved_mean(means[new], samples, weights)
                offsets = samples - means[new]
                stretch = _stretch(offsets, weights) if scales[new] == 1 else None
                if scales[new] > 1:
                    scales[new] = math.sqrt(max(np.mean(weights @ offsets**2), 1))
            if stretch:
                stretches[new] = stretch
        return Mixture(shares / shares.sum(), means, scales, stretches)


def _effective(log_weights: Floats) -> float:
    return float(np.exp(2 * log_sum(log_weights) - log_sum(2 * log_weights)))


def _moved_mean(mean: Floats, samples: Floats, weights: Floats) -> Floats:
    """The weighted mean, shrunk towards the old one by its own noise (James-Stein)."""
    move = weights @ samples - mean
    noise = weights**2 @ np.sum((samples - mean - move) ** 2, axis=1)
    return np.asarray(mean + move * (1 - noise / (move @ move)) if move @ move > noise else mean)


def _stretch(offsets: Floats, weights: Floats) -> Stretch | None:
    """The axes whose variance passes the largest that noise would give (Marchenko-Pastur)."""
    size, effective = offsets.shape[1], 1 / (weights @ weights)
    if effective < size:
        return None
    variances, axes = np.linalg.eigh((offsets.T * weights) @ offsets)
    wide = variances > max(1 + math.sqrt(size / effective), _LEAST_STRETCH)
    return Stretch(axes.T[wide], np.sqrt(variances[wide])) if wide.any() else None
