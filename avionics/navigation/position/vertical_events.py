"""Everything that can happen to the vertical filter's states: faults, and the ground."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, permutations
from typing import NamedTuple

from avionics.navigation import faults
from avionics.navigation.kalman.events import Catalogue, Event
from avionics.navigation.position.kinematics import (
    CREEP_SPEED,
    CREEPING_SHARE,
    GIVING_IN_RATE,
    REPEAT_RATE,
    UPSET_SIGMA,
    gps_shift,
    kick,
    reset,
)
from avionics.navigation.position.vertical_model import (
    ALTIMETER_CHANGES,
    ALTIMETER_DRIFT,
    ALTIMETER_ERROR,
    ALTIMETER_JUMP_SIGMA,
    ALTIMETER_ONSETS,
    ALTIMETER_STICKS,
    ALTITUDE,
    AT_START,
    AUTOPILOT_CLIMB_ERROR,
    AUTOPILOT_CLIMB_SETTLING,
    AUTOPILOT_CLIMB_WANDER,
    AUTOPILOT_DRIFT,
    AUTOPILOT_FAULT,
    AUTOPILOT_JUMPS,
    AUTOPILOT_WANDER,
    BAROMETER_DRIFT,
    BAROMETER_FAULT,
    BAROMETER_JUMPS,
    BAROMETER_OFFSET,
    BAROMETER_SUCTION,
    BOTH_ALTIMETERS,
    CLIMB,
    DATUM,
    DATUM_MOVES,
    FEATURE,
    FEATURE_BEGINS,
    FEATURE_CHANGES,
    FEATURE_ENDS,
    FEATURE_RISE,
    GPS_DRIFT,
    GPS_ERROR,
    GPS_FAULT,
    GPS_WANDER,
    GROUND,
    HILL,
    HILL_BEGINS,
    HILL_ENDS,
    HILL_FOOT,
    HILL_REACH,
    RESETS,
    REZEROED,
    SIZE,
    WRONG_ELEVATION,
)
from avionics.navigation.settings import NavigationSettings
from avionics.units import HOUR

_JUMP_SIGMA = 10.0  # m
_QUIRKS = 10.0  # for each of its faults, an autopilot is not as its settings say
_SOURCE_RETURNS = 1e-4  # per second
_GPS_KICK = 5.0  # times `velocity_sigma`
_WANDER_KICK, _CLIMB_KICK = 1.0, 0.7  # m and m/s
_DATUM_RATE, _DATUM_SIGMA = 0.02, 5.0  # per second on the ground, and m
_FEATURE_SIGMA = 6.0  # m
_FEATURE_SLOPE_SIGMA = 0.1
_SLOPING_SHARE = 0.05  # of features: most have an edge
_YIELDING_LAG = 3.0  # s by which an EKF comes to trail its barometer
_FOLLOWING_LAG = 0.7  # s by which the autopilot may trail a drift
_SUCTION_SIZE = 4.0  # times the usual: in a sideslip
_NEW_ESTIMATOR_RATE = 0.4 / HOUR
_CLIMB_LEAK = 0.05  # of a drift, as the sigma of what it does to the autopilot's climb rate
_OTHER_SOURCE_SHARE = 0.05  # of drifts that the autopilot treats as if it had the other source
_YIELDING_SHARES = {0: 0.3, faults.CREEPING: 0.2}  # of barometer drifts
_COMMON_CORRELATION = 0.9  # of the speeds of two drifts that have one cause
_HILL_SPREAD = 0.25  # of the usual slope. A level hill would be a step in the ground
_SUSPECTED = 1e-5  # probability from which a fault may lead to another: the ground can hide it


def _drift(settings: NavigationSettings, rate: float, sets: int, state: int) -> Event:
    speed = settings.drift_sigma * (CREEP_SPEED if sets & faults.CREEPING else 1.0)
    spreads = [{state: speed}]
    if sets & (faults.VELOCITY_FOLLOWS | faults.YIELDING):
        spreads[0][AUTOPILOT_CLIMB_ERROR] = speed
    if sets & faults.YIELDING:
        lag = _YIELDING_LAG * speed
        spreads[0] |= {
            AUTOPILOT_CLIMB_SETTLING: -speed,
            AUTOPILOT_FAULT: -lag,
            AUTOPILOT_WANDER: lag,
        }
    if sets & faults.AUTOPILOT_DRIFT:
        spreads[0][AUTOPILOT_DRIFT] = speed
        spreads.append({AUTOPILOT_FAULT: _FOLLOWING_LAG * speed})
    if sets & (faults.AUTOPILOT_DRIFT | faults.VELOCITY_FOLLOWS):
        spreads.append({AUTOPILOT_CLIMB_ERROR: _CLIMB_LEAK * speed})
    return Event(rate, sets, repeat_rate=REPEAT_RATE / 3, spreads=spreads)


def _drifts(settings: NavigationSettings) -> list[Event]:
    """The autopilot's altitude may or may not go along with a drift, and so may its climb rate."""
    on_gps = settings.autopilot.height_source == "gps"
    gps, barometer = settings.gps, settings.barometer.fault_rate / 2
    source = faults.GPS_DRIFT | (faults.AUTOPILOT_DRIFT if on_gps else 0)
    events = [
        _drift(settings, gps.drift_rate * share, source | faults.VELOCITY_FOLLOWS | kind, GPS_DRIFT)
        for share, kind in ((1 - CREEPING_SHARE, 0), (CREEPING_SHARE, faults.CREEPING))
    ]
    if not on_gps:
        yielding = faults.BAROMETER_DRIFT | faults.AUTOPILOT_DRIFT | faults.YIELDING
        for kind, share in _YIELDING_SHARES.items():
            events.append(_drift(settings, barometer * share, yielding | kind, BAROMETER_DRIFT))
        barometer *= 1 - sum(_YIELDING_SHARES.values())
    for rate, sets, state, steered_on in (
        (gps.position_drift_rate, faults.GPS_DRIFT, GPS_DRIFT, on_gps),
        (barometer, faults.BAROMETER_DRIFT, BAROMETER_DRIFT, not on_gps),
    ):
        followed = 1 - _OTHER_SOURCE_SHARE if steered_on else _OTHER_SOURCE_SHARE
        events.append(_drift(settings, rate * followed, sets | faults.AUTOPILOT_DRIFT, state))
        events.append(_drift(settings, rate * (1 - followed), sets, state))
    own = _drift(
        settings, settings.autopilot.fault_rate / 2, faults.AUTOPILOT_DRIFT, AUTOPILOT_DRIFT
    )
    return [*events, own]


