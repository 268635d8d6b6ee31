"""What the observer makes of simulated approaches, against the simulators' truth."""

import math
from itertools import pairwise

import numpy as np
import pytest

from avionics.landing.behaviour import Axis
from avionics.processor import Processor
from hil.campaign.definition import overruled
from hil.sim.scenario import Scenario, load_scenario
from hil.sim.simulation import Simulation
from interfaces.configuration import merged

BOTH = pytest.mark.parametrize("simulator", ["built-in", "jsbsim"])


def behaviours(*faults, simulator="built-in", seed=0, down_to=7.0, **changes):
    """The true height and the behaviour at each cycle, with no assessment."""
    table = merged(load_scenario("good-approach").model_dump(), {"lead_in": 1} | changes)
    scenario = Scenario.model_validate(
        overruled(table | {"faults": faults}, {"simulator": simulator})
    )
    profile = scenario.load_profile()
    simulation, processor, seen = Simulation(scenario, profile, seed), Processor(profile), []
    while simulation.aircraft.height > down_to and simulation.time < 30:
        inputs = simulation.step()
        snapshot = processor.step(simulation.time, inputs).snapshot
        if snapshot and snapshot.landing:
            seen.append((simulation.aircraft.height, snapshot.landing.behaviour))
    return seen


@BOTH
def test_a_sound_approach_passes_the_model_s_test(simulator):
    departures = [d for _, b in behaviours(simulator=simulator) for d in b.departures.values()]
    assert max(departure.probability for departure in departures) < 0.01
    assert max(departure.test_ratio for departure in departures) < 1


@pytest.mark.parametrize("offset", [-6, 6])
def test_it_finds_the_path_that_the_autopilot_really_flies(offset):
    _, last = behaviours({"kind": "height_offset", "offset": offset}, start_height=30, down_to=8)[
        -1
    ]
    assert last.path.mean[0] == pytest.approx(
        -offset, abs=1 + 2 * math.sqrt(last.path.covariance[0, 0])
    )
    assert last.path.covariance[0, 0] < 2.5**2
    assert ("below" if offset > 0 else "above") in " ".join(last.seen)


def test_a_gap_in_the_telemetry_does_not_make_it_forget():
    gap = {"kind": "silent", "sensor": "gps", "start": 8, "duration": 4.5}
    seen = behaviours({"kind": "height_offset", "offset": 6}, gap, start_height=34, down_to=10)
    assert max(higher - lower for (higher, _), (lower, _) in pairwise(seen)) > 2.5
    assert all(behaviour.path.mean[0] < -1.5 for height, behaviour in seen if height < 16)


@BOTH
def test_it_measures_a_lasting_downdraught(simulator):
    fault = {"kind": "downdraught", "speed": 3, "below": 20}
    lasts = [behaviours(fault, simulator=simulator, seed=seed)[-1][1] for seed in range(4)]
    gust, lasting = np.mean([last.vertical_wind.mean[:2] for last in lasts], axis=0)
    assert gust + lasting == pytest.approx(-3, abs=1.0)
    assert lasting == pytest.approx(-3, abs=1.2)


def test_it_learns_the_turbulence_to_within_its_own_doubt():
    misses = []
    for seed, truth in enumerate([0.25, 0.35, 0.5, 0.7] * 2):
        wind = {"tailwind": -4, "crosswind": 0, "turbulence": truth}
        median, sigma = behaviours(seed=seed, wind=wind)[-1][1].turbulence
        assert sigma < 0.3
        misses.append(math.log(median / truth) / sigma)
    assert np.sqrt(np.mean(np.square(misses))) < 1.8


def test_it_sees_thrust_that_is_lost():
    assert (
        behaviours({"kind": "thrust_loss", "share": 0.8, "below": 20})[-1][1].forces.mean[0] < 0.5
    )


@pytest.mark.parametrize(
    ("fault", "axis"),
    [
        ({"kind": "elevator_stuck", "offset": 0.15}, Axis.HEIGHT),
        ({"kind": "aileron_stuck", "offset": 0.1}, Axis.TRACK),
        ({"kind": "early_flare"}, Axis.SPEED),
    ],
    ids=lambda value: getattr(value, "value", ""),
)
def test_an_axis_that_is_not_corrected_fails_the_test(fault, axis):
    seen = behaviours(fault | {"below": 16}, down_to=8)
    assert max(b.departures[axis].probability for height, b in seen if height > 16) < 0.01
    assert max(b.departures[axis].probability for _, b in seen) > 0.5


def test_it_finds_the_speed_that_is_held_on_a_pitot_that_reads_high():
    _, last = behaviours({"kind": "pitot_error", "below": 24, "scale": 1.4}, start_height=34)[-1]
    assert last.target_speed.mean == pytest.approx(last.airspeed.mean, abs=1.0)
    assert last.target_speed.mean < 0.9 * 16  # the profile's
