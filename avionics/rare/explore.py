"""Find every failure region that matters: from earlier points, the origin, and rays."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from avionics.rare.evidence import Measurement
from avionics.rare.importance import Witnesses
from avionics.rare.model import Steps
from avionics.rare.rays import Rays
from avionics.rare.run import UNSEEN_SHARE, Run
from avionics.rare.search import Point, Search
from avionics.rare.subspace import Subspace

_SEARCH_SHARE = 0.5
_CONVEX_SEARCH_SHARE = 0.35  # a convex safe set has a useful bound even if the search is cut short
_RAY_SHARE = 0.12
_MOST_RAYS = 6144
_WAVES = (0.25, 0.75, 0.75, 0.75)  # the first sets the scale; the last two go only if needed
_SAMPLING_RESERVE = 0.4  # of the budget, that further waves must leave
_LEAST_PROGRESS = 0.25  # of the way to a point; a ray that got less far failed for another reason
_NEW_REGION = 2.0  # sigma; samples around one point cover another that is nearer
_BLIND_SCALES = (3.0, 6.0, 12.0)  # tried in turn while no failure is known
_LEAST_WIDEST = 2.5
_RAY_SIGMAS = 1.8  # from the origin to the nearest failure point, at the widest scale
_MOST_POINTS = 400
_POINTS_PER_DIRECTION = 4
_FRUITFUL = 0.01  # a new point's half-space, as a share of the likeliest
_HEAVY = 0.1  # of all the witnesses' weight
_REPORTED = 1e-3
# Descents in a row that find nothing new, and the share of the budget that they may use:
_PATIENCE = (6, 0.05)
_WORRIED_PATIENCE = (32, 0.15)  # while the unexplained rays could matter


class Findings(NamedTuple):
    search: Search
    rays: Rays
    unexplained: float  # the extrapolated probability of failures that the search has not found


def explore(run: Run) -> Steps[Findings]:
    model = run.model
    search = Search(model, Subspace(model, run.basis, run.step))
    search.allow(int((_CONVEX_SEARCH_SHARE if run.convex else _SEARCH_SHARE) * model.left))
    yield from search.from_points(run.start)
    yield from search.from_origin()
    if search.origin_fails:
        run.convex = False  # or else half of all samples fail, and counting needs no help
    _report(run, search)
    rays = Rays(model, search.positions)
    for scale in _BLIND_SCALES:
        if not len(search.distances) and not rays.any_failed:
            yield from rays.send(_ray_count(run, _WAVES[0]), scale)
            yield from _follow(run, search, rays, persist=False)
    discovered = 0.0
    for wave, share in enumerate(_WAVES):
        if _worrying(run, search, discovered):
            # Rays that led to points are explained by them, and say nothing of what is left.
            rays = Rays(model, search.positions)
        nearest = search.distances[0] if len(search.distances) else 0
        widest = max(nearest / _RAY_SIGMAS, _LEAST_WIDEST)
        yield from rays.send(_ray_count(run, share), widest)
        discovered = yield from _follow(run, search, rays, persist=wave > 0)
        if _worrying(run, search, discovered) and model.left > _SAMPLING_RESERVE * model.max_calls:
            continue
        # Without convexity a region may be narrow, and only more rays can find it.
        if wave > 0 or (run.convex and not _worrying(run, search, rays.unexplained())):
            break
    # As much may still be hidden as the last wave brought to light (Good-Turing).
    return Findings(search, rays, rays.unexplained() + discovered)


def follow_witnesses(run: Run, search: Search, witnesses: Witnesses, calls: int) -> Steps[None]:
    """Descend from samples that carry much of an estimate: a likelier region may lie behind."""
    search.allow(calls)
    for position, values, part in zip(*witnesses, strict=True):
        if search.affordable and part > _HEAVY * witnesses.parts.sum() and not search.origin_fails:
            yield from search.descend(Point(position, values))
    _report(run, search)


def _ray_count(run: Run, share: float) -> int:
    return run.model.portion(share * _RAY_SHARE, 64, int(share * _MOST_RAYS))


def _follow(run: Run, search: Search, rays: Rays, *, persist: bool) -> Steps[float]:
    """Descend from unexplained rays while that finds new regions. Returns their probability."""
    model = run.model
    discovered, fruitless, last_find = 0.0, 0, model.calls
    for turn in itertools.count():
        unexplained = rays.unexplained()
        worried = persist and _worrying(run, search, unexplained)
        descents, share = _WORRIED_PATIENCE if worried else _PATIENCE
        patient = fruitless < descents and model.calls - last_find <= share * model.max_calls
        if not (patient and search.affordable and not _crowded(search)):
            break
        lead = (worried and turn % 3 and rays.lead(soonest=True)) or rays.lead(soonest=False)
        if not lead:
            break
        mass = yield from _pursue(run, search, rays, *lead)
        discovered += mass
        # A find is also fruitless if it would take thousands like it to explain the rays.
        least = _FRUITFUL * max(np.exp(search.log_masses).max(initial=0), _FRUITFUL * unexplained)
        fruitless, last_find = (0, model.calls) if mass > least else (fruitless + 1, last_find)
    _report(run, search)
    return discovered


def _pursue(run: Run, search: Search, rays: Rays, index: int, ray: Point) -> Steps[float]:
    """Descend from one ray. Returns the probability of its region if that is a new one."""
    known = search.positions
    found, belongs = yield from search.descend(ray)
    if not belongs and not run.convex:
        rays.puzzle_over(index)
    if found is None:
        return 0.0
    rays.learn(found.position[None])
    if belongs and ray.position @ found.position > _LEAST_PROGRESS * found.distance**2:
        rays.dismiss(index)
    gap = np.linalg.norm(known - found.position, axis=1).min(initial=np.inf)
    return float(ndtr(-found.distance)) if gap > _NEW_REGION else 0.0


def _crowded(search: Search) -> bool:
    """So many points in so few directions belong to one curved surface, and have no end."""
    most = _POINTS_PER_DIRECTION * (len(search.subspace.directions) + 4)
    return len(search.distances) >= min(most, _MOST_POINTS)


def _worrying(run: Run, search: Search, unexplained: float) -> bool:
    found = float(np.exp(search.log_masses).sum())
    at_stake = max(found, run.threshold) if run.convex and run.threshold else found
    return unexplained > UNSEEN_SHARE / 2 * at_stake


def _report(run: Run, search: Search) -> None:
    """Publish the points, and the first-order probability as a guess."""
    if len(search.distances):
        masses = np.exp(search.log_masses - search.log_masses[0])
        run.points = search.positions[masses > _REPORTED]
        shares = np.bincount(search.limits, masses, run.model.limits) / masses.sum()
        total = min(float(np.exp(search.log_masses).sum()), 0.5)
        run.guess = Measurement(total, math.inf, 0, shares)
