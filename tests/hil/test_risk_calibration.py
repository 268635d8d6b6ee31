"""Published risk against what then happens, with limits tight enough for accidents to be common."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import binomtest

from tests.hil.risk_trials import GATES, trial

FLIGHTS = 1500
EDGES = (1.0, 1e-1, 1e-2, 1e-3, 0.0)
CONFIDENCE = 0.999  # for each of some twenty bins


class Bin(NamedTuple):
    name: str
    flights: int
    predicted: float
    accidents: int

    def interval(self, confidence):
        return binomtest(self.accidents, self.flights).proportion_ci(confidence)

    def agrees(self, factor=1.0):
        low, high = self.interval(CONFIDENCE)
        return low <= factor * self.predicted <= high

    def __str__(self):
        low, high = self.interval(0.95)
        return (
            f"{self.name:28} {self.flights:5} flights, predicted {self.predicted:.2g},"
            f" observed {self.accidents / self.flights:.2g} ({self.accidents};"
            f" 95 % interval {low:.2g} to {high:.2g})"
        )


def binned(name, risks, accidents, high=1.0, low=0.0):
    """Each flight counts once, with its first risk in the range, so the outcomes are independent.

    That choice looks at nothing later in the flight, and so cannot bias a true probability.
    """
    inside = (risks > low) & (risks <= high)
    counted = inside.any(axis=1)
    if not counted.any():
        return []
    first = risks[counted, inside[counted].argmax(axis=1)]
    return [Bin(name, len(first), first.mean(), int(accidents[counted].sum()))]


def reliability(trials):
    """The bins by decade, by height, and by both."""
    risks, accidents = map(np.array, zip(*trials, strict=True))
    decades, heights, both = [], [], []
    for high, low in pairwise(EDGES):
        decades += binned(f"{low:g} to {high:g}", risks, accidents, high, low)
    for gate, column in zip(GATES, risks.T[:, :, None], strict=True):
        heights += binned(f"below {gate} m", column, accidents)
        for high, low in pairwise(EDGES):
            both += binned(f"below {gate} m, {low:g} to {high:g}", column, accidents, high, low)
    return decades, heights, both


def test_the_bins_pass_true_risks_and_catch_understated_ones():
    random = np.random.default_rng(0)
    chances = 10 ** random.uniform(-4, 0, 20_000)
    accidents = random.random(len(chances)) < chances
    for factor, agree in ((1, True), (1 / 4, False)):
        risks = np.outer(factor * chances, np.ones(len(GATES)))
        decades, _, _ = reliability(zip(risks, accidents, strict=True))
        assert [decade.agrees() for decade in decades[:3]] == [agree] * 3


def test_a_trial_publishes_a_risk_at_each_gate():
    assert all(0 < risk <= 1 for risk in trial(0).risks)


@pytest.mark.validate
@pytest.mark.parametrize("differing", [False, True], ids=["as its profile", "unlike its profile"])
def test_predicted_risk_matches_observed_frequency(differing):
    decades, heights, both = reliability(trial(seed, differing) for seed in range(FLIGHTS))
    print("", *decades, *heights, *both, sep="\n")
    assert [str(b) for b in decades + heights + both if not b.agrees()] == []
    assert len(decades) == len(EDGES) - 1
    assert all(height.flights > 0.9 * FLIGHTS for height in heights)
    # There are flights enough to tell a risk from one four times as large.
    assert not any(decade.agrees(factor=4) for decade in decades[:3])
