"""The true state of a simulated aircraft, from which sensors are read."""

from dataclasses import dataclass

from avionics.arrays import Floats, Vector


@dataclass(frozen=True, slots=True)
class Truth:
    time: float
    position: Floats  # in the simulation's local frame
    velocity: Floats
    attitude: Vector  # roll, pitch, heading
    angular_rate: Vector  # body axes
    specific_force: Vector  # body axes
    ground_elevation: float  # under the aircraft
    airspeed: float  # true
    throttle: float


@dataclass(frozen=True, slots=True)
class Touchdown:
    """The aircraft at first contact, in the runway frame."""

    time: float  # since the start
    along: float
    right: float
    sink: float
    attitude: Vector  # roll, pitch, crab
