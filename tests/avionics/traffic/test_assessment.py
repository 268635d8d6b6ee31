import pickle

import numpy as np
import pytest
from scipy.special import ndtr

from avionics.traffic import Manoeuvre, TrafficAssessment, TrafficSettings, TrafficSnapshot
from avionics.traffic.assessment import NEAR_COLLISION, Threat
from avionics.traffic.futures import STEPS
from avionics.units import DEGREE
from tests.avionics.traffic.flying import HEIGHT, SPEED, own_at, report_of, watch

SETTINGS = TrafficSettings()
NO_MANOEUVRES = TrafficSettings(
    intruders={"course_change_sigma": 0, "climb_change_sigma": 0, "speed_change_sigma": 0}
)
SMALL, EN_ROUTE = (609.6, 76.2, 0.0), (1222.0, 137.0, 35.0)
STRAIGHT = np.outer(np.linspace(0, 60, STEPS + 1), (0, SPEED, 0))


def assess(snapshot, settings=SETTINGS, batches=10**6):
    job = TrafficAssessment(settings, pickle.loads(pickle.dumps(snapshot)), (1, 2))
    for _ in range(batches):
        if job.done:
            break
        job.advance()
    return pickle.loads(pickle.dumps(job.result()))


def one_threat(state, sigmas, volume=SMALL, acceleration=(0, 0, 0)):
    threat = Threat(
        1, np.array(state, float), np.diag(sigmas) ** 2.0, np.array(acceleration, float), volume
    )
    return TrafficSnapshot(0.0, STRAIGHT, (threat,))


@pytest.mark.parametrize("sigmas_clear", [0, 2, 4, 6])
def test_without_manoeuvres_it_is_the_gaussian_tail(sigmas_clear):
    snapshot = one_threat((SMALL[0] + 40 * sigmas_clear, 2000, 0, 0, -45, 0), [40, 10, 5, 0, 0, 0])
    risk = assess(snapshot, NO_MANOEUVRES).loss[1]
    assert risk.probability == pytest.approx(ndtr(-sigmas_clear), rel=0.5)
    assert risk.upper > ndtr(-sigmas_clear)
    assert risk.trusted


def brute_force(state, sigmas, volume, count=20_000, step=0.5):
    """The manoeuvre model flown in small steps, and the definitions applied to each."""
    random = np.random.default_rng(0)
    x, y, z, vx, vy, climb = random.normal(state, sigmas, (count, 6)).T
    turn, pull, push = random.normal(0, (15 * DEGREE, 1.0, 5.0), (count, 3)).T
    turn_at, pull_at = random.uniform(0, 60, (2, count))
    lost, hit = np.zeros((2, count), bool)
    for time in np.arange(0, 60, step):
        course = np.arctan2(vx, vy) + turn * np.clip((time - turn_at) / 10, 0, 1)
        speed = np.hypot(vx, vy) + push * time / 60
        u, v = speed * np.sin(course), speed * np.cos(course) - SPEED
        outside, closing = x**2 + y**2 - volume[0] ** 2, -(x * u + y * v)
        by_tau = (outside <= closing * volume[2]) & (
            abs(x * v - y * u) <= volume[0] * np.hypot(u, v)
        )
        lost |= ((outside <= 0) | by_tau) & (abs(z) <= volume[1])
        hit |= (np.hypot(x, y) <= NEAR_COLLISION[0]) & (abs(z) <= NEAR_COLLISION[1])
        x, y, z = x + u * step, y + v * step, z + (climb + pull * (time > pull_at)) * step
    return lost.mean(), hit.mean()


@pytest.mark.parametrize(
    ("state", "volume"),
    [
        ((500, 3000, 40, 0, -45, 0), SMALL),
        ((3000, 1500, 150, -60, 0, -1), SMALL),
        ((1700, 8000, 0, 0, -80, 0), EN_ROUTE),
    ],
)
def test_with_manoeuvres_it_agrees_with_brute_force(state, volume):
    sigmas = [20, 20, 10, 1, 1, 0.4]
    risks, (lost, hit) = (
        assess(one_threat(state, sigmas, volume)),
        brute_force(state, sigmas, volume),
    )
    assert risks.loss[1].probability == pytest.approx(lost, rel=0.4)
    assert risks.collision[1].probability == pytest.approx(hit, rel=0.5, abs=2e-4)
    assert risks.loss[1].upper > lost
    assert risks.collision[1].upper > hit


def test_a_turn_toward_us_raises_the_risk():
    state, sigmas = (1800, 2500, 0, 0, -60, 0), [20, 20, 10, 1, 1, 0.4]
    toward, straight = (assess(one_threat(state, sigmas, acceleration=(a, 0, 0))) for a in (-2, 0))
    assert toward.loss[1].probability > 0.2 > 10 * straight.loss[1].probability


def passing_above(time):
    return [report_of(time, (0, 3500, HEIGHT + 170), (0, -45, 0))]


def test_a_manoeuvre_of_our_own_can_be_assessed():
    _, monitor = watch(passing_above, 10)
    climb, level_off = Manoeuvre(0.0, 0.0, 2.5), Manoeuvre(0.0, 0.0, 2.5, HEIGHT + 10)
    level, climbing, stepping = (
        assess(monitor.snapshot(9.0, m)).loss[1] for m in (None, climb, level_off)
    )
    assert climbing.probability > 0.5
    assert level.probability < stepping.probability < 0.1


def test_an_unknown_altitude_does_not_dilute_the_risk():
    def head_on(**changes):
        _, monitor = watch(lambda t: [report_of(t, (0, 2500, HEIGHT), (0, -45, 0), **changes)], 10)
        return assess(monitor.snapshot(9.0))

    known, unknown = head_on(), head_on(altitude=None, climb_rate=None)
    assert unknown.loss[1].probability > 0.9
    assert unknown.collision[1].upper > known.collision[1].probability


def test_a_result_is_valid_after_any_number_of_batches():
    snapshot = watch(passing_above, 10)[1].snapshot(9.0)
    final = assess(snapshot)
    assert assess(snapshot) == final
    assert assess(snapshot, batches=0).loss == {}
    for batches in range(1, 6):
        assert assess(snapshot, batches=batches).loss[1].upper > final.loss[1].probability


def test_the_report_carries_a_result_until_it_expires():
    reports, monitor = watch(passing_above, 10)
    assert reports[-1].tracks[0].probability_upper is None
    risks = assess(monitor.snapshot(9.0))
    monitor.accept(risks)
    for time in (10.0, 16.0):
        monitor.update(time, own_at(time), passing_above(time))
        (track,) = monitor.report(time).tracks
        assert (track.probability == risks.loss[1].probability) == (time == 10)
        assert (track.collision_probability_upper is None) == (time == 16)