def _jump(rate: float, sets: int, state: int, sensor: int, tag: str = "") -> Event:
    spreads = [{state: _JUMP_SIGMA}]
    return Event(rate, sets, repeat_rate=REPEAT_RATE, spreads=spreads, tag=tag, jumps=sensor)


def _drift_ends(settings: NavigationSettings, drift: int, jump: int, state: int) -> Event:
    """The error stays where it got to (Kendall Eq 2.28)."""
    return Event(
        REPEAT_RATE,
        jump,
        clears=drift | faults.MANNER,
        needs=drift,
        barred_by=(faults.GPS_DRIFT | faults.BAROMETER_DRIFT) & ~drift,
        zeroes=[state, AUTOPILOT_DRIFT],
        spreads=[{AUTOPILOT_CLIMB_ERROR: settings.drift_sigma / 2}],
    )


def _rezeroings() -> list[Event]:
    """A steady offset becomes part of the sensor's zero, so that its changes count again."""
    gps = [(DATUM, GPS_FAULT, 1), (BAROMETER_OFFSET, GPS_FAULT, -1)]
    barometer = [(BAROMETER_OFFSET, BAROMETER_FAULT, 1)]
    return [
        replace(reset(REZEROED[sensor], sensor, sensor, moved, [fault]), barred_by=drift)
        for sensor, drift, fault, moved in (
            (faults.GPS, faults.GPS_DRIFT, GPS_FAULT, gps),
            (faults.BAROMETER, faults.BAROMETER_DRIFT, BAROMETER_FAULT, barometer),
        )
    ]


