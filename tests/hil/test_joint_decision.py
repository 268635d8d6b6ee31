"""Each shipped scenario is flown with and without a risk, and judged by what truly happens."""

import numpy as np
import pytest

from avionics.processor import TICK
from avionics.traffic.risk.threats import NEAR_COLLISION
from hil.judging.verdict import Tally
from hil.sim.scenario import load_scenario
from hil.sim.traffic import Flight
from hil.trials.trial import Trial


def flown(scenario):
    trial, tally = Trial(scenario, scenario.load_profile(), 0), Tally()
    messages = list(trial.messages(0))
    for message in messages:
        tally.add(message)
    return trial, tally, messages


def blind_to_traffic(scenario):
    return scenario.model_copy(update={"traffic": None})


def comes_near(scenario, go_around_time, seconds=60):
    """Whether the aircraft truly passes within the near-collision volume of the intruder."""
    trial = Trial(blind_to_traffic(scenario), scenario.load_profile(), 0)
    intruder = Flight(scenario.traffic.intruders[0])
    while trial.time < seconds and not (trial.aircraft.touchdown and trial.finished):
        if go_around_time is not None and trial.time >= go_around_time - TICK / 2:
            trial.go_around()
        trial.step()
        if intruder.present(trial.time):
            gap = intruder.state(trial.time)[0] - trial.aircraft.truth(trial.time).position
            if np.hypot(*gap[:2]) < NEAR_COLLISION[0] and abs(gap[2]) < NEAR_COLLISION[1]:
                return True
    return False


def advice(messages):
    guidances = (m["guidance"] for m in messages if m["topic"] == "traffic")
    return [guidance["manoeuvre"] for guidance in guidances if guidance and guidance["manoeuvre"]]


def test_an_intruder_on_short_final_is_a_reason_to_go_around():
    scenario = load_scenario("joint-short-final")
    trial, tally, _ = flown(scenario)
    assert tally.misses(scenario.expect) == []
    assert not comes_near(scenario, trial.go_around_time)
    assert flown(blind_to_traffic(scenario))[1].advisory == "CONTINUE"
    assert comes_near(scenario, None)


def test_a_go_around_that_climbs_into_an_intruder_is_not_taken():
    scenario = load_scenario("joint-climb-out")
    trial, tally, messages = flown(scenario)
    assert tally.misses(scenario.expect) == []
    assert trial.accident() is None
    assert not comes_near(scenario, None)
    assert all(manoeuvre["climb_rate"] >= 0 for manoeuvre in advice(messages))
    alone, _, _ = flown(blind_to_traffic(scenario))
    assert alone.go_around_time is not None
    assert comes_near(scenario, alone.go_around_time)


def test_of_two_safe_turns_the_one_over_fewer_people_is_advised():
    scenario = load_scenario("joint-village")
    _, tally, messages = flown(scenario)
    assert tally.misses(scenario.expect) == []
    assert all(manoeuvre["turn"] < 0 for manoeuvre in advice(messages))

    decision = next(m for m in messages if m.get("action") == "MANOEUVRE")
    carry_on, left, right = (
        next(option for option in decision["options"] if option["name"].startswith(words))
        for words in ("continue", "turn left", "turn right")
    )
    assert (left["safe"], right["safe"], carry_on["safe"]) == (True, True, False)
    assert right["ground_risk"] > 10 * left["ground_risk"]
    assert right["lost_because"] == "passes over more people"

    changes = {"traffic": scenario.profile_changes["traffic"]}
    no_map = scenario.model_copy(update={"profile_changes": changes})
    assert flown(no_map)[1].decision.startswith("turn right")


@pytest.mark.parametrize("budget", [0, 200])
def test_with_a_grid_every_cycle_says_what_is_known_of_the_ground(budget):
    scenario = load_scenario("joint-village").model_copy(update={"duration": 6.0})
    profile = scenario.load_profile().model_copy(update={"max_batches": budget})
    reports = [m for m in Trial(scenario, profile, 0).messages(0) if m["topic"] == "ground"]
    assert max(np.diff([report["time"] for report in reports])) < 2 * profile.period
    assert all(report["verdict"] == "UNAVAILABLE" for report in reports) == (budget == 0)
