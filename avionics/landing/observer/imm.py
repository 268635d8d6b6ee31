"""Interacting multiple models: Kalman filters for a process that switches among regimes."""

import numpy as np

from avionics.arrays import Floats
from avionics.landing.behaviour import Joint

_LEAST_WEIGHT = 1e-30  # so that no regime is ever ruled out


class Imm:
    """Arrays have a leading axis of regimes (Blom and Bar-Shalom 1988)."""

    def __init__(self, weights: Floats, mean: Floats, covariances: Floats) -> None:
        self.weights: Floats = weights / weights.sum()
        self.means: Floats = np.tile(mean, (len(weights), 1))
        self.covariances: Floats = covariances

    def switch(self, rates: Floats, step: float) -> None:
        """Let regime i turn into regime j at `rates[i, j]` a second, for `step` seconds."""
        leaving = rates.sum(axis=1)
        staying = np.exp(-leaving * step)
        chances = rates * ((1 - staying) / np.maximum(leaving, _LEAST_WEIGHT))[:, None]
        flows = self.weights[:, None] * (chances + np.diag(staying))
        self.weights = flows.sum(axis=0)
        self.means, self.covariances = self._merged(flows / self.weights)

    def predict(self, transitions: Floats, inputs: Floats, noises: Floats) -> None:
        self.means = (transitions @ self.means[:, :, None])[:, :, 0] + inputs
        self.covariances = transitions @ self.covariances @ transitions.swapaxes(-1, -2) + noises

    def correct(self, row: Floats, value: float, variance: float) -> Floats:
        """Take a reading of `row` times the state. Returns each regime's miss, in its sigmas."""
        cross = self.covariances @ row
        sigmas = np.sqrt(cross @ row + variance)
        misses: Floats = (value - self.means @ row) / sigmas
        cross /= sigmas[:, None]
        self.means = self.means + cross * misses[:, None]
        self.covariances = self.covariances - cross[:, :, None] * cross[:, None, :]
        scores = np.log(self.weights / sigmas) - misses**2 / 2
        weights = np.maximum(np.exp(scores - scores.max()), _LEAST_WEIGHT)
        self.weights = weights / weights.sum()
        return misses

    def estimate(self, weights: Floats) -> Joint:
        """The state's mean and covariance, over the regimes in these proportions."""
        means, covariances = self._merged((weights / weights.sum())[:, None])
        return Joint(means[0], covariances[0])

    def _merged(self, shares: Floats) -> tuple[Floats, Floats]:
        """One Gaussian for each column of `shares`."""
        means = shares.T @ self.means
        apart = self.means[None] - means[:, None]
        between = (apart * shares.T[:, :, None]).swapaxes(1, 2) @ apart
        return means, np.tensordot(shares.T, self.covariances, 1) + between


def neighbour_rates(regimes: int, levels: int, rate: float) -> Floats:
    """Switching rates in which each of the first `levels` regimes turns into those beside it."""
    rates = np.zeros((regimes, regimes))
    rates[:levels, :levels] = rate * (np.eye(levels, k=1) + np.eye(levels, k=-1))
    return rates
