import numpy as np
import pytest

from hil.studies.route.spacing import caught, mixture


def test_encroachment_and_overlap_are_those_of_samples():
    errors, rng = mixture([0.7, 0.2, 0.1], [1, 4, 2], [0, 0, 6]), np.random.default_rng(0)
    picks = rng.choice(3, 1_000_000, p=errors.weights)
    off = rng.normal(errors.means[picks], errors.sigmas[picks])
    assert errors.encroachment(5) == pytest.approx(np.mean(abs(off) > 5), rel=0.01)
    for width in (0.2, 8):
        overlapping = np.mean(abs(np.diff(off) - 6) < width / 2)
        assert errors.overlap(6, width) == pytest.approx(overlapping, rel=0.04)


@pytest.mark.parametrize("distance", [15, 20, 30])
def test_a_caught_blunder_has_tails_no_lighter_than_the_papers_fit(distance):
    fit = mixture([0.0023, 0.5647, 0.281, 0.152, 0.68e-5], [1.52, 4.86, 8.87, 10.66, 18.65])
    assert caught(100, 5, 0.1, 0.02, 5).encroachment(distance) > fit.encroachment(distance)
