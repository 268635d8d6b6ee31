import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.flight.atmosphere import height_factors, next_gusts
from avionics.flight.state import Triple
from avionics.units import FOOT

f32 = np.float32


@given(st.floats(10, 1000))
def test_wind_and_gusts_vary_with_height_as_published(feet):
    profile, ratio = height_factors(feet * FOOT)
    assert profile == pytest.approx(0.20407 * math.log((feet + 0.15) / 0.15), rel=2e-3)
    assert ratio == pytest.approx((0.177 + 0.000823 * feet) ** -0.4, rel=3e-3)


def impulse_response(feet, distance):
    gusts, noise, response = Triple(f32(0), f32(0), f32(0)), f32(1), []
    for _ in range(3000):
        stepped = next_gusts(gusts, f32(feet * FOOT), f32(distance), Triple(noise, noise, noise))
        gusts, noise = Triple(*map(f32, stepped)), f32(0)
        response.append(gusts)
    return np.array(response, float).T


def test_gusts_have_unit_variance_and_the_dryden_length_scales():
    feet, distance = 100, 2.0
    horizontal = feet * FOOT / (0.177 + 0.000823 * feet) ** 1.2
    lengths = [horizontal, horizontal, feet * FOOT]
    for response, length in zip(impulse_response(feet, distance), lengths, strict=True):
        assert response @ response == pytest.approx(1, rel=0.01)
        assert -distance / math.log(response[1] / response[0]) == pytest.approx(length, rel=0.01)


def test_a_step_across_many_eddies_keeps_the_power_of_slow_gusts():
    feet, distance = 10, 18.0
    vertical = impulse_response(feet, distance)[2]
    assert vertical.sum() ** 2 * distance == pytest.approx(2 * feet * FOOT, rel=0.01)
