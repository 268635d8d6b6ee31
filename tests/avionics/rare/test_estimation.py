"""The interface: options, the job form, and bad input."""

import gc
import math
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import ndtr

from avionics.rare import METHODS, Bound, Estimation, cosine_basis, estimate
from avionics.rare.evidence import miss_chance


def plane(distance):
    return lambda u: distance - u.sum(axis=1) / np.sqrt(u.shape[1])


def assert_right(result, truth):
    assert result.trusted, result.doubt
    assert result.probability == pytest.approx(truth, rel=0.25)
    assert result.upper >= truth


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_a_plane(method):
    assert_right(estimate(plane(2.5), 5, method=method), ndtr(-2.5))


@pytest.mark.parametrize("method", METHODS)
def test_the_bound_holds_after_any_number_of_batches(method):
    job = Estimation(plane(5), 20, method=method, max_calls=40_000)
    assert (job.result().upper, job.result().trusted, job.result().calls) == (1, False, 0)
    while not job.done:
        before = job.result().calls
        job.advance()
        result = job.result()
        assert 0 < result.probability <= result.upper
        assert min(result.upper, result.counted_upper) >= ndtr(-5)
        assert result.calls - before <= 2048
    assert job.result() == estimate(plane(5), 20, method=method, max_calls=40_000)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [1, 2, 70, 300, 1500, 4000])
def test_a_small_budget_is_kept_and_its_bound_holds(method, budget):
    rows = []

    def margin(u):
        rows.append(len(u))
        return plane(4)(u)

    result = estimate(margin, 30, method=method, max_calls=budget)
    assert result.calls == sum(rows) <= budget
    assert result.upper >= ndtr(-4)
    assert result.probability > 0
    assert budget > 300 or not result.trusted


def test_results_depend_on_the_seed_and_not_on_threads():
    with ThreadPoolExecutor(3) as pool:
        threaded = estimate(plane(5), 1000, seed=(7, 1), executor=pool)
    assert threaded == estimate(plane(5), 1000, seed=(7, 1))
    assert threaded != estimate(plane(5), 1000, seed=(7, 1, 0))
    assert pickle.loads(pickle.dumps(threaded)) == threaded


@pytest.mark.parametrize("method", METHODS)
def test_an_abandoned_job_is_freed_without_the_garbage_collector(method):
    margin = plane(5)
    job, held = Estimation(margin, 20, method=method), weakref.ref(margin)
    gc.disable()
    try:
        for _ in range(8):
            job.advance()
        assert not job.done
        del job, margin
        assert held() is None
    finally:
        gc.enable()


def test_the_failure_point_is_the_nearest_failure():
    point = estimate(plane(6), 16).failure_point
    assert point == pytest.approx(np.full(16, 1.5), abs=0.02)


def test_limits_share_the_probability_whatever_their_units():
    def margin(u):
        return np.column_stack([1e3 * (4.5 - u[:, 0]), 1e-3 * (4.7 + u[:, 1]), 30 - u[:, 2]])

    parts = np.array([ndtr(-4.5), ndtr(-4.7), 0])
    result = estimate(margin, 40)
    assert_right(result, parts.sum())
    assert result.shares == pytest.approx(parts / parts.sum(), abs=0.07)
    assert len(result.points) == 2


def test_single_precision_in_a_basis_on_a_small_budget():
    response = np.exp(-np.arange(600) / 150, dtype=np.float32)
    response /= np.linalg.norm(response)

    def margin(u):
        assert u.dtype == np.float32
        assert u.flags.f_contiguous
        return 1000 - (995 + u @ response)

    basis = cosine_basis(600, [], [(slice(None), 60)])
    result = estimate(margin, 600, basis=basis, dtype=np.float32, max_calls=5000)
    assert_right(result, ndtr(-5))


def test_a_threshold_stops_early_on_either_side():
    full = estimate(plane(5), 20, relative_error=0.02)
    below = estimate(plane(5), 20, relative_error=0.02, threshold=1e-5)
    above = estimate(plane(5), 20, relative_error=0.02, threshold=1e-9)
    assert max(below.calls, above.calls) < full.calls / 2
    assert ndtr(-5) <= below.upper < 1e-5
    assert above.probability > 1e-9


