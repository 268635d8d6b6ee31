import pytest

from avionics.geodesy import GeoPoint
from avionics.inputs import (
    AltimeterRange,
    AutopilotEstimate,
    FlightPhase,
    FlightStatus,
    LandingPlan,
)
from hil.overlay import Spoiler, load_overlay
from interfaces.configuration import built_in_names
from interfaces.errors import InputError
from tests.hil.command import written


def descent(phase):
    """From 30 m to 10 m over ground at 500 m, a metre a second."""
    yield 0.0, [LandingPlan(0, None, GeoPoint(0, 0, 500)), FlightStatus(0, phase, True, True)]
    for now in range(1, 21):
        estimate = AutopilotEstimate(now, GeoPoint(0, 0, 530 - now), (0, 0, -1))
        yield now, [estimate, AltimeterRange(now, 30 - now)]


def errors(spoiler, phase):
    ticks = list(spoiler.spoil(descent(phase)))[1:]
    return {30 - now: inputs[1].range - (30 - now) for now, inputs in ticks}


def test_a_fault_begins_below_its_height_on_an_approach():
    spoiler = Spoiler(load_overlay("altimeter-step"), 0)
    assert errors(spoiler, FlightPhase.LANDING) == {h: 8 * (h <= 18) for h in range(10, 30)}
    assert spoiler.warnings() == []


def test_a_fault_that_never_began_is_told_of():
    spoiler = Spoiler(load_overlay("altimeter-step"), 0)
    assert not any(errors(spoiler, FlightPhase.IN_AIR).values())
    assert spoiler.warnings() == ["the fault altimeter_error never began"]


@pytest.mark.parametrize("name", built_in_names("fault"))
def test_every_shipped_overlay_spoils_something(name):
    spoilt = Spoiler(load_overlay(name), 0).spoil(descent(FlightPhase.LANDING))
    assert list(spoilt) != list(descent(FlightPhase.LANDING))


def test_what_a_log_cannot_show_is_not_expected_of_it(tmp_path):
    with pytest.raises(InputError, match=r"expect\.accident"):
        load_overlay(str(written(tmp_path / "f.toml", "expect.accident = false")))
