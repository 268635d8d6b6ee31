"""The vertical filter's states, and the tags of the events whose rates vary in flight."""

from avionics.navigation import faults

SIZE = 30
(
    ALTITUDE,  # true, on the datum of the plan
    CLIMB,
    IMU_CORRECTION,
    GPS_ERROR,
    GPS_WANDER,  # the rate of that
    DATUM,  # of the plan, above sea level: the GPS's error when the autopilot set it
    GPS_FAULT,
    GPS_DRIFT,
    WEATHER,  # the error of any barometric height since the autopilot zeroed its own
    BAROMETER_OFFSET,  # from the standard atmosphere
    BAROMETER_SCALE,
    BAROMETER_SUCTION,  # as the flow about the static port changes
    BAROMETER_FAULT,
    BAROMETER_DRIFT,
    AUTOPILOT_WANDER,
    AUTOPILOT_CLIMB_WANDER,
    AUTOPILOT_CLIMB_ERROR,
    AUTOPILOT_CLIMB_SETTLING,  # the part of that which a drift has yet to cause, negated
    AUTOPILOT_FAULT,
    AUTOPILOT_DRIFT,
    GROUND,  # at the landing point, above its altitude in the plan
    SLOPE,  # of the ground away from the runway
    HILL,  # a steeper slope, which may reach the landing point
    HILL_FOOT,  # the height that it would have there
    FEATURE,  # the height of a tree or the depth of a ditch under the beam
    FEATURE_RISE,
    _FIRST_ERROR,
    _FIRST_DRIFT,
    _SECOND_ERROR,
    _SECOND_DRIFT,
) = range(SIZE)
ALTIMETER_ERROR = (_FIRST_ERROR, _SECOND_ERROR)  # or, when it is stuck, the reading itself
ALTIMETER_DRIFT = (_FIRST_DRIFT, _SECOND_DRIFT)

ALTIMETER_ONSETS = ("first altimeter fails", "second altimeter fails")
ALTIMETER_STICKS = ("first altimeter sticks", "second altimeter sticks")
ALTIMETER_CHANGES = ("first altimeter changes", "second altimeter changes")
BOTH_ALTIMETERS = "both altimeters fail"
AUTOPILOT_JUMPS, DATUM_MOVES, AT_START = "autopilot jumps", "datum moves", "at start"
BAROMETER_JUMPS = "barometer jumps"
RESETS = "reset to GPS"
REZEROED = {faults.GPS: "GPS is zeroed", faults.BAROMETER: "barometer is zeroed"}
WRONG_ELEVATION = "wrong elevation"
HILL_BEGINS, HILL_ENDS = "hill begins", "hill ends"
HILL_REACH = 2.0  # times the runway's radius, within which a hillside levels off anywhere
FEATURE_BEGINS, FEATURE_CHANGES, FEATURE_ENDS = "feature begins", "feature changes", "feature ends"

ON_APPROACH = (
    *(*ALTIMETER_ONSETS, *ALTIMETER_STICKS, *ALTIMETER_CHANGES, BOTH_ALTIMETERS, WRONG_ELEVATION),
    *(HILL_BEGINS, HILL_ENDS, FEATURE_BEGINS, FEATURE_CHANGES, FEATURE_ENDS),
)
ALTIMETER_JUMP_SIGMA = 5.0  # m
