import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from avionics.inputs import Category
from avionics.traffic import TrafficSettings
from avionics.traffic.behaviour.habits import FITTED
from avionics.traffic.risk.assessment import TrafficAssessment
from avionics.traffic.risk.futures import DIMENSIONS, STEPS
from avionics.traffic.risk.path_risk import PathAssessment, PathRisk
from avionics.traffic.risk.threats import (
    NEAR_COLLISION,
    OwnPath,
    RiskModel,
    Screening,
    TrafficSnapshot,
    straight_on,
)
from avionics.traffic.tracking.contacts import CONTACT
from avionics.units import DEGREE
from tests.avionics.traffic.flying import HEIGHT, SPEED, own_at, report_of, watch

SETTINGS = TrafficSettings()
NO_MANOEUVRES = TrafficSettings(
    intruders={"course_change_sigma": 0, "climb_change_sigma": 0, "speed_change_sigma": 0},
    risk={"screen": 1e-9},
)
SMALL, EN_ROUTE = (609.6, 76.2, 0.0), (1222.0, 137.0, 35.0)
OWN_VELOCITY = np.array([0.0, SPEED, 0.0])
STRAIGHT = straight_on(OWN_VELOCITY, np.inf, 60.0)


def assess(snapshot, settings=SETTINGS, batches=10**6):
    job = TrafficAssessment(settings, pickle.loads(pickle.dumps(snapshot)), (1, 2))
    for _ in range(batches):
        if job.done:
            break
        job.advance()
    return pickle.loads(pickle.dumps(job.result()))


def one_threat(state, sigmas, volume=SMALL, acceleration=(0, 0, 0)):
    """`state` holds the intruder's velocity over the ground."""
    contact = np.zeros(1, CONTACT)
    contact["id"], contact["acceleration"] = 1, acceleration
    contact["alerter"] = list(SETTINGS.all_alerters()).index(
        "small" if volume is SMALL else "phase1"
    )
    contact["state"] = np.subtract(state, (0, 0, 0, *OWN_VELOCITY))
    contact["covariance"] = np.diag(sigmas) ** 2.0
    return TrafficSnapshot(0.0, contact, OWN_VELOCITY, np.inf)


def assess_paths(snapshot, paths, settings=SETTINGS):
    job = PathAssessment(settings, snapshot, paths, (1, 2))
    assert set(job.result().values()) == {PathRisk(None, None, 1.0)}
    while not job.done:
        job.advance()
    return job.result()


@pytest.mark.parametrize("sigmas_clear", [0, 2, 4, 5.5])
def test_without_manoeuvres_it_is_the_gaussian_tail(sigmas_clear):
    snapshot = one_threat((SMALL[0] + 40 * sigmas_clear, 2000, 0, 0, -45, 0), [40, 10, 5, 0, 0, 0])
    risk = assess(snapshot, NO_MANOEUVRES).loss[1]
    assert risk.probability == pytest.approx(ndtr(-sigmas_clear), rel=0.5)
    assert risk.upper > ndtr(-sigmas_clear)
    assert risk.trusted


def brute_force(state, sigmas, volume, count=20_000, step=0.5):
    """The manoeuvre model flown in small steps, and the definitions applied to each."""
    random, (_, turn_wait, turn, climb_time, climb_wait, pull, push) = (
        np.random.default_rng(0),
        FITTED[0, 0],
    )
    x, y, z, vx, vy, climb = random.normal(state, sigmas, (count, 6)).T
    turn, pull, push = random.normal(0, (turn * DEGREE, pull, push), (count, 3)).T
    turn_at, level_at, wait = random.exponential((turn_wait, climb_time, climb_wait), (count, 3)).T
    level_at *= state[5] != 0
    lost, hit = np.zeros((2, count), bool)
    for time in np.arange(0, 60, step):
        course = np.arctan2(vx, vy) + turn * np.maximum(time - turn_at, 0)
        speed = np.hypot(vx, vy) + push * time / 60
        u, v = speed * np.sin(course), speed * np.cos(course) - SPEED
        outside, closing = x**2 + y**2 - volume[0] ** 2, -(x * u + y * v)
        by_tau = (outside <= closing * volume[2]) & (
            abs(x * v - y * u) <= volume[0] * np.hypot(u, v)
        )
        lost |= ((outside <= 0) | by_tau) & (abs(z) <= volume[1])
        hit |= (np.hypot(x, y) <= NEAR_COLLISION[0]) & (abs(z) <= NEAR_COLLISION[1])
        up = climb - state[5] * (time > level_at) + pull * (time > level_at + wait)
        x, y, z = x + u * step, y + v * step, z + up * step
    return lost.mean(), hit.mean()