def _reset() -> Event:
    """The filter is moved onto GPS, and every fault of altitude is struck out."""
    moved = [
        *((ALTITUDE, GPS_FAULT, 1), (CLIMB, GPS_DRIFT, 1), (AUTOPILOT_CLIMB_ERROR, GPS_DRIFT, -1)),
        *((BAROMETER_OFFSET, BAROMETER_FAULT, 1), (BAROMETER_OFFSET, GPS_FAULT, -1)),
        *((AUTOPILOT_WANDER, AUTOPILOT_FAULT, 1), (AUTOPILOT_WANDER, GPS_FAULT, -1)),
    ]
    struck = (
        GPS_FAULT,
        GPS_DRIFT,
        BAROMETER_FAULT,
        BAROMETER_DRIFT,
        AUTOPILOT_FAULT,
        AUTOPILOT_DRIFT,
    )
    cleared = faults.GPS | faults.BAROMETER | faults.AUTOPILOT | faults.MANNER
    return reset(RESETS, faults.GPS_DRIFT, cleared, moved, struck)


def _sound_events(settings: NavigationSettings) -> list[Event]:
    """What sound sensors and autopilots do now and then."""
    quirk = _QUIRKS * settings.autopilot.fault_rate
    suction = _SUCTION_SIZE * settings.barometer.flow_sigma
    return [
        gps_shift([GPS_ERROR], settings.gps.vertical_sigma),
        kick([GPS_WANDER], _GPS_KICK * settings.gps.velocity_sigma),
        kick([BAROMETER_SUCTION], suction, faults.BAROMETER),
        kick([AUTOPILOT_WANDER], _WANDER_KICK, faults.AUTOPILOT),
        kick([AUTOPILOT_CLIMB_WANDER], _CLIMB_KICK, faults.VELOCITY_FOLLOWS),
        Event(quirk, faults.CLIMB_INVERTED, barred_by=faults.CLIMB_INVERTED, tag=AT_START),
        Event(quirk, faults.OTHER_SOURCE, barred_by=faults.OTHER_SOURCE),
        Event(_SOURCE_RETURNS, clears=faults.OTHER_SOURCE, needs=faults.OTHER_SOURCE),
        Event(
            _DATUM_RATE,
            spreads=[{ALTITUDE: _DATUM_SIGMA, DATUM: -_DATUM_SIGMA}],
            tag=DATUM_MOVES,
            jumps=faults.AUTOPILOT,
            any_size=True,
        ),
        # An autopilot's climb rate jumps when it changes estimator, with no harm done.
        Event(
            _NEW_ESTIMATOR_RATE,
            spreads=[{AUTOPILOT_CLIMB_ERROR: UPSET_SIGMA}],
            jumps=faults.VELOCITY_FOLLOWS,
        ),
    ]


def _altitude_events(settings: NavigationSettings) -> list[Event]:
    on_gps = settings.autopilot.height_source == "gps"
    barometer, autopilot = settings.barometer.fault_rate / 2, settings.autopilot.fault_rate / 2
    recovery, sensors = 1 / settings.fault_duration, faults.GPS | faults.BAROMETER
    return [
        *_drifts(settings),
        _jump(settings.gps.jump_rate, faults.GPS_JUMP, GPS_FAULT, faults.GPS),
        _jump(barometer, faults.BAROMETER_JUMP, BAROMETER_FAULT, faults.BAROMETER, BAROMETER_JUMPS),
        _jump(autopilot, faults.AUTOPILOT_JUMP, AUTOPILOT_FAULT, faults.AUTOPILOT, AUTOPILOT_JUMPS),
        Event(
            GIVING_IN_RATE,
            faults.AUTOPILOT_JUMP,
            needs=faults.GPS_JUMP if on_gps else faults.BAROMETER_JUMP,
            barred_by=faults.AUTOPILOT_JUMP,
            copies={AUTOPILOT_FAULT: GPS_FAULT if on_gps else BAROMETER_FAULT},
            jumps=faults.AUTOPILOT,
        ),
        _drift_ends(settings, faults.GPS_DRIFT, faults.GPS_JUMP, GPS_DRIFT),
        _drift_ends(settings, faults.BAROMETER_DRIFT, faults.BAROMETER_JUMP, BAROMETER_DRIFT),
        _drift_ends(settings, faults.AUTOPILOT_DRIFT, faults.AUTOPILOT_JUMP, AUTOPILOT_DRIFT),
        Event(
            recovery,
            clears=faults.GPS | faults.MANNER,
            needs=faults.GPS,
            ends=True,
            zeroes=[GPS_FAULT, GPS_DRIFT],
            jumps=faults.GPS,
        ),
        Event(
            recovery,
            clears=faults.BAROMETER | faults.CREEPING | faults.YIELDING,
            needs=faults.BAROMETER,
            ends=True,
            zeroes=[BAROMETER_FAULT, BAROMETER_DRIFT],
            jumps=faults.BAROMETER,
        ),
        Event(
            recovery,
            clears=faults.AUTOPILOT,
            needs=faults.AUTOPILOT,
            barred_by=sensors,
            ends=True,
            zeroes=[AUTOPILOT_FAULT, AUTOPILOT_DRIFT],
            jumps=faults.AUTOPILOT,
        ),
        *_rezeroings(),
        Event(settings.imu.upset_rate, spreads=[{CLIMB: UPSET_SIGMA}]),
        _reset(),
        *_sound_events(settings),
    ]


