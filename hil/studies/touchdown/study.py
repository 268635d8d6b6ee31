"""The touchdown study: each limit by repeated subset simulation, checked by importance sampling."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, stdtrit

from avionics import rare
from avionics.arrays import Floats
from hil.batch.executor import Batch, Executor
from hil.studies.touchdown.case import TouchdownCase
from hil.studies.touchdown.causes import common_causes, worst_landings
from hil.studies.touchdown.criteria import CRITERIA, Criterion
from hil.studies.touchdown.landings import Landings
from hil.studies.touchdown.walk import Walk, walk
from interfaces.errors import InputError
from interfaces.profiles import Profile

_POINTS_PER_DECADE = 4
_CALLS, _RELATIVE_ERROR = 400_000, 0.1
_LEADS = 5
_CLEAR = 3.0  # standard errors
_UNFLYABLE = 1e30  # a severity that stands for a NaN


class Point(NamedTuple):
    """Of an exceedance curve, from all the repeats."""

    severity: float
    probability: float
    error: float  # the standard error of that mean
    variation: float  # the coefficient of variation of one repeat

    @property
    def upper(self) -> float:
        """Cox's bound on a lognormal mean: repeats are too skewed for plain standard errors."""
        if self.error == 0:
            return self.probability
        repeats = (self.variation * self.probability / self.error) ** 2
        variance = math.log1p(self.variation**2)
        spread = math.sqrt(variance / repeats + variance**2 / (2 * (repeats - 1)))
        return self.probability * math.exp(min(stdtrit(repeats - 1, ndtr(_CLEAR)) * spread, 700))


class Check(NamedTuple):
    """What `auto` makes of the same severity."""

    probability: float
    relative_error: float
    upper: float
    trusted: bool


@dataclass(frozen=True, slots=True)
class Row:
    criterion: Criterion
    curve: list[Point]
    at_target: Point
    check_at_target: Check
    at_limit: Point
    check_at_limit: Check | None  # None where the limit lies beyond the curve
    causes: list[dict[str, Any]]

    @property
    def risk(self) -> float:
        """Of breaking the limit: by the more precise method, or the higher if they disagree."""
        subset, auto = self.at_limit.probability, self.check_at_limit
        if not (auto and auto.trusted):
            return subset
        return auto.probability if self._agrees_at_limit else max(auto.probability, subset)

    @property
    def disagreement(self) -> float:
        """Between the two methods at the target, in their joint standard error."""
        return _errors_apart(self.at_target, self.check_at_target)

    @property
    def agrees(self) -> bool:
        return math.isfinite(self.check_at_target.relative_error) and self.disagreement <= _CLEAR

    @property
    def _agrees_at_limit(self) -> bool:
        auto = self.check_at_limit
        return auto is not None and _errors_apart(self.at_limit, auto) <= _CLEAR

    def verdict(self, target: float) -> Literal["pass", "fail", "undecided"]:
        """A pass needs both methods, and either can fail a limit."""
        subset, auto = self.at_limit, self.check_at_limit
        low, high = subset.probability - _CLEAR * subset.error, subset.upper
        if auto is None:
            # The limit lies beyond the curve, which stands unless `auto` finds it too low.
            stands = self.agrees or self.check_at_target.probability <= self.at_target.probability
            return "pass" if high <= target and stands else "undecided"
        sure = auto.probability * math.exp(-_CLEAR * auto.relative_error)
        if low > target or (auto.trusted and sure > target):
            return "fail"
        shown = auto.upper if auto.trusted else auto.probability
        if not (auto.trusted and self._agrees_at_limit):
            shown = max(shown, high)
        return "pass" if max(shown, subset.probability) <= target else "undecided"


def _errors_apart(subset: Point, auto: Check) -> float:
    error = math.hypot(subset.error / subset.probability, auto.relative_error)
    return abs(math.log(subset.probability / auto.probability)) / error


