"""Each simulator must feel each difference and fault in the way that physics says."""

import math

import numpy as np
import pytest

from avionics.inputs import AirData, AltimeterRange, Attitude, AutopilotEstimate
from hil.campaign.definition import overruled
from hil.replay.overlay import load_overlay
from hil.sim.scenario import Scenario, load_scenario
from hil.trials.trial import Trial
from interfaces.configuration import merged
from interfaces.errors import InputError
from tests.hil.command import written

STILL = {"start_height": 20, "wind": {"tailwind": 0, "crosswind": 0, "turbulence": 0}}


@pytest.fixture(params=["built-in", "jsbsim"])
def trial_of(request):
    def make(*faults, **changes):
        table = merged(load_scenario("good-approach").model_dump(), STILL | changes)
        table = overruled(table | {"faults": faults}, {"simulator": request.param})
        scenario = Scenario.model_validate(table)
        return Trial(scenario, scenario.load_profile(), seed=0)

    return make


def after(trial, seconds):
    """The truth, and the last input of each kind."""
    inputs = {}
    while trial.time < seconds:
        inputs |= {type(item): item for item in trial.step()}
    return trial.aircraft.truth(trial.time), inputs


def climb_gradient(trial):
    """Of the energy, early in a go-around at full throttle."""
    trial.go_around()
    first, last = after(trial, 1.5)[0], after(trial, 2.0)[0]
    speeds = [np.linalg.norm(each.velocity) for each in (first, last)]
    gain = last.position[2] - first.position[2] + (speeds[1] ** 2 - speeds[0] ** 2) / 19.62
    return gain / (0.5 * np.mean(speeds))


def test_mass_drag_and_lost_thrust_each_cost_climb(trial_of):
    usual = climb_gradient(trial_of())
    assert climb_gradient(trial_of(differences={"thrust": 1.2})) > 1.05 * usual
    for changes in ({"mass": 1.3}, {"drag": 1.5}):
        assert climb_gradient(trial_of(differences=changes)) < 0.95 * usual
    assert climb_gradient(trial_of({"kind": "thrust_loss", "share": 1})) < 0


def test_the_aim_moves_the_touchdown_by_as_much(trial_of):
    usual, longer = trial_of(), trial_of(differences={"aim": 30})
    assert (usual.accident(), longer.accident()) == (None, None)
    assert longer.judge.touchdown.along - usual.judge.touchdown.along == pytest.approx(30, abs=3)


def test_a_downdraught_takes_it_down_and_has_an_onset(trial_of):
    trial = trial_of({"kind": "downdraught", "speed": 5, "start": 1})
    after(trial, 0.9)
    assert trial.onset is None
    assert after(trial, 3)[0].position[2] < after(trial_of(), 3)[0].position[2] - 1
    assert trial.onset == pytest.approx(1, abs=0.05)


def test_a_stuck_surface_does_not_answer_the_autopilot(trial_of):
    rolled = after(trial_of({"kind": "aileron_stuck", "offset": 0.1}), 4)[0]
    assert rolled.attitude[0] > math.radians(8)
    diving = trial_of({"kind": "elevator_stuck", "offset": 0.15})
    assert after(diving, 2)[0].velocity[2] < after(trial_of(), 2)[0].velocity[2] - 1


def test_a_false_height_offset_moves_the_aircraft_and_not_its_reports(trial_of):
    truth, inputs = after(trial_of({"kind": "height_offset", "offset": -5}), 7)
    assert truth.position[2] > after(trial_of(), 7)[0].position[2] + 3
    assert inputs[AutopilotEstimate].position.altitude == pytest.approx(truth.position[2], abs=1.5)


def test_an_early_flare_closes_the_throttle(trial_of):
    assert after(trial_of({"kind": "early_flare", "start": 1}), 4)[0].throttle < 0.01


def test_a_pitot_that_reads_high_slows_the_aircraft(trial_of):
    truth, inputs = after(trial_of({"kind": "pitot_error", "scale": 1.2}), 6)
    assert truth.airspeed < after(trial_of(), 6)[0].airspeed - 1
    assert inputs[AirData].airspeed > 1.1 * truth.airspeed


def test_a_stuck_pitot_repeats_itself(trial_of):
    trial = trial_of({"kind": "pitot_stuck", "scale": 0.9})
    assert after(trial, 1)[1][AirData].airspeed == after(trial, 2)[1][AirData].airspeed


def test_a_compass_error_turns_the_reported_heading(trial_of):
    truth, inputs = after(trial_of({"kind": "compass_error", "offset": "30 deg"}), 1)
    assert inputs[Attitude].heading - truth.attitude[2] == pytest.approx(math.radians(30), abs=0.03)


@pytest.mark.parametrize("terrain", [{"elevation_error": 6}, {"slope": 0.02, "level_for": 0}])
def test_the_altimeter_sees_ground_that_the_mission_does_not(trial_of, terrain):
    trial = trial_of(terrain=terrain)
    truth, inputs = after(trial, 5)
    planned = truth.position[2] - trial.scenario.runway.altitude
    expected = -6 if "elevation_error" in terrain else -0.02 * trial.judge.places[-1].along
    assert inputs[AltimeterRange].range - planned == pytest.approx(expected, abs=0.6)
    assert trial.onset == 0
    assert trial.accident() is None
    touchdown = trial.judge.touchdown
    assert trial.aircraft.height == pytest.approx(trial.scenario.terrain.rise(touchdown.along))


def test_a_log_cannot_be_given_a_fault_that_moves_the_aircraft(tmp_path):
    path = written(tmp_path / "f.toml", 'faults = [{ kind = "downdraught", speed = 3 }]')
    with pytest.raises(InputError, match="downdraught"):
        load_overlay(str(path))
