import math
import time
from contextlib import closing
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyproj import Geod

from avionics.geodesy import GeoPoint
from avionics.inputs import LandingPlan, TerrainGrid
from avionics.terrain import Relief
from hil.sim.circuit import Circuit
from interfaces.mavlink.terrain import AutopilotTerrain
from interfaces.runtime.loop import Loop
from interfaces.runtime.recorder import Recorder
from interfaces.runtime.recording import Recording
from interfaces.runtime.supervised import SupervisedProcessor
from interfaces.runtime.verification import verified_ticks
from interfaces.terrain.preflight import terrain_findings
from interfaces.terrain.survey import TerrainSurvey
from tests.avionics.landing.test_assessment import PLANE, changed
from tests.interfaces.mavlink.rig import Rig
from tests.interfaces.runtime.test_loop import UnevenAssessor
from tests.interfaces.terrain.tiles import tile, written

EARTH = Geod(ellps="WGS84")
FIELD = GeoPoint(47.5, 8.5, 500.0)
POINTS = st.builds(
    GeoPoint,
    st.sampled_from([-90.0, -89.999, 0.0, 89.999, 90.0, 91.0, math.nan]),
    st.sampled_from([-360.0, -180.0, 0.0, 0.01, 180.0]),
    st.sampled_from([0.0, 50.0]),
)


def plan_of(field=FIELD, course_deg=0.0):
    longitude, latitude, _ = EARTH.fwd(field.longitude_deg, field.latitude_deg, course_deg, -600)
    return LandingPlan(0.0, GeoPoint(latitude, longitude, field.altitude + 45), field)


def waves(latitude, longitude):
    return 500 + 40 * np.sin(300 * latitude) + 30 * np.sin(np.radians(longitude) * 9000)


class Database:
    """ArduPlane's end of TERRAIN_CHECK, on a link that loses every fifth answer."""

    def __init__(self, elevation, plan):
        self.elevation, self.asked, self.now = elevation, 0, 0.0
        self._terrain, self._survey = AutopilotTerrain(), TerrainSurvey(PLANE)
        self.inputs = [plan]

    def run(self, seconds):
        """Returns the grids that came."""
        given = []
        for _ in range(round(seconds * 50)):
            self.now += 0.02
            if place := self._terrain.next_request(self.now):
                self.asked += 1
                assert abs(place[1]) <= 180e7
                if self.asked % 5:
                    self._terrain.hear(place, float(self.elevation(*np.divide(place, 1e7))))
            inputs, self.inputs = self.inputs, []
            given += self._survey.update(self.now, inputs, self._terrain)
        return [item for item in given if isinstance(item, TerrainGrid)]


@settings(max_examples=8, phases=[Phase.generate])
@given(st.floats(-65, 65), st.sampled_from([8.5, -71.0, 179.999]), st.floats(0, 360))
def test_the_autopilots_terrain_comes_whole_and_in_its_place(latitude, longitude, course_deg):
    field = GeoPoint(latitude, longitude, 500.0)
    [grid] = Database(waves, plan_of(field, course_deg)).run(30)
    relief = Relief(grid, field, math.radians(course_deg), 100.0)
    for along, right in ((-600.0, 0.0), (400.0, 150.0)):
        bearing = course_deg + math.degrees(math.atan2(right, along))
        east, north, _ = EARTH.fwd(longitude, latitude, bearing, math.hypot(along, right))
        expected = waves(north, east) - waves(latitude, longitude)
        assert relief.rise(np.array(along), np.array(right)) == pytest.approx(expected, abs=0.5)
    assert None not in np.ravel(grid.elevations)


@settings(max_examples=25)
@given(st.builds(LandingPlan, st.just(0.0), POINTS, POINTS))
def test_no_plan_however_wild_stops_the_loop(plan):
    survey = TerrainSurvey(PLANE)
    assert survey.update(0.0, [plan], AutopilotTerrain()) == [plan]


def test_an_autopilot_with_no_terrain_is_no_source_and_is_seldom_asked():
    database = Database(lambda north, east: math.nan, plan_of())
    assert database.run(20) == []
    assert 0 < database.asked <= 40


def test_a_logs_stray_report_does_not_make_a_map_of_voids():
    terrain, survey = AutopilotTerrain(), TerrainSurvey(PLANE)
    terrain.hear((475_000_000, 85_000_000), 500.0)  # under an aircraft that stands on round numbers
    survey.update(0.0, [plan_of()], terrain)
    assert survey.update(5.0, [], terrain) == []