@pytest.mark.parametrize(
    ("state", "volume"),
    [
        ((500, 3000, 40, 0, -45, 0), SMALL),
        ((3000, 1500, 150, -60, 0, -2), SMALL),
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
    path = assess_paths(one_threat(state, sigmas, volume), {"on": STRAIGHT})["on"]
    assert path.loss == pytest.approx(lost, abs=0.1)
    assert path.collision == pytest.approx(hit, abs=4 * np.sqrt((hit + 1e-4) / 3400))
    assert path.collision_upper > hit


def test_a_turn_toward_us_raises_the_risk():
    state, sigmas = (1800, 2500, 0, 0, -60, 0), [20, 20, 10, 1, 1, 0.4]
    toward, straight = (assess(one_threat(state, sigmas, acceleration=(a, 0, 0))) for a in (-2, 0))
    assert toward.loss[1].probability > 0.2 > 5 * straight.loss[1].probability


def test_a_low_helicopter_is_expected_to_hold_its_height_more_than_an_aeroplane():
    def risk(category):
        _, monitor = watch(
            lambda t: [report_of(t, (0, 3500, 20), (0, -45, 0), category=category)],
            10,
            own_at=lambda t: own_at(t, (0, SPEED * t, 200)),
        )
        return assess(monitor.snapshot(9.0)).loss[1].probability

    assert risk(Category.UNKNOWN) == risk(Category.AEROPLANE) > 2 * risk(Category.HELICOPTER)


@given(st.integers(0, 10**6), st.sampled_from([SMALL, EN_ROUTE]), st.floats(1.0, 4.0))
def test_no_future_within_k_sigmas_arrives_where_the_bound_says_so(seed, volume, k):
    """The intruder is moved out until the bound is that of k. Then the worst draws must miss."""
    random = np.random.default_rng(seed)
    velocity = random.normal(0, (40, 40, 3))
    away = random.normal(0, (1, 1, random.choice((0.01, 0.1, 10))))
    sigmas, push = random.uniform(0, (80, 80, 30, 5, 5, 2)), random.normal(0, 1, 3)
    own = straight_on(np.array([0.0, SPEED, random.uniform(-3, 3)]), np.inf, 60.0)
    model = RiskModel(TrafficSettings(risk={"screen": 1e-12}))
    for distance in np.geomspace(100, 1e5, 120):
        state = (*(distance * away / np.linalg.norm(away)), *velocity)
        (threat,) = Screening(model, one_threat(state, sigmas, volume, push), own).threats()
        if threat.bound(volume) < 6 * np.exp(-(k**2) / 2) and threat.bound(volume) < 1:
            break
    normals = 3 * random.standard_normal((4000, DIMENSIONS))
    normals[:, :6] *= k / np.linalg.norm(normals[:, :6], axis=1, keepdims=True)
    normals[:, [6, -1]] = random.choice((-k, k), (4000, 2))  # the speed's, and the climb's rate
    assert threat.margins(volume, np.ones((STEPS, 2)), normals).min() > 0


def test_an_aircraft_that_could_turn_back_is_sampled_and_a_remote_one_is_bounded():
    def track(start):
        _, monitor = watch(lambda t: [report_of(t, start, (50, 0, 0))], 5)
        monitor.accept(assess(monitor.snapshot(4.0)))
        return monitor.report(4.5).tracks[0]

    leaving, remote = track((900, 900, HEIGHT)), track((9000, 900, HEIGHT))
    assert 1e-4 < leaving.probability < leaving.probability_upper < 0.1
    assert remote.probability <= remote.probability_upper < SETTINGS.risk.screen


def passing_above(time):
    return [report_of(time, (0, 3500, HEIGHT + 170), (0, -45, 0))]


def test_a_climb_of_doubtful_rate_meets_a_hovering_aircraft_as_often_as_the_closed_form_says():
    """Overhead at 100 m, it is met by any climb that gains 69.5 m in the minute."""
    snapshot = one_threat((0, 0, 100, 0, 0, 0), [1, 1, 0.1, 0, 0, 0])
    heights = np.outer(np.linspace(0, 60, STEPS + 1), (0, 0, 1))
    paths = {"level": OwnPath(0 * heights, 60.0), "climb": OwnPath(0.8 * heights, 60.0, 0.3)}
    risks = assess_paths(snapshot, paths, NO_MANOEUVRES)
    assert risks["climb"].collision == pytest.approx(ndtr((0.8 - 69.52 / 60) / 0.3), rel=0.1)
    assert risks["level"].collision_upper < 1e-6


def test_two_intruders_count_as_either_of_them():
    one = one_threat((NEAR_COLLISION[0], 2000, 0, 0, -45, 0), [40, 10, 1, 0, 0, 0])
    contacts = np.concatenate([one.contacts, one.contacts], dtype=CONTACT)
    contacts["id"] = 1, 2
    both = TrafficSnapshot(0.0, contacts, OWN_VELOCITY, np.inf)
    risk = assess_paths(both, {"on": STRAIGHT}, NO_MANOEUVRES)["on"]
    assert risk.collision == pytest.approx(0.75, abs=0.02)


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
