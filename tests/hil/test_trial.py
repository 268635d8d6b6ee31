import pytest

from hil.sim.scenario import Scenario, load_scenario
from hil.trials.trial import Trial
from interfaces.configuration import merged


def trial_of(**changes):
    table = merged(load_scenario("good-approach").model_dump(), {"start_height": 12} | changes)
    scenario = Scenario.model_validate(table)
    return Trial(scenario, scenario.load_profile(), seed=0)


def go_around_at(trial, height):
    while trial.aircraft.height > height:
        trial.step()
    trial.go_around()
    return trial


@pytest.mark.parametrize(
    ("fault", "accident"),
    [
        ({"kind": "altimeter_error"}, None),
        ({"kind": "altimeter_error", "offset": 12}, "landing short"),
        ({"kind": "autopilot_error", "east": 40}, "landing off centre"),
    ],
)
def test_a_landing_is_judged_by_the_profiles_limits(fault, accident):
    assert trial_of(faults=[fault], start_height=20).accident() == accident


def test_a_go_around_must_clear_the_ground():
    assert go_around_at(trial_of(), 8).accident() is None
    assert go_around_at(trial_of(), 0.1).accident() == "touching the ground in a go-around"


def test_a_go_around_without_thrust_is_followed_to_its_end():
    assert go_around_at(trial_of(engine_failure={"below": 12}), 11).accident() is not None


def test_an_order_has_the_link_to_cross():
    prompt, slow, cut = (
        go_around_at(trial_of(link=link), 8) for link in ({}, {"delay": 0.5}, {"loss": 1})
    )
    assert [trial.accident() for trial in (prompt, slow, cut)] == [None] * 3
    assert slow.go_around_time - prompt.go_around_time == pytest.approx(0.5)
    assert cut.go_around_time is None


@pytest.mark.parametrize("kind", ["silent", "delayed"])
def test_a_fault_in_the_telemetry_does_not_move_the_aircraft(kind):
    step = {"kind": "altimeter_error", "below": 10, "offset": 5}
    told, untold = (
        trial_of(faults=[step, *more]) for more in ([], [{"kind": kind, "sensor": "altimeter"}])
    )
    assert untold.accident() == told.accident()
    assert untold.aircraft.touchdown == told.aircraft.touchdown