@dataclass(frozen=True, slots=True)
class Study:
    case: TouchdownCase
    rows: list[Row]


def run_study(case: TouchdownCase, seed: int, executor: Executor, only: str | None = None) -> Study:
    profile = case.load_profile()
    Landings(case, profile)  # refuses a case that cannot be flown, before any work is sent out
    chosen = [n for n, criterion in enumerate(CRITERIA) if only in (None, criterion.key)]
    identity = [case.model_dump_json(), profile.model_dump_json(), seed, chosen]
    task = partial(_run_criterion, case, profile, seed, chosen)
    results = executor.run(Batch(task, len(chosen), identity, "Limits"))
    return Study(case, [_row(CRITERIA[n], each) for n, each in zip(chosen, results, strict=True)])


def _row(criterion: Criterion, result: dict[str, Any]) -> Row:
    return Row(
        criterion,
        [Point(*point) for point in result["curve"]],
        Point(*result["at_target"]),
        Check(*result["check_at_target"]),
        Point(*result["at_limit"]),
        result["check_at_limit"] and Check(*result["check_at_limit"]),
        result["causes"],
    )


def _run_criterion(
    case: TouchdownCase, profile: Profile, seed: int, chosen: Sequence[int], run: int
) -> dict[str, Any]:
    number, landings = chosen[run], Landings(case, profile)
    criterion, decades = CRITERIA[number], round(-math.log10(case.target))
    severities = partial(criterion.severities, landings)
    walks, worst, leads = [], [], []
    for repeat in range(case.repeats):
        one, rarest = walk(severities, landings.dim, case.samples, decades, (seed, number, repeat))
        if one.levels[-1].severities.max() > _UNFLYABLE:
            raise InputError(f"case {case.name}: some of its landings cannot be computed")
        walks.append(one)
        worst.append(worst_landings(rarest))
        leads.append(rarest.nearest())
    chances = np.geomspace(0.9, case.target / 10, (decades + 1) * _POINTS_PER_DECADE + 1)
    curve = [_point(walks, _severity_at(walks, chance)) for chance in chances]
    at_target, level = _point(walks, _severity_at(walks, case.target)), criterion.level(case.limits)
    check = partial(_check, severities, np.vstack(leads[:_LEADS]), (seed, number, case.repeats))
    return {
        "curve": curve,
        "at_target": at_target,
        "check_at_target": check(at_target.severity),
        "at_limit": _point(walks, level),
        "check_at_limit": check(level) if level <= curve[-1].severity else None,
        "causes": common_causes(landings, worst),
    }


def _point(walks: Sequence[Walk], severity: float) -> Point:
    each = np.array([one.exceedance(severity) for one in walks])
    mean, spread = float(each.mean()), float(each.std(ddof=1))
    return Point(severity, mean, spread / math.sqrt(len(each)), spread / mean if mean else math.inf)


def _severity_at(walks: Sequence[Walk], chance: float) -> float:
    """Where the mean curve passes `chance`; never beyond the worst landing seen."""
    least = min(float(one.levels[0].severities.min()) for one in walks)
    most = max(float(one.levels[-1].severities.max()) for one in walks)

    def excess(severity: float) -> float:
        return sum(one.exceedance(severity) for one in walks) / len(walks) - chance

    return most if excess(most) >= 0 else float(brentq(excess, least, most, xtol=1e-7))


def _check(
    severities: Callable[[Floats], Floats], leads: Floats, seed: tuple[int, ...], level: float
) -> Check:
    """Its search also starts from a few of the worst landings. Its samples are all its own."""
    found = rare.estimate(
        lambda normal: level - severities(normal),
        leads.shape[1],
        seed=seed,
        start=leads,
        max_calls=_CALLS,
        plain_calls=0,  # the subset simulations that it is compared with began with plain samples
        relative_error=_RELATIVE_ERROR,
        dtype=np.float32,
    )
    return Check(found.probability, found.relative_error, found.upper, found.trusted)