@pytest.mark.parametrize(
    ("options", "plain"),
    [
        ({}, 80_000),
        ({"max_calls": 10**6}, 80_000),
        ({"max_calls": 150_000}, 30_000),
        ({"max_calls": 32_000}, 768),  # the pilot alone
        ({"threshold": 1e-7}, 1024),
        ({"plain_calls": 0}, 1024),
        ({"plain_calls": 5000, "threshold": 1e-7}, 5000),
        ({"plain_calls": 5000, "threshold": 0.01, "convex": True}, 5000),
        ({"plain_calls": 10**6, "max_calls": 3000}, 3000),
    ],
)
def test_the_counted_bound_is_that_of_the_plain_samples_asked_for(options, plain):
    result = estimate(plane(7), 5, **options)
    chance = miss_chance(math.ceil(plain / 1024))
    assert result.counted_upper == pytest.approx(1 - chance ** (1 / plain))
    assert plain <= result.calls <= min(plain + 15_000, options.get("max_calls", math.inf))


def test_plain_sampling_ends_early_when_failures_are_common():
    result = estimate(plane(2.7), 5)
    assert_right(result, ndtr(-2.7))
    assert result.calls < 30_000
    assert result.counted_upper > result.upper


@pytest.mark.parametrize("distance", [10, 1e6])
def test_a_far_convex_limit_is_screened_in_one_small_batch(distance):
    result = estimate(plane(distance), 500, threshold=1e-9, convex=True, max_calls=8000)
    assert result.calls <= 512
    assert ndtr(-distance) <= result.upper < 1e-9
    assert result.probability > 0
    assert (result.bound, result.trusted) == (Bound.CONVEXITY, False)


def test_a_margin_may_overwrite_its_samples():
    def margin(u):
        values = plane(5)(u)
        u[:] = 0
        return values

    assert estimate(margin, 30) == estimate(plane(5), 30)


@pytest.mark.parametrize("method", METHODS)
def test_nan_counts_as_failure_and_is_reported(method):
    result = estimate(lambda u: np.where(u[:, 0] > 2, np.nan, 9 - u[:, 0]), 3, method=method)
    assert_right(result, ndtr(-2))
    assert result.nan_calls > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [1.0, np.inf])
def test_a_margin_that_never_fails_is_untrusted_and_not_zero(method, value):
    result = estimate(lambda u: np.full(len(u), value), 12, method=method, max_calls=30_000)
    assert (result.trusted, result.bound) == (False, Bound.COUNTING)
    assert result.doubt == "no failure was seen"
    assert 0 < result.probability < result.upper < 0.01
    assert result.failure_point is None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [0.0, -np.inf, np.nan])
def test_a_margin_that_always_fails(method, value):
    result = estimate(lambda u: np.full(len(u), value), 12, method=method)
    assert (result.probability, result.upper, result.trusted) == (1, 1, True)


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        (lambda u: 1.0, "shape"),
        (lambda u: u[0], "shape"),
        (lambda u: u[:, :0], "shape"),
        (lambda u: u[:, :, None], "shape"),
        (lambda u: None, "real numbers"),
        (lambda u: u[:, 0] > 3, "real numbers"),
        (lambda u: 9 + u[:, : 1 + len(u) % 2], "limits"),
    ],
)
def test_a_wrong_answer_from_the_margin_is_named(margin, message):
    with pytest.raises(ValueError, match=message):
        estimate(margin, 3)


@pytest.mark.parametrize(
    "option",
    [
        {"dim": 0},
        {"dim": 2.5},
        {"method": "form"},
        {"max_calls": 0},
        {"plain_calls": -1},
        {"plain_calls": 0.5},
        {"seed": 1.5},
        {"relative_error": 0},
        {"threshold": np.nan},
        {"dtype": np.int32},
        {"step": -1},
        {"basis": np.ones((2, 3))},
        {"basis": np.eye(4)},
        {"start": [[1, 2, np.nan]]},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        Estimation(plane(3), **{"dim": 3} | option)
