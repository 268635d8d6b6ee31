import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from avionics.rare.noise import Noise


def box_muller(key, row, dim):
    """The same row from Python integers and float64 library functions."""
    pairs = []
    for pair in range((dim + 1) // 2):
        bits = (key + (row * ((dim + 1) // 2) + pair) * 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        bits ^= bits >> 31
        radius = np.sqrt(-2 * np.log(((bits >> 24) + 0.5) / 2**40))
        angle = np.pi * (((bits & 0x7FFFFF) + 0.5) / 2**23 - 0.5)
        pairs.append((radius * np.cos(angle) * (-1) ** (bits >> 23 & 1), radius * np.sin(angle)))
    return np.ravel(pairs)[:dim]


@pytest.mark.parametrize("dim", [1, 2, 7, 300])
@pytest.mark.parametrize("single", [False, True])
def test_rows_match_a_plain_implementation(dim, single):
    noise = Noise((3, 1), dim, single=single)
    rows = noise.draw(70)
    assert rows.flags.f_contiguous if single else rows.flags.c_contiguous
    expected = np.array([box_muller(noise.key, row, dim) for row in range(70)])
    assert rows == pytest.approx(expected, abs=1e-4)


def test_the_farthest_radius_is_exact():
    noise = Noise(0, 2)
    noise.key = 0  # SplitMix64 maps zero to zero, the smallest uniform number
    assert np.hypot(*noise.draw(1)[0]) == pytest.approx(np.sqrt(2 * 41 * np.log(2)), rel=1e-6)


def test_numbers_are_normal_and_independent():
    rows = Noise(5, 40).draw(50_000)
    assert stats.kstest(rows[:10_000].ravel(), "norm").pvalue > 1e-3
    assert stats.kstest(np.sum(rows**2, axis=1), stats.chi2(40).cdf).pvalue > 1e-3
    neighbours = np.hstack([rows[1:], rows[:-1], Noise(6, 40).draw(49_999)])
    for series in (neighbours, neighbours**2):
        assert np.abs(np.corrcoef(series.T) - np.eye(120)).max() < 5 / np.sqrt(len(series))


@pytest.mark.parametrize("blocks", [100, pytest.param(8000, marks=pytest.mark.validate)])
def test_tails_are_as_frequent_as_they_should_be(blocks):
    noise, levels, beyond = Noise(1, 1000, single=True), np.array([3.5, 4, 4.5, 5, 5.5]), 0
    for _ in range(blocks):
        numbers = np.abs(noise.draw(256)).T
        beyond += np.sum(numbers[numbers > levels[0]][:, None] > levels, axis=0)
    expected = 2 * ndtr(-levels) * blocks * 256_000
    assert np.all(np.abs(beyond - expected) < 4 * np.sqrt(expected) + 1)
