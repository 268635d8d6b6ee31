"""Elementary functions without branches or library calls, which would stop vectorisation."""

import math

from avionics.flight.lanes import Real, physics


@physics
def clamp(value: Real, low: Real, high: Real) -> Real:
    return min(max(value, low), high)


@physics
def blend(start: Real, end: Real, share: Real) -> Real:
    return start + share * (end - start)


@physics
def ramp(value: Real) -> Real:
    """A switch from 0 to 1 that leaves the margins continuous."""
    return clamp(value, 0.0, 1.0)


@physics
def exponential(value: Real) -> Real:
    """Within 6 % for ±1, and never negative."""
    root = max(1.0 + 0.125 * value, 0.0)
    root *= root
    root *= root
    return root * root


@physics
def sine(angle: Real) -> Real:
    """Within 2e-4 for ±π/2."""
    square = angle * angle
    return angle * (1.0 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))


@physics
def cosine(angle: Real) -> Real:
    """Within 1e-3 for ±π/2."""
    square = angle * angle
    return 1.0 - square * (0.5 - square * (1 / 24 - square * (1 / 720)))


@physics
def logarithm(value: Real) -> Real:
    """Within 0.5 % from 1/150 to 150: the series of artanh, on the fourth root."""
    root = math.sqrt(math.sqrt(value))
    ratio = (root - 1.0) / (root + 1.0)
    square = ratio * ratio
    return 8.0 * ratio * (1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7))))


@physics
def relaxation(exponent: Real) -> Real:
    """(1 − exp(−x)) / x, within 2 % for all x ≥ 0: the mean of a decay over one step."""
    series = 1.0 + exponent * (0.5 + exponent * (1 / 6 + exponent * (1 / 24)))
    return series / (1.0 + exponent * series)
