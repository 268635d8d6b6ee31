import numpy as np
import pytest

from avionics.navigation.air_data.thrust import INTERVAL, ThrustMonitor
from avionics.navigation.performance import PerformanceFit, Ratios, TakeOff
from avionics.navigation.sensors.altimeter import AltimeterStream
from avionics.navigation.settings import NavigationSettings

SETTINGS = NavigationSettings()  # 8 m/s² of thrust, and 1.4 of drag at 16 m/s
NOISE = 0.3  # m/s²


def flown(thrust, drag, curve, seed=0, gusts=0.0):
    """A climb, a descent, and a long cruise in which the throttle answers the gusts."""
    random, fit = np.random.default_rng(seed), PerformanceFit(SETTINGS.thrust)
    fit.has_pitot = True
    legs = [(1.0, 19.0, 12), (0.05, 21.0, 12), (0.75, 22.0, 10), (0.45, 21.0, 400)]
    for throttle, speed, samples in legs:
        for _ in range(samples):
            gust = gusts * random.normal() * (samples > 100)
            used, pressure = np.clip(throttle - gust / thrust, 0, 1), (speed / 16) ** 2
            push = thrust * (curve * used**2 + (1 - curve) * used) + gust
            push -= drag * (0.75 * pressure + 0.25 / pressure) + NOISE * random.normal()
            shown = fit.add(push, NOISE**2, used, speed, 1.0)
    return shown


@pytest.mark.parametrize(("thrust", "drag", "curve"), [(3, 0.8, 0), (8, 1.4, 1), (20, 6, 0.5)])
def test_thrust_and_drag_are_found_whatever_the_profile_said(thrust, drag, curve):
    shown = flown(thrust, drag, curve)
    misses, sigmas = shown.over(thrust, drag, 16.0).mean, np.diag(shown.covariance)[:2] ** 0.5
    assert np.all(np.abs(misses) < 2.5 * sigmas)
    assert sigmas[0] < 0.15


def test_gusts_that_the_throttle_answers_do_not_pass_for_weak_thrust():
    thrusts = [np.exp(flown(4, 1, 0.3, seed, gusts=0.3).state[0]) for seed in range(3)]
    assert thrusts == pytest.approx([4] * 3, rel=0.2)


def test_a_profile_is_weighed_by_its_doubt_until_the_flight_belies_it():
    def weighed(miss, sigma):
        return Ratios(np.array([miss, 0]), 0.01 * np.eye(2)).with_prior(np.full(2, sigma)).mean[0]

    assert weighed(0.1, 0.1) == pytest.approx(0.05)
    assert weighed(0.1, 0.0) == 0
    assert weighed(-0.7, 0.0) == pytest.approx(-0.7, abs=0.07)


def test_the_motor_monitor_sees_by_the_thrust_that_was_flown():
    understated = NavigationSettings(thrust={"full_thrust": 1.0})
    losses = []
    for shown in (None, flown(8, 1.4, 0.5)):
        monitor = ThrustMonitor(understated, 1)
        if shown:
            monitor.heed(shown)
        for _ in range(8):
            monitor.update(INTERVAL, -1.4, 0.1, 1.0, 16.0, 1.0)
        losses.append(monitor.loss()[0])
    assert losses == pytest.approx([0, 1], abs=0.01)


@pytest.mark.parametrize(("climb", "over_at"), [(5.0, 3), (0.0, 16)])
def test_a_launch_and_a_long_roll_are_waited_out(climb, over_at):
    take_off = TakeOff()
    over = [take_off.is_over(time, 90 + climb * time, on_the_wing=True) for time in range(20)]
    assert over.index(True) == over_at


@pytest.mark.parametrize(
    ("standing", "mounting"), [([0.6], 0.6), ([1.9, 0.5, 1.2], 0.5), ([1.9], 0), ([0.1], 0)]
)
def test_an_altimeters_mounting_is_the_least_that_it_read_at_rest(standing, mounting):
    stream = AltimeterStream(40.0)
    for height in standing:
        for reading in [0.0] + [height] * 29:  # one stray echo
            stream.add_standing(reading)
    assert stream.mounting == mounting
