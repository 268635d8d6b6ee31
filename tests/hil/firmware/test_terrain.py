"""ArduPlane's own terrain, which a ground station loads from a real tile."""

import math
from contextlib import closing

import numpy as np
import pytest
from pyproj import Geod

from avionics.inputs import TerrainGrid
from avionics.landing.runway import configured_runway
from avionics.terrain import Relief
from hil.replay.log import log_ticks
from hil.sim.firmware_settings import Binary
from hil.sim.scenario import load_scenario
from hil.trials.trial import open_flight
from interfaces.logs import read_log
from interfaces.terrain.files import TerrainFiles
from tests.hil.command import written
from tests.hil.firmware.test_flights import build_of

EARTH = Geod(ellps="WGS84")
SCENARIO = """extends = "ardupilot-plane"
runway = { latitude_deg = 44.05, longitude_deg = -71.16333, altitude = 159, course = "270 deg" }
firmware.parameters = { TERRAIN_ENABLE = 1, TERRAIN_SPACING = 30 }
"""


def moved(latitude, longitude, bearing_deg, distance):
    longitude, latitude, _ = EARTH.fwd(
        *np.broadcast_arrays(longitude, latitude, bearing_deg, distance)
    )
    return latitude, longitude


def answer(station, files):
    """Send the patches of four by four that a TERRAIN_REQUEST asks for."""
    if (request := station.latest.pop("TERRAIN_REQUEST", None)) is None:
        return
    north, east = np.mgrid[:4, :4].reshape(2, -1)
    for bit in (bit for bit in range(56) if request.mask >> bit & 1):
        corner, spacing = (request.lat / 1e7, request.lon / 1e7), request.grid_spacing
        up = moved(*corner, 0.0, spacing * (4.0 * (bit // 8) + north))
        heights = files.elevations(*moved(*up, 90.0, spacing * (4.0 * (bit % 8) + east)))
        data = heights.round().astype(int).tolist()
        station.mav.terrain_data_send(request.lat, request.lon, spacing, bit, data)


def grids_in(inputs):
    return [item for item in inputs if isinstance(item, TerrainGrid)]


def test_arduplanes_terrain_reaches_the_processor_live_and_from_its_log(shared, tmp_path):
    binary = Binary.at(build_of("ardupilot"))
    files = TerrainFiles([shared / "data/public/terrain/N44W072.hgt.gz"])
    scenario, grids = load_scenario(str(written(tmp_path / "s.toml", SCENARIO))), []
    with closing(open_flight(scenario, 0, binary, tmp_path / "flight.tlog")) as flight:
        flight._station.request_streams(["TERRAIN_REPORT"])
        while not flight.finished:
            grids += grids_in(flight.step())
            answer(flight._station, files)
        flight.accident()  # which saves the log
    point = configured_runway(scenario.runway, flight._frame).landing_point
    along = np.arange(-600.0, 601, 100)
    truth = files.elevations(*moved(point.latitude_deg, point.longitude_deg, 270.0, along))
    rise = Relief(grids[-1], point, math.radians(270), 100.0).rise(along, 0 * along)
    assert rise[-1] > 100
    assert rise == pytest.approx(truth - truth[6], abs=flight.profile.terrain.sigma)

    ticks = log_ticks(read_log(tmp_path / "flight.tlog"), flight.profile)
    logged = grids_in(item for _, inputs in ticks for item in inputs)
    assert logged[-1].elevations == grids[-1].elevations
