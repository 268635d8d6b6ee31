"""Find every failure region that matters: from earlier points, the origin, and scouts."""

import math

import numpy as np

from avionics.rare.evidence import Measurement, log_mass
from avionics.rare.model import Steps
from avionics.rare.run import UNSEEN_SHARE, Run
from avionics.rare.scouts import Scouts
from avionics.rare.search import Search
from avionics.rare.subspace import Subspace

_SEARCH_SHARE = 0.6
_SCOUT_SHARE = 0.12
_MOST_SCOUTS = 6144
_WAVES = (0.25, 0.75, 0.75, 0.75)  # the first sets the scale; the last two go only if needed
_MANY_FINDS = 16
_BLIND_SCALES = (3.0, 6.0, 12.0)  # tried in turn while no failure is known
_LEAST_WIDEST = 2.5
_SCOUT_SIGMAS = 1.8  # from the origin to the nearest failure point, at the widest scale
_MOST_POINTS = 400
_FRUITFUL = 0.01  # a new point's half-space, as a share of the likeliest
_REPORTED = 1e-3
# Descents in a row that find nothing new, and the share of the budget that they may use:
_PATIENCE = (6, 0.05)
_WORRIED_PATIENCE = (32, 0.15)  # while the unexplained scouts could matter


def explore(run: Run) -> Steps[tuple[Search, float]]:
    """The search, and the extrapolated probability of the failures it leaves unexplained."""
    model = run.model
    search = Search(model, Subspace(model, run.basis, run.step), int(_SEARCH_SHARE * model.left))
    yield from search.from_points(run.start)
    yield from search.from_origin()
    _report(run, search)
    scouts = Scouts(model, search.positions)
    for scale in _BLIND_SCALES:
        if not len(search.distances) and not scouts.any_failed:
            yield from scouts.send(_scout_count(run, _WAVES[0]), scale)
            yield from _follow(run, search, scouts, persist=False)
    for wave, share in enumerate(_WAVES):
        known = len(search.distances)
        nearest = search.distances[0] if known else 0
        widest = max(nearest / _SCOUT_SIGMAS, _LEAST_WIDEST)
        yield from scouts.send(_scout_count(run, share), widest)
        yield from _follow(run, search, scouts, persist=wave > 0)
        still_finding = search.affordable and len(search.distances) > known + _MANY_FINDS
        if wave > 0 and not still_finding:
            break
    return search, scouts.unexplained()


def _scout_count(run: Run, share: float) -> int:
    return run.model.portion(share * _SCOUT_SHARE, 64, int(share * _MOST_SCOUTS))


def _follow(run: Run, search: Search, scouts: Scouts, *, persist: bool) -> Steps[None]:
    """Descend from unexplained scouts for as long as that turns up new regions."""
    model = run.model
    fruitless, last_find, turn = 0, model.calls, 0
    while search.affordable and len(search.distances) < _MOST_POINTS:
        unexplained = scouts.unexplained()
        worried = persist and unexplained > UNSEEN_SHARE / 2 * _at_stake(run, search)
        descents, share = _WORRIED_PATIENCE if worried else _PATIENCE
        if fruitless >= descents or model.calls - last_find > share * model.max_calls:
            break
        turn += 1
        lead = (worried and turn % 3 and scouts.lead(soonest=True)) or scouts.lead(soonest=False)
        if not lead:
            break
        known = len(search.distances)
        found = yield from search.descend(lead[1])
        fruitless += 1
        if found:
            scouts.explain(lead[0], found.position)
            # A find is also fruitless if it would take thousands like it to explain the scouts.
            least = _FRUITFUL * max(math.exp(search.log_masses[0]), _FRUITFUL * unexplained)
            if len(search.distances) > known and math.exp(log_mass(found.distance)) >= least:
                fruitless, last_find = 0, model.calls
    _report(run, search)


def _at_stake(run: Run, search: Search) -> float:
    """The probability beside which a missed region is judged."""
    found = float(np.exp(search.log_masses).sum())
    return max(found, run.threshold) if run.convex and run.threshold else found


def _report(run: Run, search: Search) -> None:
    """Publish the points, and the first-order probability as a guess."""
    if len(search.distances):
        masses = np.exp(search.log_masses - search.log_masses[0])
        run.points = search.positions[masses > _REPORTED]
        shares = np.bincount(search.limits, masses, run.model.limits) / masses.sum()
        total = min(float(np.exp(search.log_masses).sum()), 0.5)
        run.guess = Measurement(total, math.inf, 0, shares)
