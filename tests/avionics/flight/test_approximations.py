import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.flight.approximations import cosine, logarithm, relaxation, sine


@given(st.floats(-1.5, 1.5, width=32))
def test_trigonometry(angle):
    assert sine(np.float32(angle)) == pytest.approx(math.sin(angle), abs=2e-4)
    assert cosine(np.float32(angle)) == pytest.approx(math.cos(angle), abs=1e-3)


@given(st.floats(-5, 5))
def test_logarithm(expected):
    assert logarithm(np.float32(math.exp(expected))) == pytest.approx(expected, rel=5e-3, abs=1e-6)


@given(st.floats(1e-6, 50))
def test_relaxation(x):
    assert relaxation(np.float32(x)) == pytest.approx(-math.expm1(-x) / x, rel=0.02)
