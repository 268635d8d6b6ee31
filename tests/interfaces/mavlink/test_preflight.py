import math
from contextlib import closing
from dataclasses import replace

import pytest

from avionics.inputs import AltimeterRange, GpsFix, LandingPlan
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from interfaces.logs import read_mission
from interfaces.mavlink import LinkSettings
from interfaces.mavlink.preflight import Preflight
from tests.interfaces.mavlink.rig import FINAL_FIX, LANDING_POINT, TICK, Aircraft, free_port


class Overridden(dict):
    """Rates that a ground station holds, whatever is asked for."""

    def __init__(self, held):
        super().__init__(held)
        self._held = set(held)

    def __setitem__(self, name, period):
        if name not in self._held:
            super().__setitem__(name, period)


def findings(
    firmware="ardupilot",
    *,
    silent=(),
    fix=FINAL_FIX,
    key=None,
    periods=(),
    parameters=(),
    mission=None,
    airspeed=16.0,
    **settings,
):
    port, aircraft = free_port(), Aircraft()
    aircraft.silent, aircraft.airspeed = silent, airspeed
    with (
        closing(Preflight(f"udpin:127.0.0.1:{port}", LinkSettings(**settings), key)) as preflight,
        closing(MavlinkAutopilot(f"udpout:127.0.0.1:{port}", firmware)) as autopilot,
    ):
        autopilot.send(0.0, [LandingPlan(0.0, fix, LANDING_POINT)])
        autopilot.parameters.update(parameters)
        autopilot.mission = mission or autopilot.mission
        autopilot.periods = Overridden(periods)
        for now in (step * TICK for step in range(320)):
            autopilot.send(now, aircraft.inputs(now))
            autopilot.poll(now)
            preflight.step(now)
        return {finding.check: finding for finding in preflight.findings()}


def failures(**options):
    return {check: found.mend for check, found in findings(**options).items() if not found.passed}


def test_a_sound_aircraft_passes(firmware):
    found = findings(firmware)
    assert all(finding.passed for finding in found.values())
    assert found["autopilot"].found in ("ArduPilot 4.7.0, system 1", "PX4 1.17.0, system 1")
    assert found["mission"].found == "final of 556 m, course 000°, slope 4.1°"


@pytest.mark.parametrize(
    ("options", "mends"),
    [
        (
            {"silent": (AltimeterRange,), "parameters": {"RNGFND1_TYPE": 24}},
            {"DISTANCE_SENSOR": "RNGFND1_TYPE"},
        ),
        ({"periods": {"DISTANCE_SENSOR": 1.0}}, {"DISTANCE_SENSOR": "SERIALn_BAUD"}),
        ({"periods": {"ADSB_VEHICLE": 0.2}}, {"ADSB_VEHICLE": "SERIALn_BAUD"}),
        ({"periods": {"ADSB_VEHICLE": math.inf}}, {"ADSB_VEHICLE": "SERIALn_BAUD"}),
        ({"parameters": {"ADSB_LIST_MAX": 100}}, {"ADSB_VEHICLE": "ADSB_LIST_MAX"}),
        (
            {"silent": (GpsFix,), "firmware": "px4"},
            {"GPS_RAW_INT": "GPS_1_CONFIG", "GPS fix": "sky"},
        ),
        ({"periods": {"ATTITUDE": 0.25}}, {"ATTITUDE": "SERIALn_BAUD"}),
        ({"fix": None}, {"mission": "NAV_LAND"}),
        ({"fix": replace(FINAL_FIX, altitude=400.0)}, {"mission": "altitudes"}),
        ({"key": bytes(32)}, {"autopilot": "signing"}),
        ({"system_id": 9}, {"autopilot": "link.system_id"}),
    ],
)
def test_each_failure_comes_with_its_mend(options, mends):
    found = failures(**options)
    assert found.keys() == mends.keys()
    assert all(words in found[check] for check, words in mends.items())


def test_it_says_why_tracks_are_held_back():
    assert findings("px4")["radar tracks"].mend is None
    held = findings("px4", parameters={"NAV_TRAFF_AVOID": 4})["radar tracks"]
    assert held.found.startswith("held back")
    assert "NAV_TRAFF_AVOID" in held.mend


@pytest.mark.parametrize(("height", "steep"), [(30, True), (50, False)])
def test_a_final_that_begins_in_the_rangefinders_range_is_warned_of(height, steep):
    fix = replace(FINAL_FIX, altitude=LANDING_POINT.altitude + height)
    assert ("LAND_SLOPE_RCALC" in (findings(fix=fix)["abort height"].mend or "")) == steep


def test_an_aircraft_with_no_rangefinder_and_no_pitot_passes_and_is_told_the_cost(firmware):
    found = findings(firmware, silent=(AltimeterRange,), airspeed=None)
    assert all(finding.passed for finding in found.values())
    assert "barometer and GPS" in found["DISTANCE_SENSOR"].mend
    assert "stall" in found["airspeed"].mend
    assert findings(firmware)["airspeed"].mend is None


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"Q_ENABLE": 1, "Q_OPTIONS": 1}, "not assessed: the landing is vertical"),
        ({"Q_ENABLE": 1, "Q_OPTIONS": 5}, "final of 556 m"),
        ({"LAND_TYPE": 1}, "not assessed: the landing is a deep stall"),
    ],
)
def test_it_says_which_kind_of_landing_is_not_assessed(parameters, words):
    found = findings(parameters=parameters)["mission"]
    assert found.passed
    assert found.found.startswith(words)


def test_a_second_try_with_no_approach_is_warned_of(shared):
    mission = read_mission(shared / "data/failing/retry_has_no_waypoint.waypoints")
    warning = findings(mission=mission)["second try"]
    assert "no approach" in warning.found
    assert "DO_LAND_START" in warning.mend
    mission.insert(5, mission.pop(8))
    assert "second try" not in findings(mission=mission)
