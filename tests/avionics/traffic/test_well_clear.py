import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from avionics.traffic import ALERTERS, TrafficSettings, alert_level
from avionics.units import FOOT
from tests.avionics.traffic.flying import HEIGHT, exact, watch


def lost_by_stepping(position, velocity, threshold, slack):
    """The definition itself, every 10 ms, with the volume grown by `slack` metres."""
    path = position + np.outer(np.arange(0, threshold.alerting_time, 0.01), velocity)
    s, v, distance = path[:, :2], velocity[:2], threshold.distance + slack
    closing, outside = s @ v, (s**2).sum(1) - distance**2
    miss = abs(s[0, 0] * v[1] - s[0, 1] * v[0]) / np.linalg.norm(v)
    by_tau = (closing < 0) & (miss <= distance) & (outside <= -closing * threshold.tau)
    return (((outside <= 0) | by_tau) & (abs(path[:, 2]) <= threshold.height + slack)).any()


@given(st.integers(0, 10**6), st.sampled_from(list(ALERTERS)))
def test_the_level_is_that_of_the_definition(seed, name):
    random, alerter = np.random.default_rng(seed), ALERTERS[name]
    velocity = random.normal(size=3) * (60, 60, 3)
    position = random.normal(size=3) * (500, 500, 80) - velocity * random.uniform(-10, 90)
    thresholds = (alerter.preventive, alerter.corrective, alerter.warning)
    least, most = (
        max(
            [0]
            + [
                n
                for n, t in enumerate(thresholds, 1)
                if lost_by_stepping(position, velocity, t, slack)
            ]
        )
        for slack in (-3, 3)
    )
    assert least <= alert_level(position, velocity, name) <= most


@pytest.mark.parametrize(
    ("feet_aside", "feet_above", "seconds", "level"),
    [
        (1990, 0, 10, 3),
        (2010, 0, 10, 0),
        (0, 249, 10, 3),
        (0, 251, 10, 0),
        (0, 0, 50, 2),
        (0, 0, 75, 1),
    ],
)
def test_small_is_2000_by_250_feet(feet_aside, feet_above, seconds, level):
    position = (feet_aside * FOOT, 60 * seconds, feet_above * FOOT)
    assert alert_level(position, (0, -60, 0), "small") == level


@pytest.mark.parametrize(
    ("position", "alerter", "words"),
    [
        ((0, np.nan, 0), "small", "finite"),
        ((0, 0), "small", "three"),
        ((0, 0, 0), "Phase 9", "phase1"),
    ],
)
def test_bad_arguments_are_named(position, alerter, words):
    with pytest.raises(ValueError, match=words):
        alert_level(position, (0, 0, 0), alerter)


def test_a_profile_may_define_an_alerter():
    level = {"distance": "1 NM", "height": "1000 ft", "alerting_time": 30, "early_time": 40}
    wide = dict.fromkeys(("preventive", "corrective", "warning"), level)
    for name, expected in (("wide", 3), ("small", 0)):
        settings = TrafficSettings(alerter=name, alerters={"wide": wide})
        reports, _ = watch(lambda t: [exact(t, (1500, 0, HEIGHT + 250), (0, 22, 0))], 1, settings)
        assert reports[0].tracks[0].level == expected
    with pytest.raises(ValidationError, match="no alerter 'wider'"):
        TrafficSettings(alerter="wider", alerters={"wide": wide})
