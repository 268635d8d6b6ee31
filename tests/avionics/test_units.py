import math

import pytest

from avionics.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("450 ft", "length", 137.16),
        ("0.66 NM", "length", 1222.32),
        ("15 kt", "speed", 7.716667),
        ("0.05deg", "angle", math.radians(0.05)),
        ("−3°", "angle", math.radians(-3)),
        ("3.6e-3 /h", "rate", 1e-6),
        (" 12.5 ", "length", 12.5),
    ],
)
def test_quantities_become_si(text, dimension, expected):
    assert parse_quantity(text, dimension) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("15 kt", "not a unit of length"), ("1,5 m", "not a number"), ("1e999", "not a number")],
)
def test_a_bad_quantity_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, "length")
