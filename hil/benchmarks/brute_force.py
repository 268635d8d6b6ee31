"""Importance sampling against plain counting, on the same `b737` rollout."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from avionics.landing.conditions import conditions_of
from avionics.landing.option import OptionMargin, landing_option
from avionics.landing.situation import textbook_situation
from avionics.rare import Estimate, estimate
from avionics.rare.noise import Noise
from avionics.rare.sharing import usable_cores
from avionics.units import FOOT, KNOT
from interfaces.profiles import load_profile

_ROWS = 512
_BLOCK = 200 * _ROWS


@dataclass(frozen=True)
class Comparison:
    sampled: Estimate
    rollouts: int
    accidents: int

    @property
    def counted(self) -> float:
        return self.accidents / self.rollouts

    @property
    def sigmas_apart(self) -> float:
        """In the standard error of their difference, should the sampled risk be the true one."""
        risk = self.sampled.probability
        error = math.hypot(math.sqrt(risk / self.rollouts), risk * self.sampled.relative_error)
        return (risk - self.counted) / error


def landing_margin(headwind_knots: float, height_sigma: float) -> OptionMargin:
    """Every touchdown limit, from 200 ft, with nothing failing."""
    profile = load_profile("b737")
    situation = textbook_situation(
        profile, 200 * FOOT, tailwind=-headwind_knots * KNOT, height_sigma=height_sigma
    )
    option = landing_option(profile, situation)
    nominal = conditions_of(situation.belief, profile.landing.failures, 2, option.duration)[0]
    return OptionMargin(profile, situation, option, nominal)


def compare(margin: OptionMargin, rollouts: int, seed: int = 0) -> Comparison:
    # The count below is the check, so the estimate needs no plain samples of its own.
    basis = margin.search_basis()
    sampled = estimate(margin, margin.dim, seed=seed, plain_calls=0, basis=basis, dtype=np.float32)

    def count(block: int) -> int:
        noise = Noise((seed, block), margin.dim, single=True)
        margins = (margin(noise.draw(_ROWS)) for _ in range(_BLOCK // _ROWS))
        return sum(int(np.sum(~(values > 0).all(axis=1))) for values in margins)

    blocks = math.ceil(rollouts / _BLOCK)
    with ThreadPoolExecutor(usable_cores()) as pool:
        return Comparison(sampled, blocks * _BLOCK, sum(pool.map(count, range(blocks))))


def brute_force_figures() -> dict[str, float | bool]:
    comparison = compare(landing_margin(0, 1.7), 10_000_000)
    sampled = comparison.sampled
    return {
        "sampled_risk": sampled.probability,
        "sampled_relative_error": sampled.relative_error,
        "sampled_rollouts": sampled.calls,
        "brute_force_risk": comparison.counted,
        "brute_force_accidents": comparison.accidents,
        "brute_force_rollouts": comparison.rollouts,
        "brute_force_agrees": sampled.trusted and abs(comparison.sigmas_apart) < 3,
    }
