"""The few directions that a margin is known to depend on, learnt from its gradients."""

import numpy as np

from avionics.arrays import Floats
from avionics.rare.model import Model, Steps, is_number

_SMALL_SPACE = 8  # up to this many dimensions, every direction is taken as known
_PROBES = 8
_NEW_DIRECTION = 0.04  # the part of a gradient outside the subspace that is worth learning


class Subspace:
    """Orthonormal `directions` in the search space, which is the basis or else every input."""

    def __init__(self, model: Model, basis: Floats | None, step: float) -> None:
        self._model = model
        self._basis = basis
        self._step = step
        self.search_size = model.dim if basis is None else len(basis)
        self.directions: Floats = np.empty((0, model.dim))
        if self.search_size <= _SMALL_SPACE:
            self.directions = np.eye(model.dim) if basis is None else basis
        self._typed_basis = None if basis is None else basis.astype(model.dtype, order=model.order)
        self._probes: Floats | None = None

    def project(self, points: Floats) -> Floats:
        return np.asarray(points @ self.directions.T @ self.directions)

    def searchable(self, points: Floats) -> Floats:
        return points if self._basis is None else points @ self._basis.T @ self._basis

    def learn(self, vector: Floats) -> None:
        outside = vector - self.project(vector)
        length = np.linalg.norm(outside)
        if length > _NEW_DIRECTION * np.linalg.norm(vector):
            outside -= self.project(outside)
            self.directions = np.vstack([self.directions, outside / np.linalg.norm(outside)])

    def jacobian(self, point: Floats, values: Floats) -> Steps[Floats]:
        """The (K, dim) gradients of all limits, from one call for each searched direction."""
        model, basis = self._model, self._typed_basis
        centre = point.astype(model.dtype)

        def build(rows: slice) -> Floats:
            if basis is not None:
                shifted: Floats = basis[rows] * self._step
                shifted += centre
                return shifted
            count = rows.stop - rows.start
            shifted = np.empty((count, model.dim), dtype=model.dtype, order=model.order)
            shifted[:] = centre
            shifted[np.arange(count), np.arange(rows.start, rows.stop)] += self._step
            return shifted

        slopes = self._slopes((yield from model.evaluate(self.search_size, build)), values)
        return slopes if self._basis is None else slopes @ self._basis

    def gradient(self, point: Floats, values: Floats, limit: int) -> Steps[Floats]:
        """One limit's gradient, which joins the subspace. Zero where the margin is flat or NaN.

        A few random probes measure how much of it lies outside the known directions. Only if
        that matters does it cost a call for every searched direction.
        """
        known = len(self.directions)
        if 2 * (known + _PROBES) < self.search_size:
            probes = self._outside_probes()
            steps = self._step * np.vstack([self.directions, probes])
            slopes = self._slopes((yield from self._model.at(point + steps)), values)[limit]
            outside = np.mean(slopes[known:] ** 2) * (self.search_size - known)
            if outside <= _NEW_DIRECTION**2 * np.sum(slopes[:known] ** 2):
                return np.asarray(slopes[:known] @ self.directions)
        gradient = (yield from self.jacobian(point, values))[limit]
        self.learn(gradient)
        return self.project(gradient)

    def _outside_probes(self) -> Floats:
        if self._probes is None:
            self._probes = self.searchable(self._model.noise.draw(_PROBES).astype(float))
        probes = self._probes - self.project(self._probes)
        return np.asarray(probes / np.linalg.norm(probes, axis=1, keepdims=True))

    def _slopes(self, shifted: Floats, values: Floats) -> Floats:
        slopes = (shifted - values).T / self._step
        for limit in range(len(values)):
            if not (is_number(shifted[:, limit]) and is_number(values[limit])):
                slopes[limit] = 0
        return slopes
