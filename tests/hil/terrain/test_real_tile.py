"""Flights over SRTM's tile of the White Mountains."""

from contextlib import closing
from pathlib import Path

import pytest

from avionics.processor import Processor
from hil.judging.verdict import Tally
from hil.sim.scenario import load_scenario
from hil.trials.trial import open_flight
from tests.hil.command import minima, written

pytestmark = pytest.mark.usefixtures("shared")

HERE = Path(__file__).parent


def scenario_of(name, *, mapped=True):
    scenario = load_scenario(str(HERE / f"{name}.toml"))
    if not mapped:
        del scenario.profile_changes["terrain"]
    return scenario


def flown(scenario):
    with closing(open_flight(scenario, 0)) as flight:
        return list(flight.messages(0)), flight.accident()


@pytest.mark.validate
def test_a_go_around_is_refused_for_the_hill_that_it_would_hit():
    messages, accident = flown(scenario_of("hill-ahead"))
    said = [message for message in messages if message["topic"] == "landing"]
    assert "GO_AROUND" not in {message["advisory"] for message in said}
    alarm = next(message for message in said if message["advisory"] == "NO_SAFE_OPTION")
    assert alarm["reason"].startswith("high ground bars a go-around")
    assert (alarm["terrain_known"], accident) == (True, "landing short")
    _, accident = flown(scenario_of("hill-ahead", mapped=False))
    assert accident == "touching the ground in a go-around"


@pytest.mark.validate
def test_a_landing_over_a_valley_raises_no_alarm():
    scenario, tally = scenario_of("valley-under-final"), Tally()
    messages, accident = flown(scenario)
    for message in messages:
        tally.add(message)
    assert (tally.misses(scenario.expect), accident) == ([], None)


@pytest.mark.parametrize("mapped", [True, pytest.param(False, marks=pytest.mark.validate)])
def test_a_valley_is_taken_for_a_fault_only_without_the_map(mapped):
    with closing(open_flight(scenario_of("valley-under-final", mapped=mapped), 0)) as flight:
        processor, faults = Processor(flight.profile), set()
        while not flight.judge.touchdown:
            inputs = flight.step()
            for output in processor.step(flight.time, inputs).outputs:
                faults.update(getattr(output, "faults", ()))
    assert bool(faults) != mapped


def test_the_check_tells_of_the_hill_before_flight(shared, tmp_path, monkeypatch):
    monkeypatch.setattr("interfaces.runtime.speed.assessment_times", lambda settings: [0.01])
    runway = scenario_of("hill-ahead").runway.model_dump()
    lines = [
        'extends = "small-plane"',
        f'terrain.file = "{shared}/data/public/terrain/N44W072.hgt.gz"',
        'autopilot.max_climb = "1.5 m/s"',
        *(f"landing.runway.{key} = {value}" for key, value in runway.items()),
    ]
    result = minima("check", "--profile", written(tmp_path / "laden.toml", "\n".join(lines)))
    assert result.exit_code == 1
    assert "FAIL  climb-out  not clear from below" in result.stdout
