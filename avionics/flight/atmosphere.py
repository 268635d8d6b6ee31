"""Mean wind, shear, Dryden turbulence and discrete gusts (Kendall 2.3; Mumm)."""

import math

import numpy as np

from avionics import units
from avionics.compiled import kernel
from avionics.flight.approximations import clamp, logarithm, ramp, relaxation
from avionics.flight.lanes import Real, physics
from avionics.flight.model import Model
from avionics.flight.state import DiscreteGust, Flight, Onset, Triple

FOOT = np.float32(units.FOOT)
TURBULENCE_PER_WIND = 0.1  # Eq 2.13
_LOWEST_EDDY = np.float32(10 * units.FOOT)  # the Dryden model stops here


@physics
def wind_profile(height: Real) -> Real:
    """The mean wind as a multiple of the wind at 20 ft (Eq 2.7)."""
    feet = clamp(height / FOOT, 0.0, 1000.0)
    return 1.0 + 0.20407 * logarithm((feet + 0.15) * (1 / 20.15))


@physics
def horizontal_gust_ratio(height: Real) -> Real:
    """σu / σw = (0.177 + 0.000823 h)^−0.4 with h in feet (Eq 2.14, corrected), within 0.3 %."""
    root = 1.0 / math.sqrt(0.177 + 0.000823 * clamp(height / FOOT, 10.0, 1000.0))
    return 0.17148 + root * (0.87477 - 0.04484 * root)


@kernel
def height_factors(height: float) -> tuple[float, float]:
    """`wind_profile` and `horizontal_gust_ratio`, for callers outside a kernel."""
    single = np.float32(height)
    return wind_profile(single), horizontal_gust_ratio(single)


@physics
def begun(onset: Onset, time: Real, step: Real) -> Real:
    """The size of `onset`, averaged over the step that starts at `time`."""
    return onset.size * ramp((time - onset.time) / step + 1.0)


@physics
def _discrete(gust: DiscreteGust, along: Real) -> Real:
    offset = (along - gust.centre) / gust.half_width
    bump = max(1.0 - offset * offset, 0.0)
    return gust.amplitude * bump * bump


@physics
def wind_at(model: Model, flight: Flight) -> Triple:
    along, _, height = flight.body.position
    weather, gusts = flight.case.weather, flight.gusts
    mean = wind_profile(height)
    horizontal = model.turbulence * horizontal_gust_ratio(height)
    return Triple(
        weather.tailwind * mean + horizontal * gusts.along + flight.shear_wind,
        weather.crosswind * mean + horizontal * gusts.right + _discrete(weather.side_gust, along),
        weather.updraught + model.turbulence * gusts.up + _discrete(weather.vertical_gust, along),
    )


@physics
def next_gusts(gusts: Triple, height: Real, air_distance: Real, noise: Triple) -> Triple:
    """Eq 2.8 to 2.12, solved with the noise held over the step.

    That keeps the power of the slow gusts right even where a step crosses several eddies.
    """
    ratio = horizontal_gust_ratio(height)
    vertical = air_distance / clamp(height, _LOWEST_EDDY, 1000.0 * FOOT)
    horizontal = vertical / (ratio * ratio * ratio)
    return Triple(
        _filter(gusts.along, horizontal, noise.along),
        _filter(gusts.right, horizontal, noise.right),
        _filter(gusts.up, vertical, noise.up),
    )


@physics
def _filter(gust: Real, eddies: Real, noise: Real) -> Real:
    return gust + relaxation(eddies) * (math.sqrt(2.0 * eddies) * noise - eddies * gust)


@physics
def next_shear_wind(flight: Flight, time: Real, step: Real) -> Real:
    """Eq 2.15."""
    weather = flight.case.weather
    gradient = weather.shear + begun(weather.new_shear, time, step)
    change = gradient * flight.body.velocity.along * step
    return clamp(flight.shear_wind + change, -weather.shear_limit, weather.shear_limit)
