"""The problems are transcribed rightly, by sampling that owes nothing to the engine."""

import numpy as np
import pytest

from hil.benchmarks.rare_problems import PROBLEMS

COMMON = [problem for problem in PROBLEMS if problem.probability > 3e-4]
FEW_INPUTS = [problem for problem in PROBLEMS if problem.dim <= 3]


@pytest.mark.parametrize("problem", COMMON, ids=lambda problem: problem.name)
def test_by_counting(problem):
    samples = np.random.default_rng(0).standard_normal((200_000, problem.dim), np.float32)
    expected = len(samples) * problem.probability
    assert abs(np.sum(problem.margin(samples) <= 0) - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("problem", FEW_INPUTS, ids=lambda problem: problem.name)
def test_by_widened_samples(problem):
    samples = 3 * np.random.default_rng(0).standard_normal((400_000, problem.dim))
    weights = 3**problem.dim * np.exp(-4 / 9 * np.sum(samples**2, axis=1))
    terms = weights * (problem.margin(samples) <= 0)
    assert abs(terms.mean() - problem.probability) < 4 * terms.std() / np.sqrt(len(terms))
