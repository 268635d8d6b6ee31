import math
from dataclasses import dataclass

import numpy as np
import pytest

from avionics.traffic import TrafficSettings
from hil.sim.encounters import enters, fly_encounter, radar_like, random_encounter
from hil.sim.traffic import TrafficScript

ALL_ROUND = {"azimuth_limit": math.pi, "elevation_limit": math.pi / 2}
NOMINAL = TrafficSettings(radar=ALL_ROUND)
COARSE = TrafficSettings(radar={**ALL_ROUND, "azimuth_sigma": "1 deg", "elevation_sigma": "1 deg"})


@dataclass
class Tally:
    encounters: int
    collisions_without: int
    collisions_with: int
    losses_of_well_clear: int
    with_reversal: int
    revisions: int
    lowest: float

    @property
    def risk_ratio(self):
        return self.collisions_with / self.collisions_without


def fly_encounters(count, settings, sensors=None):
    """By default the only sensor is the radar that `settings` describes."""
    sensors = sensors or TrafficScript(sensors=("radar",), radar=radar_like(settings.radar))
    outcomes = [
        fly_encounter(random_encounter((0, run, 0)), settings, sensors, (0, run, 1))
        for run in range(count)
    ]
    return Tally(
        encounters=count,
        collisions_without=sum(each.collision_without for each in outcomes),
        collisions_with=sum(each.collision_with for each in outcomes),
        losses_of_well_clear=sum(each.lost_well_clear for each in outcomes),
        with_reversal=sum(each.reversals > 0 for each in outcomes),
        revisions=sum(each.revisions for each in outcomes),
        lowest=min(each.lowest for each in outcomes),
    )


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
    tally = fly_encounters(40, NOMINAL)
    assert (tally.collisions_without > 15, tally.collisions_with) == (True, 0)
    assert tally.lowest > NOMINAL.guidance.floor - 2


def test_without_a_sensor_nothing_is_prevented():
    tally = fly_encounters(15, NOMINAL, TrafficScript(sensors=()))
    assert tally.risk_ratio == 1


@pytest.mark.validate
@pytest.mark.parametrize("settings", [NOMINAL, COARSE], ids=["nominal", "coarse"])
def test_ten_thousand_encounters(settings):
    tally = fly_encounters(10_000, settings)
    print(tally, tally.risk_ratio)
    assert tally.risk_ratio <= 0.02
    assert tally.lowest > settings.guidance.floor - 2


@pytest.mark.validate
def test_a_limited_field_of_view_needs_adsb_behind_it():
    alone, helped = (
        fly_encounters(300, TrafficSettings(), sensors) for sensors in (None, TrafficScript())
    )
    print(alone, alone.risk_ratio, helped, helped.risk_ratio)
    assert helped.risk_ratio <= 0.02 < alone.risk_ratio
