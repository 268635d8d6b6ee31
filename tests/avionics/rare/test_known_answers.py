"""Right or untrusted, and never a bound below the truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from avionics.rare import METHODS, cosine_basis, estimate
from hil.benchmarks.rare import score
from hil.benchmarks.rare_problems import CURVED, PROBLEMS, Problem
from tests.avionics.rare.hard_problems import AWKWARD, SOLVABLE, either, first_passage


def each(problems):
    return pytest.mark.parametrize("problem", problems, ids=lambda problem: problem.name)


def named(*names):
    return each([problem for problem in PROBLEMS + SOLVABLE if problem.name in names])


def budget_for(problem):
    """The sphere is trusted on nearly every seed only if the method has all 200,000 calls."""
    return {"plain_calls": 0} if problem.name == "sphere 10" else {}


@named("sphere 10")
def test_a_problem_that_needs_the_whole_budget_is_right_or_untrusted_by_default(problem):
    scored = score(problem, range(3), dim=50)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


@each(PROBLEMS + SOLVABLE)
def test_auto_solves(problem):
    scored = score(problem, [0], dim=50, **budget_for(problem))
    assert (scored.trusted, scored.wrong, scored.bound_misses) == (1, 0, 0)


@each(AWKWARD)
def test_auto_is_right_or_untrusted(problem):
    scored = score(problem, [0], dim=50)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


@named("RP107", "RP89", "RP111", "curved")
@pytest.mark.parametrize("method", ["ce", "sde"])
def test_the_adaptive_methods_solve(problem, method):
    scored = score(problem, [0], method=method)
    assert (scored.trusted, scored.wrong, scored.bound_misses) == (1, 0, 0)


@named("RP63", "four-branch", "RP14")
def test_subset_simulation_solves(problem):
    scored = score(problem, [0], method="subset")
    assert (scored.trusted, scored.wrong, scored.bound_misses) == (1, 0, 0)


@named("hidden plane", "close planes", "RP110")
@pytest.mark.parametrize("method", METHODS)
def test_no_method_trusts_one_region_of_two(problem, method):
    scored = score(problem, range(2), dim=20, method=method)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


def test_a_step_in_many_dimensions_is_solved_without_gradients():
    step = next(problem for problem in AWKWARD if problem.name == "sign only")
    scored = score(step, [0], dim=100, plain_calls=0)
    assert (scored.trusted, scored.wrong, scored.bound_misses) == (1, 0, 0)


def test_the_curved_problem_in_1920_dimensions():
    scored = score(CURVED, [0], dim=1920)
    assert (scored.trusted, scored.wrong, scored.bound_misses) == (1, 0, 0)


@pytest.mark.parametrize("memory", [0.0, 0.7, 0.98])
@pytest.mark.parametrize("convex", [False, True])
@pytest.mark.parametrize("budget", [5000, 20_000])
def test_first_passage_on_an_online_budget(memory, convex, budget):
    problem = first_passage("passage", 120, memory, 5.0)
    basis = cosine_basis(120, [], [(slice(None), 40)])
    options = {"basis": basis, "dtype": np.float32, "convex": convex, "max_calls": budget}
    scored = score(problem, range(3), **options)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


def test_a_region_outside_the_basis_is_not_overlooked():
    problem = Problem("outside", 30, either(ndtr(-6), ndtr(-5)), lambda u: [6, 5] - u[:, :2])
    scored = score(problem, range(3), basis=np.delete(np.eye(30), 1, axis=0), max_calls=20_000)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


@pytest.mark.parametrize("shape", ["sign", "flat in failure", "NaN in failure"])
def test_a_narrow_region_with_no_gradient_is_not_credited_to_a_wide_one(shape):
    def margin(u):
        corner = SHAPES[shape](3.3 - u[:, :2].min(axis=1))
        return np.minimum(1e3 * corner, 6 - np.abs(u[:, 2:]).max(axis=1))

    problem = Problem("corner", 8, either(ndtr(-3.3) ** 2, 12 * ndtr(-6)), margin)
    scored = score(problem, range(2), dim=30)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


def test_a_corner_that_no_ray_hits_is_entered_from_its_own_limit():
    def margin(u):
        return np.column_stack([1.2 - u[:, :8].min(axis=1), 6 - u[:, 8]])

    scored = score(Problem("corner", 9, ndtr(-1.2) ** 8 + ndtr(-6), margin), range(2), dim=30)
    assert (scored.wrong, scored.bound_misses) == (0, 0)


def test_a_warm_start_saves_calls_and_a_stale_one_does_no_harm():
    def margin(u):
        return np.minimum(5 - np.abs(u[:, :6]).max(axis=1), 1)

    options = {"max_calls": 20_000, "relative_error": 0.1, "convex": True}
    cold = estimate(margin, 100, **options)
    warm = estimate(margin, 100, start=cold.points, seed=1, **options)
    stale = estimate(margin, 100, start=np.roll(cold.points[:2], 50, axis=1), seed=2, **options)
    assert warm.calls < cold.calls
    for result in (cold, warm, stale):
        assert result.trusted
        assert result.probability == pytest.approx(12 * ndtr(-5), rel=0.3)


SHAPES = {
    "plain": lambda gap: gap,
    "clipped": lambda gap: np.minimum(gap, 0.5),
    "flat in failure": lambda gap: np.maximum(gap, 0),
    "sign": np.sign,
    "cubed": lambda gap: gap**3,
    "saturating": np.tanh,
    "NaN in failure": lambda gap: np.where(gap <= 0, np.nan, gap),
    "infinite when far": lambda gap: np.where(gap > 3, np.inf, gap),
}
LIMITS = st.tuples(st.floats(1, 8), st.sampled_from(list(SHAPES)), st.sampled_from([1e-6, 1, 1e6]))


@given(
    limits=st.lists(LIMITS, min_size=1, max_size=4),
    dim=st.sampled_from([4, 12, 60]),
    separate=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "seed": st.integers(),
            "method": st.sampled_from(["auto", *METHODS]),
            "max_calls": st.integers(1, 40_000),
            "dtype": st.sampled_from([np.float32, np.float64]),
            "convex": st.booleans(),
            "threshold": st.sampled_from([None, 1e-9, 1e-4, 0.7]),
        }
    ),
)
@pytest.mark.filterwarnings("error")
def test_the_bound_holds_for_any_shape_of_margin(limits, dim, separate, options):
    def margin(u):
        gaps = [unit * SHAPES[shape](far - u[:, k]) for k, (far, shape, unit) in enumerate(limits)]
        return np.column_stack(gaps) if separate else np.min(gaps, axis=0)

    truth = either(*(ndtr(-far) for far, _, _ in limits))
    problem = Problem("limits", len(limits), truth, margin).rotated(dim, seed=0)
    result = estimate(problem.margin, dim, **options)
    assert 0 < result.probability <= result.upper <= 1
    assert result.upper >= truth
    assert result.calls <= options["max_calls"]
    if result.trusted:
        assert abs(np.log(result.probability / truth)) < 5 * result.relative_error + 0.1


@pytest.mark.validate
@each(PROBLEMS)
@pytest.mark.parametrize("dim", [None, 50, 500])
def test_acceptance(problem, dim):
    scored = score(problem, range(100), dim)
    print(f"\n{problem.name}, {dim or problem.dim} dimensions: {scored}")
    assert scored.trusted >= 90
    assert scored.wrong <= 5
    assert scored.bound_misses == 0


@pytest.mark.validate
@each(SOLVABLE + AWKWARD)
def test_hard_problems_over_many_seeds(problem):
    scored = score(problem, range(20), dim=50, **budget_for(problem))
    print(f"\n{problem.name}: {scored}")
    assert scored.trusted >= 18 or problem in AWKWARD
    assert scored.wrong <= 1
    assert scored.bound_misses == 0
