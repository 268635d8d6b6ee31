import random

import pytest

from interfaces.mavlink.clock import RemoteClock


def ages(clock, arrivals_and_stamps):
    result = []
    for arrival, stamp in arrivals_and_stamps:
        clock.observe(arrival, stamp)
        result.append(arrival - clock.local(stamp))
    return result


def steady(start, end, delay=0.0):
    return [(1000 + step / 10 + delay, step / 10) for step in range(start * 10, end * 10)]


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_jitter_and_crystal_drift_are_taken_out(drift):
    clock, chance = RemoteClock(recorded=False), random.Random(0)
    for step in range(36_000):
        sent = 1000 + step / 10 * (1 + drift)
        clock.observe(sent + chance.uniform(0, 0.08), step / 10)
    assert clock.local(step / 10) == pytest.approx(sent, abs=0.01)


def test_a_lasting_delay_stays_a_delay_on_a_live_link():
    clock = RemoteClock(recorded=False)
    assert ages(clock, steady(0, 10) + steady(10, 70, delay=1.5))[-1] == pytest.approx(
        1.5, abs=0.05
    )
    assert 1071.5 - clock.sent(1071.5) == pytest.approx(1.5, abs=0.05)


def test_a_delay_that_was_there_from_the_start_is_found_by_a_round_trip():
    clock = RemoteClock(recorded=False)
    ages(clock, steady(0, 5, delay=1.5))
    clock.round_trip(asked=1005.0, answered=1006.5, stamp=5.0)
    assert ages(clock, steady(5, 6, delay=1.5))[-1] >= 1.2


def test_round_trips_keep_up_with_a_slow_simulator():
    clock = RemoteClock(recorded=False)
    for step in range(600):
        now, stamp = 1000 + step / 10, 0.8 * step / 10
        clock.observe(now, stamp)
        if step % 5 == 0:
            clock.round_trip(now - 0.02, now, stamp)
    assert now - clock.local(stamp) < 0.11


@pytest.mark.parametrize("stray", [1.0, 1e6])
def test_one_stray_stamp_is_not_believed(stray):
    clock = RemoteClock(recorded=False)
    result = ages(clock, [*steady(50, 60), (1060.0, stray), *steady(60, 61)])
    assert abs(result[100]) > 50
    assert (result[-1], clock.restarts) == (pytest.approx(0, abs=1e-6), 0)


def test_a_restart_is_believed_once_it_lasts():
    clock = RemoteClock(recorded=False)
    result = ages(clock, steady(50, 60) + steady(1, 3, delay=65))
    assert (result[-1], clock.restarts) == (pytest.approx(0, abs=1e-6), 1)
