from dataclasses import replace

import pytest

from hil.benchmarks import rare
from hil.benchmarks.rare_problems import LINEAR


def test_a_score_notices_a_wrong_answer():
    scored = rare.score(replace(LINEAR, probability=3e-9), range(3))
    assert (scored.trusted, scored.wrong, scored.bound_misses) == (3, 3, 3)
    assert scored.error == pytest.approx(2 / 3, abs=0.05)


def test_figures_reach_their_precision():
    figures = rare.rare_figures(seeds=1)
    assert figures["rare_linear_trusted_share"] == figures["rare_curved_trusted_share"] == 1
    assert max(figures["rare_linear_error"], figures["rare_curved_error"]) < 0.35


def test_tables_mark_what_a_method_cannot_estimate(monkeypatch):
    monkeypatch.setattr(rare, "PROBLEMS", [LINEAR])
    tables = rare.method_tables(seeds=1)
    assert tables.count("no estimate") == 1
    assert tables.endswith("5 runs: 0 trusted and wrong, 0 bounds too low")


def test_openturns_is_given_the_same_problem():
    pytest.importorskip("openturns")
    probability, _ = rare._form_with_importance_sampling(LINEAR.rotated(20, seed=0))
    assert probability == pytest.approx(1e-9, rel=0.35)
