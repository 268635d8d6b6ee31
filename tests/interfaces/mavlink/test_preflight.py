from contextlib import closing
from dataclasses import replace

import pytest

from avionics.inputs import AltimeterRange, GpsFix, LandingPlan
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from interfaces.mavlink import LinkSettings
from interfaces.mavlink.preflight import Preflight
from tests.interfaces.mavlink.rig import FINAL_FIX, LANDING_POINT, TICK, Aircraft, free_port


def findings(
    firmware="ardupilot",
    *,
    silent=(),
    fix=FINAL_FIX,
    key=None,
    periods=(),
    parameters=(),
    **settings,
):
    port, aircraft = free_port(), Aircraft()
    aircraft.silent = silent
    with (
        closing(Preflight(f"udpin:127.0.0.1:{port}", LinkSettings(**settings), key)) as preflight,
        closing(MavlinkAutopilot(f"udpout:127.0.0.1:{port}", firmware)) as autopilot,
    ):
        autopilot.send(0.0, [LandingPlan(0.0, fix, LANDING_POINT)])
        autopilot.parameters.update(parameters)
        for now in (step * TICK for step in range(320)):
            autopilot.periods.update(periods)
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
        ({"silent": (AltimeterRange,)}, {"DISTANCE_SENSOR": "RNGFND1_TYPE"}),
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