def test_a_block_that_the_autopilot_lacks_is_a_void_until_it_is_loaded():
    database = Database(lambda north, east: 500 if north < 47.503 else math.nan, plan_of())
    grid = database.run(60)[-1]
    assert (set(grid.elevations[0]), set(grid.elevations[-1])) == ({500}, {None})
    database.elevation = lambda north, east: 500
    assert set(np.ravel(database.run(40)[-1].elevations)) == {500}


def test_the_shift_at_arming_never_shows_as_a_step_in_the_ground():
    database = Database(lambda north, east: 500, plan_of())
    grids = database.run(4)
    database.elevation = lambda north, east: 520
    grids += database.run(30)
    assert [set(np.ravel(grid.elevations)) for grid in grids] == [{520}]


def test_a_new_plan_brings_a_new_grid_unless_only_its_altitudes_moved():
    database = Database(waves, plan_of())
    counts = [len(database.run(25))]
    for plan in (plan_of(GeoPoint(47.5, 8.5, 501.0)), plan_of(course_deg=20.0)):
        database.inputs = [plan]
        counts.append(len(database.run(25)))
    assert counts == [1, 0, 1]


def findings(folder, rise):
    """`rise` is of the metres north of the landing point."""
    path = written(folder, tile(lambda north, east: 500 + rise((north - 47.5) * 111_180)))
    profile = changed(PLANE, terrain={"file": path}, autopilot={"max_climb": 2.0})
    survey = TerrainSurvey(profile)
    survey.update(0.0, [plan_of()])
    return {finding.check: finding for finding in terrain_findings(profile, survey)}


@pytest.mark.parametrize(
    ("rise", "failed", "words"),
    [
        (lambda x: 0 * x, None, ""),
        (lambda x: -15.0 * (abs(x + 400) < 120), None, ""),
        (lambda x: np.clip(x - 280, 0, 400) / 2, "climb-out", "not clear from below"),
        (lambda x: 25.0 * (abs(x + 370) < 50), "final", "not clear: 3"),
        (lambda x: np.where(abs(x - 370) < 50, np.nan, 0), "terrain", "unknown under the climb"),
        (lambda x: np.nan * x, "terrain", "unknown under the final and the climb-out"),
    ],
    ids=["level", "valley", "hill", "ridge", "void", "no data"],
)
def test_the_check_fails_just_what_is_not_clear(tmp_path, rise, failed, words):
    found = findings(tmp_path, rise)
    assert [check for check, each in found.items() if not each.passed] == [failed] * bool(failed)
    assert found[failed or "terrain"].found.startswith(words)
    assert ("climb-out" in found) == (failed != "terrain")


def test_with_no_source_the_check_says_that_the_ground_is_taken_as_level():
    survey = TerrainSurvey(PLANE)
    survey.update(0.0, [plan_of()], AutopilotTerrain())
    [finding] = terrain_findings(PLANE, survey)
    assert (finding.passed, finding.found) == (True, "unknown, and taken as level")


def test_the_terrain_of_a_live_link_is_read_and_that_of_px4_is_not_asked_for():
    found = {}
    for firmware in ("ardupilot", "px4"):
        with closing(Rig(firmware)) as rig:
            rig.autopilot.terrain_altitude, survey = 497.0, TerrainSurvey(PLANE)
            for _ in range(900):
                survey.update(rig.now, rig.run(0.02), rig.link.terrain)
        found[firmware] = [finding.found for finding in terrain_findings(PLANE, survey)]
    assert found["ardupilot"][0] == "from the autopilot's terrain"
    assert found["ardupilot"][1] == "clear of the ground for its last 556 m"
    assert found["px4"] == ["unknown, and taken as level"]


def test_a_recording_replays_exactly_without_the_file(tmp_path):
    hills = tile(lambda north, east: 9 * np.sin(2000 * north), 46, 7)
    profile = changed(PLANE, terrain={"file": written(tmp_path, hills, "N46E007.hgt")})
    circuit, idle = Circuit(profile, time.monotonic() + 1e6, height=20), {"poll.return_value": []}
    link, bus, display = (Mock(**idle, **{"counters.return_value": {}}) for _ in range(3))
    bus.configure_mock(last_error=None, outputs_address="out", inputs_address="in")
    recorder = Recorder(tmp_path / "flight.mcap", profile.model_dump_json(), 0)
    parts = (SupervisedProcessor(profile, 0, pytest.fail), UnevenAssessor(profile), link, bus)
    loop = Loop(*parts, recorder, display, TerrainSurvey(profile))
    for _ in range(150):
        link.poll.return_value = circuit.step()
        loop.tick(circuit.time)
    assert recorder.close()
    profile.terrain.file[0].unlink()
    messages = [m for tick in verified_ticks(Recording(recorder.path)) for m in tick.messages]
    assert {m.get("terrain_known") for m in messages} == {None, False}  # the field is at its corner
