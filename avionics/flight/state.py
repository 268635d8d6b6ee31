"""The state of one simulated flight, in the runway frame.

`along` runs down the centre line from the landing point, `right` across it, and `height` up from
the ground to the wheels. Yaw is measured from the runway's direction.
"""

from typing import NamedTuple

from avionics.flight.lanes import Real
from avionics.flight.model import NEVER


class Triple(NamedTuple):
    along: Real = 0.0
    right: Real = 0.0
    up: Real = 0.0


class Angles(NamedTuple):
    roll: Real = 0.0
    pitch: Real = 0.0
    yaw: Real = 0.0


class Body(NamedTuple):
    position: Triple
    velocity: Triple
    attitude: Angles = Angles()
    rates: Angles = Angles()  # about the body axes
    thrust: Real = 0.0  # for unit mass, as if every engine ran


class Errors(NamedTuple):
    """The autopilot's beliefs minus the truth."""

    position: Triple = Triple()
    altimeter: Real = 0.0
    track_noise: Real = 0.0  # in standard deviations
    height_noise: Real = 0.0
    depth: Real = 0.0  # of the ground under the altimeter, below the landing point


class Onset(NamedTuple):
    """Something of a given size that begins at a given time."""

    time: Real = NEVER
    size: Real = 0.0


class DiscreteGust(NamedTuple):
    centre: Real = 0.0  # along the runway
    half_width: Real = 1.0
    amplitude: Real = 0.0


class Weather(NamedTuple):
    tailwind: Real = 0.0  # the mean wind at 20 ft
    crosswind: Real = 0.0  # blowing to the right
    updraught: Real = 0.0  # one that lasts
    shear: Real = 0.0  # present growth of the tailwind with distance flown
    new_shear: Onset = Onset()
    shear_limit: Real = 0.0  # the most that shear can change the wind
    side_gust: DiscreteGust = DiscreteGust()
    vertical_gust: DiscreteGust = DiscreteGust()


class Faults(NamedTuple):
    thrust_left: Real = 1.0
    engine_failure: Onset = Onset()  # size: the share of thrust lost
    drift: Triple = Triple()  # of the autopilot's position, in m/s
    new_track_drift: Onset = Onset()  # sizes: error for each metre flown (Kendall Eq 2.28)
    new_height_drift: Onset = Onset()
    altimeter_drift: Real = 0.0
    new_altimeter_drift: Onset = Onset()
    altimeter_stuck: Real = 0.0  # 1 or 0


class Hold(NamedTuple):
    """What the aircraft keeps doing for a time, whatever its autopilot wants. A go-around ends it.

    It lasts `typical` × `luck` / (1 − `luck`) seconds. For a uniform `luck`, that is Lomax's law.
    """

    value: Real = 0.0
    typical: Real = 0.0  # the median duration
    luck: Real = 0.5


class Uncorrected(NamedTuple):
    climb: Hold = Hold()
    bank: Hold = Hold()
    acceleration: Hold = Hold()


class Deviations(NamedTuple):
    """How this flight differs from the model's constants."""

    slope: Real = 0.0  # added to the glide path's
    track: Real = 0.0  # right of the centre line
    touchdown_sink: Real = 0.0  # added to what the flare aims at
    drag: Real = 1.0  # a factor
    turbulence: Real = 0.0  # the logarithm of a factor on the gusts to come


class Case(NamedTuple):
    """What is drawn once for a flight and then holds."""

    target_speed: Real
    aim: Real = 0.0
    ground_effect: Real = 0.0
    weather: Weather = Weather()
    faults: Faults = Faults()
    deviations: Deviations = Deviations()
    uncorrected: Uncorrected = Uncorrected()


class Flight(NamedTuple):
    body: Body
    case: Case
    gusts: Triple = Triple()  # in standard deviations
    shear_wind: Real = 0.0
    errors: Errors = Errors()
    flare: Real = 0.0  # 0 before it, 1 in it
    lift_lost: Real = 0.0  # as flaps retract, a share of the greatest lift with them down


class Noise(NamedTuple):
    """One step's standard normal numbers."""

    gusts: Triple = Triple()
    track: Real = 0.0
    height: Real = 0.0


NOISE_CHANNELS = 5


class Outcome(NamedTuple):
    """The aircraft at first contact, or at the end if there was none, and its worst moments."""

    airborne: Real  # 1 or 0
    position: Triple
    sink: Real
    attitude: Angles
    lowest: Real  # height; negative where the flight would have gone on below the ground
    slowest: Real  # airspeed over stall speed, before the flare
