"""The mission: a take-off along the base leg, one turn, and the scenario's final."""

import math
from dataclasses import replace

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame
from hil.firmware.ground_station import Item, mavlink
from hil.sim.scenario import Scenario
from hil.sim.truth import in_local_axes

ESCAPE_CLIMB = 30.0  # m above the final's top, so that a go-around from there has a climb to show

_TAKE_OFF_PITCH = 12.0  # degrees
_LEAST_TAKE_OFF = 10.0  # m


def landing_point(scenario: Scenario) -> GeoPoint:
    """The true one."""
    runway = scenario.runway
    altitude = runway.altitude + scenario.terrain.elevation_error
    return GeoPoint(runway.latitude_deg, runway.longitude_deg, altitude)


def starting_point(scenario: Scenario) -> tuple[GeoPoint, float]:
    """Where the aircraft stands, on flat ground that reaches the landing point, and its heading."""
    place = _place(scenario, _turn(scenario), -3 * scenario.firmware.turn_room, 0)
    point = replace(place, altitude=landing_point(scenario).altitude)
    return point, (scenario.runway.course + math.pi / 2) % math.tau


def circuit(scenario: Scenario) -> list[Item]:
    ground = -scenario.terrain.elevation_error  # as the mission has it
    turn, top, room = _turn(scenario), ground + scenario.start_height, scenario.firmware.turn_room
    lift_off = _place(scenario, turn, -2 * room, max(top, _LEAST_TAKE_OFF))
    return [
        Item(mavlink.MAV_CMD_NAV_TAKEOFF, lift_off, _TAKE_OFF_PITCH),
        Item(mavlink.MAV_CMD_DO_LAND_START),
        Item(mavlink.MAV_CMD_NAV_WAYPOINT, _place(scenario, turn, 0, top)),
        Item(mavlink.MAV_CMD_NAV_WAYPOINT, _place(scenario, -_final(scenario), 0, top)),
        Item(mavlink.MAV_CMD_NAV_LAND, _place(scenario, 0, 0, ground)),
    ]


def _final(scenario: Scenario) -> float:
    return scenario.start_height / math.tan(scenario.runway.slope)


def _turn(scenario: Scenario) -> float:
    return -_final(scenario) - 2 * scenario.firmware.turn_room


def _place(scenario: Scenario, along: float, right: float, height: float) -> GeoPoint:
    position = in_local_axes((along, right, height), scenario.runway.course)
    return LocalFrame(landing_point(scenario)).point(np.array(position))
