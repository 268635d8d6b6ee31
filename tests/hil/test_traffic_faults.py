"""Scenarios and logs in which less information about traffic once looked safer."""

import pytest

from hil.sim.scenario import load_scenario
from hil.trials.trial import Trial
from tests.hil.command import minima


@pytest.fixture
def failing(shared):
    return shared / "data/failing"


def flown(scenario):
    """Each message, with the aircraft's true height."""
    trial = Trial(scenario, scenario.load_profile(), 0)
    for message in trial.messages(0):
        truth = trial.aircraft.truth(trial.time)
        yield message, truth.position[2] - truth.ground_elevation


def turns(message):
    """Those that a message advises."""
    advised = [message.get("guidance") or {}]
    advised += [option for option in message.get("options", ()) if not option["lost_because"]]
    return [each["manoeuvre"]["turn"] for each in advised if each.get("manoeuvre")]


def test_an_intruder_that_falls_silent_still_ends_the_approach(failing):
    messages = [
        message for message, _ in flown(load_scenario(str(failing / "silent_intruder.toml")))
    ]
    first = next(m for m in messages if m["topic"] == "landing" and m["advisory"] != "IDLE")
    assert (first["advisory"], "near collision" in first["reason"]) == ("GO_AROUND", True)
    tracks = [m["tracks"][0] for m in messages if m["topic"] == "traffic" and m["tracks"]]
    assert all(track["level"] == 3 and track["probability"] > 0.7 for track in tracks[:34])
    assert tracks[33]["age"] > 10


def test_no_turn_is_advised_below_15_m(failing):
    scenario = load_scenario(str(failing / "turn_at_12m.toml"))
    advised = [(turn, height) for message, height in flown(scenario) for turn in turns(message)]
    assert min(height for _, height in advised) < 15
    assert min(height for turn, height in advised if turn) >= 15


def test_the_demonstrations_head_on_aircraft_is_avoided_to_the_right():
    scenario = load_scenario("two-intruders").model_copy(update={"duration": 3.0})
    advised = [turn for message, _ in flown(scenario) for turn in turns(message)]
    assert min(advised) > 0


def test_an_altitude_under_the_ground_alerts_as_an_unknown_one(failing):
    told = minima("replay", failing / "intruder_underground.tlog.gz").stdout
    assert "Alert on 0xA00012 R12LOW from 0.5 s, up to warning." in told
    assert "taken to be at ours" in told
    assert "traffic    clear" not in told
    assert "ADVICE     turn left" not in told


def test_a_replay_without_our_position_says_that_traffic_was_not_watched(failing):
    told = minima("replay", failing / "traffic_without_own_position.tlog.gz").stdout
    assert "Traffic was not watched: the own ship's position is not known." in told
    assert "No traffic alerts" not in told
