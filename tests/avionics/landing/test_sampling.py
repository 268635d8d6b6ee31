import math
from dataclasses import replace

import numpy as np
import pytest

from avionics.flight.atmosphere import height_factors
from avionics.flight.model import NEVER
from avionics.landing.conditions import Condition, Failure
from avionics.landing.sampling import StartSampler
from avionics.landing.situation import WIND_LAG, textbook_situation
from avionics.landing.start import Draw
from interfaces.profiles import load_profile

PROFILE = load_profile("small-plane")


def sampler_of(situation, **air):
    belief = replace(situation.belief, air=replace(situation.belief.air, **air))
    condition = Condition(belief.hypotheses[0], False, (), 1.0, "")
    return StartSampler(PROFILE, replace(situation, belief=belief), condition, 10.0)


@pytest.mark.parametrize("height", [0.5, 1.5, 3.0, 20.0])
def test_flights_start_at_the_measured_airspeed(height):
    situation = textbook_situation(PROFILE, height, tailwind=-10.0, height_sigma=0.0)
    sampler = sampler_of(situation, wind_covariance=np.eye(2))
    flight = sampler.flights(np.zeros((Draw.COUNT, 1), np.float32))
    profile, gust_ratio = height_factors(height)
    gust = sampler.turbulence * gust_ratio * flight.gusts.along
    airspeed = flight.body.velocity.along - flight.case.weather.tailwind * profile - gust
    assert airspeed[0] == pytest.approx(situation.belief.air.airspeed, abs=0.5)  # its sigma


def test_a_wind_that_is_not_known_is_not_taken_for_smooth_air():
    twenty_feet = textbook_situation(PROFILE, 6.096 - WIND_LAG)
    unknown = sampler_of(twenty_feet, airspeed=None, wind_covariance=25 * np.eye(2))
    assert unknown.turbulence == pytest.approx(0.1 * math.hypot(5, 5), rel=0.01)
    assert sampler_of(twenty_feet).turbulence == PROFILE.landing.weather.least_turbulence


def test_failures_to_come_begin_evenly_over_the_exposure_with_the_profiles_sizes():
    situation, failures = textbook_situation(PROFILE, 10.0), PROFILE.landing.failures
    normal = np.random.default_rng(0).standard_normal((Draw.COUNT, 20_000))

    def case_of(*future):
        condition = Condition(situation.belief.hypotheses[0], False, future, 1.0, "")
        return StartSampler(PROFILE, situation, condition, 8.0).flights(normal).case

    def onsets(case):
        faults = case.faults
        ramps = (faults.new_height_drift, faults.new_altimeter_drift, case.weather.new_shear)
        return (*ramps, faults.new_track_drift, faults.engine_failure)

    assert all((onset.time >= NEVER).all() for onset in onsets(case_of()))
    ramps = (failures.gps_drift, failures.altimeter_drift, failures.wind_shear)
    sizes = [(ramp.gradient, ramp.gradient_sigma) for ramp in ramps]
    sizes += [(0.0, failures.gps_drift.gradient_sigma), (1 / PROFILE.aircraft.engines, 0.0)]
    coming = onsets(case_of(*Failure))
    for onset, (mean, sigma) in zip(coming, sizes, strict=True):
        assert np.quantile(onset.time, [0, 0.25, 1]) == pytest.approx([0, 2, 8], abs=0.1)
        assert (onset.size.mean(), onset.size.std()) == pytest.approx((mean, sigma), abs=sigma / 20)
    together = np.corrcoef([onset.time for onset in coming]) > 0.05
    assert np.argwhere(np.triu(together, 1)).tolist() == [[0, 3]]  # one GPS drift, on two axes
