"""The vertical wind's filter, on gusts whose strength and memory are known."""

import math

import numpy as np
import pytest

from avionics.landing.behaviour import Normal
from avionics.landing.observer.vertical_wind import LASTING, VerticalWind

AIRSPEED, HEIGHT, STEP, NOISE = 18.0, 40.0, 0.5, 0.5
DRYDEN = math.exp(-STEP * AIRSPEED / HEIGHT)


def followed(sigma, kept, seed):
    """The filter after 40 s, with each climb's noise and the correction that it gave."""
    random, wind, pairs = np.random.default_rng(seed), VerticalWind(0.2), []
    gust = random.normal(0, sigma)
    for _ in range(80):
        gust = kept * gust + random.normal(0, sigma * math.sqrt(1 - kept**2))
        noise = random.normal(0, NOISE)
        wind.update(Normal(gust + noise, NOISE), AIRSPEED, HEIGHT, STEP, Normal(0.5, 0.35))
        pairs.append((noise, wind.wind(NOISE).mean[-1]))
    return wind, pairs


@pytest.mark.parametrize("kept", [DRYDEN, 0.0], ids=["large eddies", "small eddies"])
def test_it_learns_how_strong_and_how_quick_the_gusts_are(kept):
    winds = [followed(1.2, kept, seed)[0] for seed in range(8)]
    median, sigma = np.mean([wind.turbulence() for wind in winds], axis=0)
    assert abs(math.log(median / 1.2)) < 2 * sigma < 0.5  # from a prior of 0.5 m/s
    assert np.mean([wind.jitter for wind in winds]) == pytest.approx(1.2 * (1 - kept), abs=0.25)
    assert max(abs(wind.wind(NOISE).mean[LASTING]) for wind in winds) < 0.5


def test_in_light_gusts_it_takes_most_of_the_noise_out_of_the_climb():
    noise, correction = np.array(followed(0.2, 0.0, 0)[1][10:]).T
    assert np.std(noise + correction) < 0.6 * np.std(noise)
