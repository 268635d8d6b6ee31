import math

from hypothesis import given
from hypothesis import strategies as st

from avionics.geodesy import GeoPoint
from avionics.inputs import AirData, AltimeterRange, Attitude, GpsFix, RadarScan
from avionics.levelling import Leveller, Room

KINDS = (
    lambda tick: GpsFix(tick, GeoPoint(0.0, 0.0, 0.0)),
    lambda tick: AltimeterRange(tick, 10.0),
    lambda tick: AirData(tick, 16.0),
    RadarScan,
    lambda tick: Attitude(tick, 0.0, 0.0, 0.0),
)
LONGEST_WAIT = {GpsFix: 3, AltimeterRange: 3, AirData: 5, RadarScan: 6, Attitude: 0}  # ticks


def by_kind(items):
    return sorted(items, key=lambda item: type(item).__name__)


def room(*, full=False, inputs=0, since_last_tick=0.02):
    made = Room(inputs, since_last_tick)
    made.take(1.0 if full else 0.0)
    return made


@given(st.lists(st.tuples(st.lists(st.sampled_from(KINDS), max_size=4), st.booleans())))
def test_every_reading_comes_once_in_its_order_and_within_its_wait(ticks):
    leveller, sent, passed = Leveller(), [], []
    for tick, (kinds, full) in enumerate(ticks + [([], True)] * 6):
        inputs = [kind(tick) for kind in kinds]
        due = leveller.due(inputs, room(full=full))
        assert all(tick - item.time <= LONGEST_WAIT[type(item)] for item in due)
        sent += inputs
        passed += due
    assert by_kind(passed) == by_kind(sent)


def test_a_burst_on_a_full_tick_is_spread_over_the_next():
    leveller, burst = Leveller(), [kind(0) for kind in KINDS]
    gps, altimeter, air, radar, attitude = burst
    assert leveller.due(burst, room(full=True)) == [attitude]
    later = [leveller.due([], room()) for _ in range(4)]
    assert later == [[gps], [altimeter, air], [radar], []]


def test_reading_many_inputs_leaves_less_room():
    assert room(inputs=3).take(1.0)
    assert not room(inputs=9).take(0.8)


def test_nothing_waits_for_a_caller_that_steps_slowly_or_for_the_first_time():
    burst = [kind(0) for kind in KINDS]
    for gap in (0.1, math.inf):
        due = Leveller().due(burst, room(full=True, since_last_tick=gap))
        assert by_kind(due) == by_kind(burst)