def _altimeter_events(settings: NavigationSettings, sensor: int) -> list[Event]:
    rate, anything = settings.altimeter.fault_rate / 3, faults.ALTIMETER[sensor]
    biased, drifting, stuck = faults.BIASED[sensor], faults.DRIFTING[sensor], faults.STUCK[sensor]
    error, drift = ALTIMETER_ERROR[sensor], ALTIMETER_DRIFT[sensor]
    onset, change = ALTIMETER_ONSETS[sensor], ALTIMETER_CHANGES[sensor]
    return [
        Event(
            rate,
            biased,
            barred_by=stuck,
            repeat_rate=REPEAT_RATE,
            spreads=[{error: ALTIMETER_JUMP_SIGMA}],
            tag=onset,
            jumps=anything,
        ),
        Event(
            rate,
            drifting,
            barred_by=stuck,
            repeat_rate=REPEAT_RATE,
            spreads=[{drift: settings.drift_sigma}],
            tag=onset,
        ),
        Event(rate, stuck, clears=anything, zeroes=[error, drift], tag=ALTIMETER_STICKS[sensor]),
        Event(  # one that stuck before it was first read shows first as a bias
            REPEAT_RATE,
            stuck,
            clears=anything,
            needs=biased,
            least_parent=_SUSPECTED,
            zeroes=[error, drift],
            tag=ALTIMETER_STICKS[sensor],
        ),
        Event(REPEAT_RATE, biased, clears=drifting, needs=drifting, zeroes=[drift], tag=change),
        Event(
            1 / settings.fault_duration,
            clears=anything,
            needs=anything,
            ends=True,
            zeroes=[error, drift],
            spreads=[{error: settings.altimeter.bias_sigma}],
            tag=change,
        ),
    ]


class _Drifter(NamedTuple):
    """A height sensor's usual drift."""

    rate: float
    sets: int
    sensor: int  # all of its faults
    drift: int
    tag: str = ""

    def moves(self, speed: float) -> dict[int, float]:
        followers = [AUTOPILOT_DRIFT] if self.sets & faults.AUTOPILOT_DRIFT else []
        return dict.fromkeys([self.drift, *followers], speed)

    def trails(self, speed: float) -> list[dict[int, float]]:
        if not self.sets & faults.AUTOPILOT_DRIFT:
            return []
        return [
            {AUTOPILOT_FAULT: _FOLLOWING_LAG * speed},
            {AUTOPILOT_CLIMB_ERROR: _CLIMB_LEAK * speed},
        ]


def _drifters(settings: NavigationSettings) -> list[_Drifter]:
    on_gps = settings.autopilot.height_source == "gps"
    gps = faults.GPS_DRIFT | (faults.AUTOPILOT_DRIFT if on_gps else 0)
    barometer = faults.BAROMETER_DRIFT | (0 if on_gps else faults.AUTOPILOT_DRIFT)
    rate = settings.barometer.fault_rate
    altimeters = zip(
        faults.DRIFTING,
        faults.ALTIMETER,
        ALTIMETER_DRIFT,
        ALTIMETER_ONSETS,
        strict=True,
    )
    return [
        _Drifter(settings.gps.position_drift_rate, gps, faults.GPS, GPS_DRIFT),
        _Drifter(rate, barometer, faults.BAROMETER, BAROMETER_DRIFT),
        *(_Drifter(settings.altimeter.fault_rate, *each) for each in altimeters),
    ]


