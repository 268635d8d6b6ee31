import math

import numpy as np
import pytest
from scipy.signal import lfilter

from avionics.navigation import NavigationSettings
from avionics.navigation.air_data.thrust import INTERVAL, ThrustMonitor
from avionics.navigation.air_data.wind import WindFilter
from avionics.navigation.settings import AirSettings
from avionics.units import GRAVITY
from interfaces.configuration import built_in_names
from interfaces.profiles import load_profile

STEP = 0.2


def fly_north(tailwinds, speed=16.0, crosswind=2.0):
    """The filter after each reading, at a steady speed over the ground."""
    wind, random = WindFilter(AirSettings()), np.random.default_rng(1)
    for step, tailwind in enumerate(tailwinds):
        airspeed = math.hypot(crosswind, speed - tailwind) + random.normal(0, 0.3)
        heading = math.atan2(-crosswind, speed - tailwind)
        wind.update(step * STEP, (0.0, speed, 0.0), airspeed, heading)
        yield wind


def test_steady_wind_is_found_with_no_shear_or_turbulence():
    *_, wind = fly_north([-6.0] * 200)
    assert wind.wind == pytest.approx((2, -6), abs=0.3)
    assert abs(wind.shear[0]) < wind.shear[1]
    assert wind.turbulence < 0.25


def test_shear_is_the_growth_of_the_tailwind_per_metre():
    *_, wind = fly_north(-8 + 0.01 * 16 * STEP * np.arange(200))
    shear, sigma = wind.shear
    assert abs(shear - 0.01) < 2 * sigma < shear


def test_a_step_in_the_wind_is_followed_in_seconds():
    *_, wind = fly_north([0.0] * 100 + [8.0] * 25)
    assert wind.wind[1] == pytest.approx(8, abs=1.5)


@pytest.mark.parametrize(("sigma", "correlation_time"), [(1.5, 0.3), (1.0, 3.0)])
def test_turbulence_is_the_sigma_of_the_gusts(sigma, correlation_time):
    kept = math.exp(-STEP / correlation_time)
    noise = np.random.default_rng(2).normal(0, sigma * math.sqrt(1 - kept**2), 3000)
    seen = [wind.turbulence for wind in fly_north(lfilter([1], [1, -kept], noise) - 5)]
    assert np.mean(seen[100:]) == pytest.approx(sigma, rel=0.25)


def after(seconds, throttle, thrust, drag=GRAVITY / 7, monitor=None, engines=1, **engine):
    settings = NavigationSettings(thrust=engine)
    monitor = monitor or ThrustMonitor(settings, engines)
    for _ in range(round(seconds / INTERVAL)):
        monitor.update(INTERVAL, thrust - drag, 0.1, throttle, settings.thrust.approach_speed, 1.0)
    return monitor


def test_full_throttle_with_no_thrust_is_a_loss_in_seconds_and_can_end():
    monitor = after(3, throttle=1.0, thrust=0.0)
    assert monitor.loss() == pytest.approx((1, 0), abs=0.05)
    assert after(5, throttle=0.0, thrust=0.0, monitor=monitor).loss()[0] > 0.9
    assert after(2, throttle=1.0, thrust=8.0, monitor=monitor).loss()[0] < 1e-3


def test_a_dead_engine_is_not_forgotten_because_the_aircraft_glides_better_than_stated():
    monitor = after(6, throttle=1.0, thrust=0.0, drag=GRAVITY / 12)
    assert after(20, throttle=0.2, thrust=0.0, drag=GRAVITY / 12, monitor=monitor).loss()[0] > 0.8


@pytest.mark.parametrize("name", built_in_names("profile"))
def test_every_shipped_profile_can_see_its_engines_stop(name):
    profile = load_profile(name)
    engine = profile.navigation.thrust
    drag, engines = GRAVITY / engine.glide_ratio, profile.aircraft.engines
    assert after(4, 1.0, 0.0, drag, engines=engines, **dict(engine)).loss()[0] > 0.9


@pytest.mark.parametrize("throttle", [0.0, 0.2, 0.5])
def test_a_draggy_descent_is_not_a_loss(throttle):
    assert after(60, throttle, thrust=4 * throttle, drag=5.0).loss()[0] < 1e-4


def test_one_of_two_engines_leaves_half_the_thrust():
    twin = {"engines": 2, "full_thrust": 2.6, "assured_share": 0.9, "throttle_exponent": 1}
    twin |= {"model_sigma": 0.1, "glide_ratio": 8, "approach_speed": 72}
    drag = GRAVITY / 8
    assert after(60, 0.35, 2.6 * 0.35, drag, **twin).loss()[0] < 1e-4
    assert after(8, 0.9, 1.3 * 0.9, drag, **twin).loss() == pytest.approx((1, 0.5), abs=0.05)
