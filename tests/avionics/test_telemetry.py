from itertools import groupby

import pytest

from avionics.checks.telemetry import TelemetryWatch
from avionics.geodesy import GeoPoint
from avionics.inputs import AltimeterRange, Attitude, GpsFix


def story(inputs_at):
    watch, words = TelemetryWatch(2.0), []
    for tick in range(1000):
        watch.update(tick / 50, inputs_at(tick / 50))
        words.append(watch.lapse and watch.lapse.words)
    return [each for each, _ in groupby(words)]


@pytest.mark.parametrize(
    ("delay", "told"),
    [
        (lambda now: 0.3, [None]),
        (lambda now: 1.5 if 5 < now < 5.9 else 0.0, [None]),
        (lambda now: 1.5 if 5 < now < 10 else 0.0, [None, "telemetry 1.5 s late", None]),
        (lambda now: 0.7 if now % 4 < 2 else 0.5, [None, "telemetry 0.7 s late"]),
    ],
)
def test_only_a_lasting_delay_is_named_and_it_does_not_chatter(delay, told):
    assert story(lambda now: [Attitude(now - delay(now), 0, 0, 0)]) == told


def test_one_late_sensor_is_not_the_links_fault():
    point = GeoPoint(47, 8, 0)
    assert story(lambda now: [Attitude(now, 0, 0, 0), GpsFix(now - 1.5, point)]) == [None]


def test_a_rangefinder_on_the_bus_does_not_hide_a_dead_link():
    def inputs(now):
        return [AltimeterRange(now, 9.0)] + [Attitude(now, 0, 0, 0)] * (not 5 < now < 9)

    assert story(inputs) == [None, "telemetry lost", None]
