import pytest

from hil.benchmarks.brute_force import compare, landing_margin


def check(comparison):
    sampled = comparison.sampled
    print(
        f"\nsampled {sampled.probability:.3g} ± {sampled.relative_error:.0%} in {sampled.calls}; "
        f"counted {comparison.accidents} in {comparison.rollouts:.3g}"
    )
    assert sampled.trusted
    assert comparison.accidents > 40
    assert abs(comparison.sigmas_apart) < 3
    assert sampled.upper > comparison.counted


def test_sampling_agrees_with_counting_near_one_in_a_thousand():
    check(compare(landing_margin(headwind_knots=0, height_sigma=2.3), 200_000))


@pytest.mark.validate
def test_sampling_agrees_with_counting_near_one_in_a_million():
    comparison = compare(landing_margin(headwind_knots=0, height_sigma=1.53), 100_000_000)
    assert 3e-7 < comparison.counted < 3e-6
    check(comparison)
