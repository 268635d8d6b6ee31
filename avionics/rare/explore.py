"""Find every failure region that matters: from earlier points, the origin, and scouts."""

import math

import numpy as np
from scipy.special import ndtr

from avionics.rare.evidence import Measurement
from avionics.rare.model import Steps
from avionics.rare.run import Run
from avionics.rare.scouts import Scouts
from avionics.rare.search import Search
from avionics.rare.subspace import Subspace

_SEARCH_SHARE = 0.5
_SCOUT_SHARE = 0.12
_MOST_SCOUTS = 6144
_WAVES = (0.25, 0.75)  # the first wave sets the scale of the second
_BLIND_SCALES = (3.0, 6.0, 12.0)  # tried in turn while no failure is known
_LEAST_WIDEST = 2.5
_SCOUT_SIGMAS = 1.8  # from the origin to the nearest failure point, at the widest scale
_MOST_POINTS = 400
_PATIENCE = 10  # fruitless descents in a row
_PATIENCE_SHARE = 0.06  # or this much of the budget
_FRUITFUL = 0.01  # of the likeliest half-space
_REPORTED = 1e-3


def explore(run: Run) -> Steps[Search]:
    model = run.model
    subspace = Subspace(model, run.basis, run.step)
    search = Search(model, subspace, int(_SEARCH_SHARE * model.left))
    yield from search.from_points(run.start)
    yield from search.from_origin()
    _report(run, search)
    scouts = Scouts(model)
    for scale in _BLIND_SCALES:
        if not len(search.distances) and scouts.widest_hit_rate < 0.02:
            yield from scouts.send(scout_count(run, _WAVES[0]), scale, search.positions)
            yield from _follow(run, search, scouts)
    for share in _WAVES:
        widest = widest_scale(search.distances[0] if len(search.distances) else 0)
        yield from scouts.send(scout_count(run, share), widest, search.positions)
        yield from _follow(run, search, scouts)
    run.unseen = math.inf if search.origin_fails else scouts.unexplained(search.positions)
    return search


def scout_count(run: Run, share: float) -> int:
    return run.model.portion(share * _SCOUT_SHARE, 64, int(share * _MOST_SCOUTS))


def widest_scale(distance: float) -> float:
    return max(distance / _SCOUT_SIGMAS, _LEAST_WIDEST)


def _follow(run: Run, search: Search, scouts: Scouts) -> Steps[None]:
    """Descend from unexplained scouts for as long as that turns up new regions."""
    model = run.model
    fruitless, last_find = 0, model.calls
    while search.affordable and len(search.distances) < _MOST_POINTS and fruitless < _PATIENCE:
        lead = scouts.next_lead(search.positions)
        if lead is None or model.calls - last_find > _PATIENCE_SHARE * model.max_calls:
            break
        known = len(search.distances)
        found = yield from search.descend(lead[1])
        fruitless += 1
        if found:
            scouts.dismiss(lead[0])
            at_stake = max(
                ndtr(-search.distances[0]), _FRUITFUL * scouts.unexplained(search.positions)
            )
            if len(search.distances) > known and ndtr(-found.distance) >= _FRUITFUL * at_stake:
                fruitless, last_find = 0, model.calls
    _report(run, search)


def _report(run: Run, search: Search) -> None:
    """Publish the points, and the first-order probability as a guess."""
    if len(search.distances):
        masses = np.exp(search.log_masses - search.log_masses[0])
        run.points = search.positions[masses > _REPORTED]
        shares = np.bincount(search.limits, masses, run.model.limits) / masses.sum()
        total = min(float(ndtr(-search.distances).sum()), 0.5)
        run.guess = Measurement(total, math.inf, 0, shares)