def _common_causes(settings: NavigationSettings) -> list[Event]:
    """Any two height sensors may drift for one reason, together or one after the other.

    Without these, two that agree would outvote a sound third at the square of a fault rate.
    """
    drifters, speed, share = _drifters(settings), settings.drift_sigma, settings.common_cause_share
    shared, own = speed * math.sqrt(_COMMON_CORRELATION), speed * math.sqrt(1 - _COMMON_CORRELATION)
    events = []
    for first, second in combinations(drifters, 2):
        spreads = [first.moves(shared) | second.moves(shared)]
        for each in (first, second):
            spreads += [each.moves(own), *each.trails(speed)]
        events.append(
            Event(
                share * min(first.rate, second.rate),
                first.sets | second.sets,
                barred_by=first.sensor | second.sensor,
                spreads=spreads,
                tag=BOTH_ALTIMETERS if first.tag else second.tag,
            )
        )
    for first, second in permutations(drifters, 2):
        events.append(
            Event(
                share * min(second.rate / first.rate, 1.0) / settings.fault_duration,
                second.sets,
                needs=first.sets & first.sensor,
                barred_by=second.sensor | faults.VELOCITY_FOLLOWS | faults.CREEPING,
                least_parent=_SUSPECTED,
                spreads=[second.moves(speed), *second.trails(speed)],
                tag=second.tag,
            )
        )
    return events


def _field_events(settings: NavigationSettings) -> list[Event]:
    """The ground may not be where the plan has it, or level. The bank gives these their rates."""
    terrain, altimeters = settings.terrain, faults.ALTIMETER[0] | faults.ALTIMETER[1]
    elevation, slope = [{GROUND: terrain.wrong_elevation_sigma}], terrain.hillside_slope
    reach, spread = HILL_REACH * terrain.runway_radius, _HILL_SPREAD * slope
    hill = [{HILL: spread, HILL_FOOT: -spread * reach / 2}, {HILL_FOOT: slope * reach / 12**0.5}]
    hills = [
        Event(
            0.5,
            kind,
            ends=True,
            adds={HILL: rise, HILL_FOOT: -rise * reach / 2},
            spreads=hill,
            tag=HILL_BEGINS,
        )
        for kind, rise in ((faults.RIDGE, slope), (faults.VALLEY, -slope))
    ]
    return [
        Event(1.0, ends=True, spreads=elevation, tag=WRONG_ELEVATION, jumps=altimeters),
        *hills,
        Event(
            1.0,
            clears=faults.HILLSIDE,
            needs=faults.HILLSIDE,
            ends=True,
            zeroes=[HILL, HILL_FOOT],
            tag=HILL_ENDS,
        ),
    ]


def _terrain_events(settings: NavigationSettings) -> list[Event]:
    """Their rates are per metre flown, and so is the rise of a sloping feature."""
    begins, changes = 1 / settings.terrain.feature_spacing, 1 / settings.terrain.feature_length
    altimeters = faults.ALTIMETER[0] | faults.ALTIMETER[1]
    edge, rise = [{FEATURE: _FEATURE_SIGMA}], [{FEATURE_RISE: _FEATURE_SLOPE_SIGMA}]
    level, sloping, either = faults.LEVEL_FEATURE, faults.SLOPING_FEATURE, faults.FEATURE
    return [
        Event(begins, level, barred_by=either, spreads=edge, tag=FEATURE_BEGINS, jumps=altimeters),
        Event(begins * _SLOPING_SHARE, sloping, barred_by=either, spreads=rise, tag=FEATURE_BEGINS),
        Event(
            changes,
            level,
            clears=either,
            needs=either,
            ends=True,
            zeroes=[FEATURE_RISE],
            spreads=edge,
            tag=FEATURE_CHANGES,
            jumps=altimeters,
        ),
        Event(changes, sloping, needs=sloping, spreads=rise, tag=FEATURE_CHANGES),
        Event(
            changes,
            clears=either,
            needs=either,
            ends=True,
            zeroes=[FEATURE, FEATURE_RISE],
            tag=FEATURE_ENDS,
            jumps=altimeters,
        ),
    ]


@lru_cache
def catalogue(settings: NavigationSettings) -> Catalogue:
    altimeters = _altimeter_events(settings, 0) + _altimeter_events(settings, 1)
    sensors = _altitude_events(settings) + altimeters + _common_causes(settings)
    return Catalogue(sensors + _field_events(settings) + _terrain_events(settings), SIZE)
