"""Flights of the real firmware. MINIMA_ARDUPLANE and MINIMA_PX4 name the builds."""

import json
import os
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from pymavlink import mavutil

from hil.batch.executor import Batch, Executor
from hil.campaign.calibrated import calibrated
from hil.campaign.definition import Draws, load_campaign
from hil.campaign.runs import run_once
from hil.firmware.process import UnsoundFlightError
from hil.sim.firmware_settings import Binary
from hil.sim.scenario import load_scenario
from hil.trials.trial import open_flight
from interfaces.errors import InputError
from tests.hil.batch.test_executor import local_cluster
from tests.hil.command import minima, written

VARIABLES = {"ardupilot": "MINIMA_ARDUPLANE", "px4": "MINIMA_PX4"}


def build_of(simulator):
    if not (path := os.environ.get(VARIABLES[simulator])):
        pytest.skip(f"set {VARIABLES[simulator]} to a build of that firmware's simulator")
    return Path(path)


def flight_of(name):
    scenario = load_scenario(str(name))
    return closing(open_flight(scenario, 0, Binary.at(build_of(scenario.simulator))))


@pytest.mark.parametrize(
    "name", ["ardupilot-plane", "ardupilot-heavy", "ardupilot-jet", "px4-plane"]
)
def test_left_alone_each_airframe_lands_well(name):
    with flight_of(name) as flight:
        assert flight.accident() is None
        assert flight.judge.touchdown is not None


def test_arduplane_repeats_exactly_however_slow_the_processor():
    with flight_of("ardupilot-plane") as quick, flight_of("ardupilot-plane") as slow:
        heard = []
        while not quick.finished:
            heard.append(quick.step())
        for tick, inputs in enumerate(heard):
            time.sleep(0.2 if tick % 400 == 0 else 0)
            assert slow.step() == inputs
        assert slow.judge.touchdown == quick.judge.touchdown is not None


@pytest.mark.parametrize("simulator", VARIABLES)
def test_an_order_makes_it_climb_away(simulator):
    with flight_of(f"{simulator}-plane") as flight:
        while not (flight.judge.places and flight.judge.places[-1].height < 10):
            flight.step()
        ordered = flight.time
        flight.go_around()
        assert flight.accident() is None
        assert flight.judge.go_around_time == ordered
        assert flight.judge.touchdown is None
        assert flight.judge.places[-1].height > 19


def test_an_order_that_is_not_taken_in_time_is_not_scored(monkeypatch):
    with flight_of("ardupilot-plane") as flight:
        while not (flight.judge.places and flight.judge.places[-1].height < 20):
            flight.step()
        monkeypatch.setattr(flight._process.companion, "flush", lambda: None)
        flight.go_around()
        with pytest.raises(UnsoundFlightError, match="the go-around came over"):
            flight.accident()


def test_an_unknown_parameter_is_named(tmp_path):
    text = 'extends = "ardupilot-plane"\nfirmware.parameters.LAND_FLAIR_ALT = 3\n'
    with pytest.raises(InputError, match="no parameter LAND_FLAIR_ALT"):
        flight_of(written(tmp_path / "s.toml", text))


@pytest.mark.parametrize("simulator", VARIABLES)
def test_a_recording_replays_and_holds_every_parameter_but_no_truth(tmp_path, simulator):
    text = f'extends = "{simulator}-plane"\nfaults = [{{ kind = "altimeter_stuck", below = 12 }}]\n'
    scenario, build = written(tmp_path / "s.toml", text), build_of(simulator)
    minima("hil", "fly", scenario, "--firmware", build, "--record", tmp_path, "--ignore-advice")
    [log] = tmp_path.glob("*.tlog")
    truth = json.loads(log.with_suffix(".truth.json").read_text())
    assert truth["onset_height"] == pytest.approx(12, abs=0.6)
    with closing(mavutil.mavlink_connection(str(log))) as reader:
        messages = list(iter(reader.recv_msg, None))
    assert not [m for m in messages if m.get_type().startswith(("SIM", "HIL_"))]
    assert b"SIM_" not in log.read_bytes()
    assert b"SIH_" not in log.read_bytes()
    assert b"Hit ground" not in log.read_bytes()
    listed = [m for m in messages if m.get_type() == "PARAM_VALUE"]
    count = listed[0].param_count
    assert count > 500
    assert [m.param_index for m in listed[:count]] == list(range(count))
    assert "RNGFND1_OFFSET" not in {m.param_id for m in listed[count:]}
    replayed = map(json.loads, minima("replay", log, "--json").stdout.splitlines())
    assert any(each["topic"] == "landing" and each["advisory"] != "IDLE" for each in replayed)


@pytest.mark.validate
def test_one_core_two_cores_and_a_cluster_agree(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    text = """scenario = "ardupilot-plane"
        vary.start_height = "15 m"
        vary.faults = [{ kind = "altimeter_stuck", below = { between = [8, 12] } }]
    """
    campaign = load_campaign(str(written(tmp_path / "c.toml", text)))
    draws = Draws(campaign, 0, {}, Binary.at(build_of("ardupilot")))
    batch = Batch(partial(run_once, draws), 2, draws.identity(), "test")
    alone = Executor(1).run(batch)
    assert any(result["went_around"] for result in alone)
    assert Executor(2).run(batch) == alone
    with local_cluster(2, processes=False) as local:
        assert Executor(scheduler=local.scheduler_address).run(batch) == alone


def test_a_flight_derives_its_profile_from_the_firmwares_parameters():
    with flight_of("ardupilot-heavy") as flight:
        assert (flight.profile.name, flight.profile.autopilot.approach_speed) == ("derived", 22)


@pytest.mark.validate
def test_a_campaign_can_first_calibrate_each_of_its_aircraft():
    draws = Draws(load_campaign("ardupilot"), 0, {}, Binary.at(build_of("ardupilot")))
    fitted, cases = calibrated(draws, 1), len(draws.cases)
    runs = [fitted.run(member * cases) for member in range(3)]
    speeds = [run.scenario.profile_changes["autopilot"]["approach_speed"] for run in runs]
    assert speeds == pytest.approx([16, 22, 30], abs=1.5)
    assert runs[0].scenario.wind == draws.run(0).scenario.wind


def test_an_aircraft_that_is_made_from_its_profile_is_not_calibrated():
    with pytest.raises(InputError, match="--calibrate needs --firmware"):
        minima("hil", "campaign", "nominal", "--calibrate", 1)
