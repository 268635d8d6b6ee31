import math

import pytest

from hil.sim.accident_path import most_likely_accident
from hil.sim.scenario import Scenario, load_scenario
from interfaces.configuration import merged, validate_configuration
from interfaces.errors import InputError


def changed(changes):
    table = merged(load_scenario("kendall-gps-1s").model_dump(), changes)
    return validate_configuration(Scenario, table, "scenario")


def test_with_gps_alone_the_path_is_the_height_error_that_geometry_gives():
    scenario = changed({"accident_path": {"beyond": 100}})
    path = most_likely_accident(scenario, scenario.load_profile())
    # So far short, the flare never begins. GPS errors of 2.4 m up and 2 m along do it all.
    sigma = math.hypot(2.4 / math.tan(math.radians(3)), 2.0)
    assert path.sigmas == pytest.approx((210 + 100) / sigma, rel=0.02)
    assert path.faults[0].up == pytest.approx(2.4 * path.sigmas, rel=0.05)
    assert path.onset is None


def test_a_limit_that_no_flight_can_break_is_reported():
    scenario = changed({"profile_changes": {"landing": {"limits": {"short": "5 km"}}}})
    with pytest.raises(InputError, match="no way to land short"):
        most_likely_accident(scenario, scenario.load_profile())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"shear": {"below": 50, "gradient": 0.01}}, "replaces shear"),
        ({"simulator": "jsbsim"}, "built-in"),
        ({"sensors": {"autopilot": {"height_source": "barometer"}}}, "height_source"),
        ({"accident_path": {"failure": "altimeter_drift"}}, "no altimeter"),
    ],
)
def test_a_path_that_cannot_be_flown_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        changed(changes)
