"""The conditions that a hypothesis can hold, and what to call them."""

from functools import cache

# Plain integers, since they go to compiled code.
(
    GPS_JUMP,
    GPS_DRIFT,
    BAROMETER_JUMP,
    BAROMETER_DRIFT,
    AUTOPILOT_JUMP,
    AUTOPILOT_DRIFT,
    FIRST_BIAS,
    FIRST_DRIFT,
    FIRST_STUCK,
    SECOND_BIAS,
    SECOND_DRIFT,
    SECOND_STUCK,
    PITOT,
    # These tell hypotheses apart but are not faults themselves.
    VELOCITY_FOLLOWS,
    CREEPING,
    YIELDING,  # the autopilot's climb rate comes to follow a drift, as a real EKF's does
    LEVEL_FEATURE,
    SLOPING_FEATURE,
    RIDGE,
    VALLEY,
    OWN_ERROR,  # what looks like an error of the GPS is one of our own position
    CLIMB_INVERTED,  # old ArduPilot sends its climb rate with the wrong sign
    OTHER_SOURCE,  # the autopilot takes its height from the other sensor than its setting names
    OFF_PLAN,  # read from an account's estimate of the ground, when it is published
    LIFT,  # no account holds it: it marks the events that move the wing's lift
) = (1 << bit for bit in range(25))

GPS = GPS_JUMP | GPS_DRIFT
BAROMETER = BAROMETER_JUMP | BAROMETER_DRIFT
AUTOPILOT = AUTOPILOT_JUMP | AUTOPILOT_DRIFT
MANNER = VELOCITY_FOLLOWS | CREEPING | YIELDING | OWN_ERROR
FEATURE = LEVEL_FEATURE | SLOPING_FEATURE
HILLSIDE = RIDGE | VALLEY
BIASED = (FIRST_BIAS, SECOND_BIAS)
DRIFTING = (FIRST_DRIFT, SECOND_DRIFT)
STUCK = (FIRST_STUCK, SECOND_STUCK)
ALTIMETER = (FIRST_BIAS | FIRST_DRIFT | FIRST_STUCK, SECOND_BIAS | SECOND_DRIFT | SECOND_STUCK)

WRONG_ELEVATION = "field elevation may be wrong"
# Of one sensor's faults, the first that applies is named.
_NAMES = (
    (GPS_DRIFT, GPS, "GPS {} drifting"),
    (GPS_JUMP, GPS, "GPS {} offset"),
    (BAROMETER_DRIFT, BAROMETER, "barometer drifting"),
    (BAROMETER_JUMP, BAROMETER, "barometer offset"),
    (FIRST_STUCK, ALTIMETER[0], "altimeter stuck"),
    (FIRST_DRIFT, ALTIMETER[0], "altimeter drifting"),
    (FIRST_BIAS, ALTIMETER[0], "altimeter biased"),
    (SECOND_STUCK, ALTIMETER[1], "second altimeter stuck"),
    (SECOND_DRIFT, ALTIMETER[1], "second altimeter drifting"),
    (SECOND_BIAS, ALTIMETER[1], "second altimeter biased"),
    (AUTOPILOT_DRIFT, AUTOPILOT, "autopilot {} drifting"),
    (AUTOPILOT_JUMP, AUTOPILOT, "autopilot {} offset"),
    (OFF_PLAN, OFF_PLAN, WRONG_ELEVATION),
)


@cache
def describe(faults: int, quantity: str) -> str | None:
    """The faults in a pilot's words. An autopilot that follows a bad sensor is not blamed."""
    if faults & (GPS | BAROMETER):
        faults &= ~AUTOPILOT
    names = []
    for fault, sensor, name in _NAMES:
        if faults & fault:
            names.append(name.format(quantity))
            faults &= ~sensor
    return " and ".join(names) or None
