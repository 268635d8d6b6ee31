"""The search for most likely failure points: local minima of |x| over the failure set.

Each step aims at the foot of the margin's tangent plane (Hasofer-Lind), but is accepted only where
the margin is seen to fail. Kinks, jumps and poor gradients can slow it, and cannot mislead it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from avionics.arrays import Floats
from avionics.rare.model import Model, Steps, failing
from avionics.rare.subspace import Subspace

_FARTHEST = 37.0  # sigma; a probability beyond this underflows
_MAX_STEPS = 24
_MAX_WALLS = 12
_WALL_SWEEPS = 10
_SAFE_SIDE = 0.85
_LUCKY_TURNS, _TURN = 2, 0.3  # rad
_BLENDS = np.array([[1.0], [0.5], [0.2], [0.05], [0.0]])  # from the present point to the foot
_REACHES = np.array([0.1, 0.4, 0.6, 0.75, 0.87, 0.96, 1.002, 1.04, 1.12, 1.3, 1.7, 2.4])
_REFINEMENT = np.linspace(0, 1, 9)[1:]
_PROGRESS = 0.995  # a step must shrink the distance to this fraction
_CONVERGED = 0.25  # sigma between a point and its foot
_AS_PREDICTED = 0.05  # sigma between a foot and the real boundary, if that is a plane
_SAME_POINT = 0.7  # sigma
_DOWNHILL_GUESSES = (2.0, 4.0)  # sigma
_RELEVANT_LIMIT = 2.5  # sigma beyond the nearest limit


@dataclass(frozen=True)
class Point:
    position: Floats
    values: Floats

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.position))

    @property
    def limit(self) -> int:
        return int(self.values.argmin())


def crossing(safe: Floats, failed: Floats) -> Floats:
    """The fraction of the way from safe margins to failed ones at which a limit reaches zero."""
    crosses = (failed <= 0) & (safe > 0)
    fractions = np.divide(safe, safe - failed, out=np.ones_like(safe), where=crosses)
    return np.asarray(fractions.min(axis=-1))


def _near(point: Point | None, foot: Floats | None, within: float) -> bool:
    return bool(point and foot is not None and np.linalg.norm(point.position - foot) < within)


def _beyond_all(feet: Floats) -> Floats | None:
    """The nearest point that is beyond all these tangent planes (Hildreth), if one is in reach."""
    products = feet @ feet.T
    squares, multipliers = products.diagonal() + 1e-12, np.zeros(len(feet))
    for k in list(range(len(feet))) * (_WALL_SWEEPS if len(feet) > 1 else 1):
        multipliers[k] = max(multipliers[k] + 1 - products[k] @ multipliers / squares[k], 0)
    point = multipliers @ feet
    return point if np.linalg.norm(point) < _FARTHEST else None


class Search:
    """Collects failure points. Each stands for the half-space that lies beyond it."""

    def __init__(self, model: Model, subspace: Subspace) -> None:
        self._model = model
        self._last_call = model.calls
        self.subspace = subspace
        self.positions: Floats = np.empty((0, model.dim))  # nearest first
        self.distances: Floats = np.empty(0)
        self.limits: list[int] = []
        self.origin_fails = False
        self._strayed = False
        self._downhill: Floats = np.empty((0, model.dim))  # from a failing origin

    def allow(self, calls: int) -> None:
        self._last_call = self._model.calls + calls

    @property
    def affordable(self) -> bool:
        step = self.subspace.search_size + len(_BLENDS) * len(_REACHES)
        return self._model.calls + step <= self._last_call

    @property
    def log_masses(self) -> Floats:
        """The probability of each half-space."""
        return np.asarray(log_ndtr(-self.distances))

    @property
    def centres(self) -> Floats:
        """Where to sample first. A failing origin has no failure point, so it gets guesses."""
        return np.vstack([self.positions, self._downhill])

    @property
    def log_centre_masses(self) -> Floats:
        return np.append(self.log_masses, np.zeros(len(self._downhill)))

    def from_points(self, starts: Floats) -> Steps[None]:
        for start in self.subspace.searchable(starts):
            if self.affordable and not self._is_known(start):
                self.subspace.learn(start)
                found = yield from self._nearest_failure(self.subspace.project(start[None]))
                if found:
                    yield from self.descend(found)

    def from_origin(self) -> Steps[None]:
        """Follow every limit that one shared set of differences shows to be within reach."""
        origin = np.zeros(self._model.dim)
        values = (yield from self._model.at(origin[None]))[0]
        self.origin_fails = bool(failing(values))
        if not self.affordable:
            return
        gradients = yield from self.subspace.jacobian(origin, values)
        slopes = np.linalg.norm(gradients, axis=1)
        sloped = slopes * _FARTHEST > np.abs(values)
        reaches = np.divide(values, slopes, out=np.full(len(values), np.inf), where=sloped)
        for limit in np.argsort(reaches)[: sloped.sum()]:
            if reaches[limit] > self.distances.min(initial=np.inf) + _RELEVANT_LIMIT:
                break
            self.subspace.learn(gradients[limit])
            downhill = self.subspace.project(-gradients[limit] / slopes[limit])
            if reaches[limit] <= 0:
                self._downhill = np.vstack([self._downhill, np.outer(_DOWNHILL_GUESSES, downhill)])
            elif self.affordable:
                foot = reaches[limit] * downhill
                found = yield from self._nearest_failure(foot[None])
                yield from self.descend(found or (yield from self._visit(foot)), int(limit))

    def descend(self, point: Point, limit: int = 0) -> Steps[tuple[Point | None, bool]]:
        """Walk to a failure point inside the subspace, and keep it.

        Returns the point, if any was reached, and whether the start is known to belong to it: the
        walk ended at a minimum, and took no gradient outside the failure set on its way.
        """
        self._strayed = False
        best, converged = yield from self._walk(point, limit)
        if best:
            self._keep(best)
        return best, converged and not self._strayed

    def _walk(self, point: Point, limit: int) -> Steps[tuple[Point | None, bool]]:
        anchor = point if failing(point.values) else None
        best = anchor if anchor and self._is_inside(anchor.position) else None
        walls: list[Floats] = []  # feet met while no failure has been found to stand on
        for _ in range(_MAX_STEPS):
            if best and self._is_known(best.position):
                return best, True
            if not self.affordable:
                break
            foot = yield from self._foot(point, anchor.limit if anchor else limit)
            if _near(best, foot, _CONVERGED):
                return best, True
            if best is None and foot is not None:
                walls.append(foot)
                foot = _beyond_all(np.array(walls))
            found = yield from self._step_towards(foot, anchor)
            if found and (best is None or found.distance < best.distance):
                flat = len(walls) < 2 and _near(found, foot, _AS_PREDICTED)
                if flat or (best and found.distance > _PROGRESS * best.distance):
                    return found, flat
                point = anchor = best = found
            elif best or foot is None or len(walls) == _MAX_WALLS:
                break
            else:
                # In a corner, the gradient at the foot belongs to another wall.
                point = yield from self._visit(foot)
        return best, False

    def _foot(self, point: Point, limit: int) -> Steps[Floats | None]:
        gradient = yield from self.subspace.gradient(point.position, point.values, limit)
        if not gradient.any() and failing(point.values):  # some margins are flat once they fail
            point = yield from self._visit(_SAFE_SIDE * point.position)
            gradient = yield from self.subspace.gradient(point.position, point.values, limit)
        self._strayed |= not failing(point.values)
        slope = np.linalg.norm(gradient)
        offset = gradient @ point.position - point.values[limit]
        return gradient / slope * (offset / slope) if abs(offset) < _FARTHEST * slope else None

    def _step_towards(self, foot: Floats | None, anchor: Point | None) -> Steps[Point | None]:
        if anchor is None:
            return None if foot is None else (yield from self._nearest_failure(foot[None]))
        base = self.subspace.project(anchor.position)
        rays = base[None] if foot is None else base + _BLENDS * (foot - base)
        if (foot is None or self._strayed) and len(self.subspace.directions) > 1:
            # Without a gradient of its own, the walk also tries its luck to either side.
            turns = self.subspace.project(self._model.noise.draw(_LUCKY_TURNS))
            turns *= _TURN * np.linalg.norm(base) / np.linalg.norm(turns, axis=1, keepdims=True)
            rays = np.vstack([rays, base + turns, base - turns])
        return (yield from self._nearest_failure(rays))

    def _nearest_failure(self, rays: Floats) -> Steps[Point | None]:
        """The nearest place where a multiple of one of these vectors passes into failure."""
        lengths = np.linalg.norm(rays, axis=1)
        grid = np.kron(np.eye(len(rays)), _REACHES[:, None])
        values = (yield from self._along(grid, rays)).reshape(len(rays), len(_REACHES), -1)
        failed = failing(values)
        entering = failed[:, 1:] & ~failed[:, :-1]
        if not entering.any():
            return None
        reaches = _REACHES[:-1] + np.diff(_REACHES) * crossing(values[:, :-1], values[:, 1:])
        distances = np.where(entering, reaches * lengths[:, None], np.inf)
        ray, cell = np.unravel_index(distances.argmin(), distances.shape)
        inner, outer = _REACHES[cell], _REACHES[cell + 1]
        guess = min(reaches[ray, cell] * 1.001, outer)
        fine = np.sort(np.append(inner + (outer - inner) * _REFINEMENT, guess))
        refined = yield from self._along(fine[:, None], rays[[ray]])
        first = failing(refined).argmax()
        if not failing(refined[first]):
            return Point(outer * rays[ray], values[ray, cell + 1])
        return Point(fine[first] * rays[ray], refined[first])

    def _along(self, factors: Floats, rays: Floats) -> Steps[Floats]:
        model = self._model
        return model.evaluate(len(factors), lambda rows: model.combine(factors[rows], rays))

    def _visit(self, position: Floats) -> Steps[Point]:
        return Point(position, (yield from self._model.at(position[None]))[0])

    def _is_inside(self, position: Floats) -> bool:
        return bool(np.linalg.norm(position - self.subspace.project(position)) < _CONVERGED)

    def _gaps(self, position: Floats) -> Floats:
        squares = self.distances**2 - 2 * self.positions @ position + position @ position
        return np.asarray(np.sqrt(np.abs(squares)))

    def _is_known(self, position: Floats) -> bool:
        return bool((self._gaps(position) < _SAME_POINT).any())

    def _keep(self, point: Point) -> None:
        """Add a point, unless a nearer one stands beside it; it replaces farther neighbours."""
        beside = self._gaps(point.position) < _SAME_POINT
        if point.distance == 0 or (self.distances[beside] <= point.distance).any():
            return
        place = int(np.searchsorted(self.distances[~beside], point.distance))
        self.positions = np.insert(self.positions[~beside], place, point.position, axis=0)
        self.distances = np.insert(self.distances[~beside], place, point.distance)
        self.limits = [limit for limit, gone in zip(self.limits, beside, strict=True) if not gone]
        self.limits.insert(place, point.limit)
