import math

import numpy as np
import pytest

from avionics.traffic import TrafficSettings
from hil.sim.encounters import enters, fly_encounter, radar_like
from hil.sim.pairing import MEETING, WIDEST_MISS, Encounter, random_encounter
from hil.sim.traffic import TrafficScript

ALL_ROUND = TrafficSettings(radar={"azimuth_limit": math.pi, "elevation_limit": math.pi / 2})
RADAR = TrafficScript(sensors=("radar",), radar=radar_like(ALL_ROUND.radar))
CLOSE = (200.0, 40.0)


def fly_encounters(count, sensors):
    encounters = (random_encounter((0, run, 0), widest=CLOSE) for run in range(count))
    return [fly_encounter(each, ALL_ROUND, sensors, run) for run, each in enumerate(encounters)]


@pytest.mark.parametrize(
    ("start", "end", "inside"),
    [
        ((-500, 140, 0), (500, 140, 0), True),
        ((-500, 160, 0), (500, 160, 0), False),
        ((-500, 0, 100), (500, 0, -20), True),
        ((-500, 0, 100), (500, 0, 20), False),
        ((0, 0, 40), (0, 0, 40), False),
    ],
)
def test_a_pass_between_two_samples_is_seen(start, end, inside):
    assert enters(np.array([start, end], float), 150, 30) == inside


def test_guidance_prevents_near_collisions():
    outcomes = fly_encounters(30, RADAR)
    assert sum(each.ignored.collision for each in outcomes) > 15
    assert not any(each.followed.collision for each in outcomes)
    assert min(each.lowest for each in outcomes) > ALL_ROUND.guidance.floor - 2


def test_without_a_sensor_nothing_is_prevented():
    for outcome in fly_encounters(10, TrafficScript(sensors=())):
        assert outcome.followed == outcome.simple == outcome.ignored
        assert (outcome.alerted, outcome.advised) == (False, False)


@pytest.mark.parametrize(
    ("height", "simple"), [(300, (False, False)), (100, (False, True)), (65, (True, True))]
)
def test_the_simple_rule_gains_the_height_above_the_floor(height, simple):
    north = 20 * MEETING - 45 * (np.arange(210) - MEETING)
    head_on = np.array([(0, each, height, 0, -45, 0) for each in north], float)
    outcome = fly_encounter(Encounter(20.0, height, head_on, 1.0), ALL_ROUND, RADAR, 0)
    assert (outcome.ignored, outcome.followed, outcome.simple) == (
        (True, True),
        (False, False),
        simple,
    )


class Circling:
    """Slow or fast, and level. The fast ones turn."""

    def density(self, height):
        return 1.0

    def track(self, random, height, seconds):
        speed, rate = (60.0, 0.012) if random.random() < 0.5 else (10.0, 0.0)
        return np.column_stack(
            [np.full(seconds, speed), rate * np.arange(seconds), np.zeros(seconds)]
        )


def test_the_weights_restore_traffic_that_is_spread_evenly():
    """Then misses are uniform, and each kind is met in proportion to its mean closing speed."""
    encounters = [random_encounter(seed, Circling()) for seed in range(2500)]
    weights = [each.weight for each in encounters]
    at_meeting = np.array([each.intruder[MEETING] for each in encounters])
    east, north, up = (at_meeting[:, :3] - [each.straight_on[MEETING] for each in encounters]).T
    closure = at_meeting[:, 3:5] - [(0, each.speed) for each in encounters]
    assert np.abs(east * closure[:, 0] + north * closure[:, 1]).max() < 1e-6
    for misses, widest in zip((np.hypot(east, north), np.abs(up)), WIDEST_MISS, strict=True):
        assert np.average(misses < widest / 3, weights=weights) == pytest.approx(1 / 3, abs=0.03)
    headings = np.exp(1j * np.linspace(0, math.tau, 100, endpoint=False))
    slow, fast = (np.abs(speed * headings - 23).mean() for speed in (10, 60))
    met_fast = np.average(np.hypot(*at_meeting[:, 3:5].T) > 30, weights=weights)
    assert met_fast == pytest.approx(fast / (slow + fast), abs=0.03)
