import pytest

from avionics.geodesy import GeoPoint
from avionics.inputs import (
    AltimeterRange,
    AutopilotEstimate,
    FlightPhase,
    FlightStatus,
    LandingPlan,
)
from hil.replay.overlay import Spoiler, load_overlay
from interfaces.configuration import built_in_names
from interfaces.errors import InputError
from tests.hil.command import figures, minima, written
from tests.interfaces.logs import samples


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


def test_a_replay_is_held_to_the_overlays_expectations(tmp_path):
    text = 'extends = "altimeter-step"\nexpect.advisory = "GO_AROUND"'
    (log := tmp_path / "cruise.tlog").write_bytes(samples.tlog())
    overlay, report = written(tmp_path / "f.toml", text), tmp_path / "r.html"
    result = minima("replay", log, "--faults", overlay, "--report", report)
    assert result.exit_code == 1
    assert "FAIL  advisory: expected GO_AROUND" in result.stdout
    assert "altimeter_error never began" in result.stderr
    assert "<h1>Not as expected." in report.read_text()


@pytest.mark.validate
def test_a_fault_over_a_real_landing_shows_in_the_replay_and_its_report(shared, tmp_path):
    log, report = shared / "data/sitl/arduplane_02_wind_20.tlog.gz", tmp_path / "r.html"
    result = minima("replay", log, "--faults", "altimeter-step", "--report", report)
    assert "<h1>Go around" in report.read_text()
    assert "altimeter biased" in result.stdout
    assert max(filter(None, figures(report.read_text())[3]["altimeter"]["y"])) > 0.5


def test_an_empty_file_is_not_taken_for_no_faults(tmp_path):
    with pytest.raises(InputError, match="empty"):
        load_overlay(str(written(tmp_path / "faults.toml", "")))
