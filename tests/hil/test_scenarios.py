import pytest

from hil.judging.verdict import Tally
from hil.loop.flight import fly
from hil.sim.scenario import EngineFailure, Expectations, load_scenario
from hil.sim.simulation import Simulation
from interfaces.bus import to_map
from interfaces.configuration import built_in_names


def flown(name, **options):
    scenario = load_scenario(name)
    profile, tally = scenario.load_profile(), Tally()
    simulation = Simulation(scenario, profile, seed=0)
    for output in fly(simulation, profile, **options):
        tally.add(to_map(output))
    return simulation, tally


# test_kendall.py, test_joint_decision.py and firmware/test_flights.py fly these.
ELSEWHERE = ("kendall", "joint", "ardupilot", "px4")


@pytest.mark.parametrize(
    "name", [n for n in built_in_names("scenario") if not n.startswith(ELSEWHERE)]
)
def test_every_shipped_scenario_goes_as_it_expects(name):
    simulation, tally = flown(name)
    assert simulation.scenario.expect != Expectations()
    assert tally.misses(simulation.scenario.expect) == []
    assert (simulation.aircraft.touchdown is None) == (tally.advisory == "GO_AROUND")


def test_left_alone_the_faulty_approach_is_an_accident():
    simulation, tally = flown("altimeter-bias", obey=False)
    assert simulation.aircraft.touchdown.along < -100
    assert tally.misses(Expectations(advisory="CONTINUE")) == [
        "advisory: expected CONTINUE, got GO_AROUND"
    ]


def test_a_go_around_is_not_over_until_the_aircraft_climbs():
    gliding = {"engine_failure": EngineFailure(below=30)}
    scenario = load_scenario("good-approach").model_copy(update=gliding)
    simulation = Simulation(scenario, scenario.load_profile(), seed=0)
    simulation.go_around()
    while not simulation.finished:
        simulation.step()
    assert simulation.aircraft.touchdown is not None
