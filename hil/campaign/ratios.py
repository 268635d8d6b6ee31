"""What weighted encounters add up to: risk ratios and rates, for Minima and the simple rule."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from hil.batch.journal import Result
from hil.campaign.definition import EncounterTargets
from hil.judging.checks import Check

_TAIL, _SIGMAS = 0.025, 1.96


@dataclass(frozen=True, slots=True)
class Ratio:
    """The weight of the runs with one event over that of the runs with another."""

    value: float | None  # None if the second never happened
    interval: tuple[float, float] | None  # 95 %

    @classmethod
    def of(cls, weights: Sequence[float], top: Sequence[bool], bottom: Sequence[bool]) -> "Ratio":
        """The interval is the delta method's on the logarithm.

        Where all runs agree it is Clopper and Pearson's, for the effective number of them.
        """
        above, below = np.multiply(weights, top), np.multiply(weights, bottom)
        if not below.any():
            return cls(None, None)
        value = float(above.sum() / below.sum())
        if value and (above != below).any():
            error = np.linalg.norm(above / above.sum() - below / below.sum())
            factor = math.exp(_SIGMAS * error)
            return cls(value, (value / factor, value * factor))
        unseen = float(betaincinv(1, below.sum() ** 2 / (below @ below), 1 - _TAIL))
        return cls(value, (1 - unseen, 1.0) if value else (0.0, unseen))

    def __str__(self) -> str:
        if self.value is None or self.interval is None:
            return "not measured"
        return "{:.3f} ({:.3f} to {:.3f})".format(self.value, *self.interval)

    def check(self, name: str, most: float, whose: str = "") -> Check:
        """The ratio itself decides. One that was not measured fails."""
        spans = self.interval is not None and self.interval[0] <= most < self.interval[1]
        doubt = "; the interval spans that, so more runs could overturn this" if spans else ""
        passed = self.value is not None and self.value <= most
        return Check(name, passed, f"{self}; wanted at most {whose}{most:.3g}{doubt}")


class _Figure(NamedTuple):
    name: str
    top: Callable[[Result], Any]
    bottom: Callable[[Result], Any]


_FIGURES = {
    "collision_ratio": _Figure(
        "Risk ratio, near collision", lambda r: r["with"], lambda r: r["without"]
    ),
    "induced_collision_ratio": _Figure(
        "  of which induced", lambda r: r["with"] and not r["without"], lambda r: r["without"]
    ),
    "well_clear_ratio": _Figure(
        "Risk ratio, well clear", lambda r: r["lost_well_clear"], lambda r: r["would_lose"]
    ),
    "induced_well_clear_ratio": _Figure(
        "  of which induced",
        lambda r: r["lost_well_clear"] and not r["would_lose"],
        lambda r: r["would_lose"],
    ),
    "alerts": _Figure("Alerts, an encounter", lambda r: r["alerted"], lambda r: True),
    "manoeuvres": _Figure("Manoeuvres, an encounter", lambda r: r["advised"], lambda r: True),
    "needless_manoeuvres": _Figure(
        "  needless ones", lambda r: r["advised"] and not r["would_lose"], lambda r: True
    ),
    "reversals": _Figure("Reversals, a manoeuvre", lambda r: r["reversed"], lambda r: r["advised"]),
}


class Ratios:
    def __init__(self, results: Sequence[Result]) -> None:
        self.minima = _ratios(results)
        self.simple = _ratios([result | result["baseline"] for result in results])

    def rows(self) -> list[tuple[str, ...]]:
        return [
            (figure.name, str(self.minima[key]), str(self.simple[key]))
            for key, figure in _FIGURES.items()
        ]

    def as_json(self) -> dict[str, Any]:
        return {"weighted": _maps(self.minima), "baseline": {"weighted": _maps(self.simple)}}

    def checks(self, case: str, targets: EncounterTargets) -> Iterator[Check]:
        for key, words, most in (
            ("collision_ratio", "risk ratio for near collision", targets.most_collision_ratio),
            ("well_clear_ratio", "risk ratio for well clear", targets.most_well_clear_ratio),
            ("reversals", "advice reversed", targets.most_reversed),
        ):
            ours, theirs = self.minima[key], self.simple[key].value or 0.0
            if most is not None:
                yield ours.check(f"{case}, {words}", most)
            if targets.beats_simple_rule and key != "reversals":
                yield ours.check(f"{case}, {words} against the rule", theirs, "the simple rule's ")


def _ratios(results: Sequence[Result]) -> dict[str, Ratio]:
    weights = [result["weight"] for result in results]
    return {
        key: Ratio.of(weights, [bool(top(r)) for r in results], [bool(bottom(r)) for r in results])
        for key, (_, top, bottom) in _FIGURES.items()
    }


def _maps(ratios: dict[str, Ratio]) -> dict[str, Any]:
    return {key: {"value": each.value, "interval": each.interval} for key, each in ratios.items()}
