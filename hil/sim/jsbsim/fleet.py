"""The two aircraft: how each is configured to land, and how its autopilot is tuned."""

from dataclasses import dataclass, replace

from avionics.units import DEGREE, KNOT
from hil.sim.differences import Differences


@dataclass(frozen=True, slots=True)
class Gains:
    """Controls run from -1 to 1 and the throttle from 0 to 1. All else is in SI units."""

    height: float  # climb for each metre below the path
    climb: float  # pitch for each radian of path-angle error
    climb_integral: float
    pitch: float  # elevator for each radian
    pitch_rate: float
    pitch_integral: float
    speed: float  # throttle for each m/s
    speed_integral: float
    path_throttle: float  # throttle for each radian of climb
    track_frequency: float
    roll: float  # aileron for each radian
    roll_rate: float
    yaw: float  # rudder for each radian
    yaw_rate: float


@dataclass(frozen=True, slots=True)
class AircraftType:
    model: str  # JSBSim's name
    engines: int
    turbine: bool
    flaps: float  # as a share of full
    wheels: float  # how far the main wheels hang below the centre of gravity
    approach_speed: float  # indicated
    slowest_speed: float  # before the flare it gives up height rather than fly slower
    flare_height: float
    touchdown_sink: float
    idle_height: float
    decrab_height: float
    command_latency: float  # not the profile's, whose fit also stands for a sluggish response
    go_around_climb: float
    max_bank: float
    gains: Gains

    def retuned(self, differences: Differences) -> "AircraftType":
        """With the gains and the flare of another autopilot."""
        outer = ("height", "climb", "speed", "track_frequency")
        gains = {name: getattr(self.gains, name) * differences.gains for name in outer}
        return replace(
            self,
            flare_height=self.flare_height * differences.flare,
            idle_height=self.idle_height * differences.flare,
            gains=replace(self.gains, **gains),
        )


TYPES = {
    "c172": AircraftType(
        model="c172p",
        engines=1,
        turbine=False,
        flaps=2 / 3,
        wheels=1.36,
        approach_speed=62 * KNOT,
        slowest_speed=52 * KNOT,
        flare_height=5.0,
        touchdown_sink=0.5,
        idle_height=4.0,
        decrab_height=2.0,
        command_latency=0.2,
        go_around_climb=2.5,
        max_bank=20 * DEGREE,
        gains=Gains(
            height=0.35,
            climb=1.0,
            climb_integral=0.4,
            pitch=5.0,
            pitch_rate=1.2,
            pitch_integral=2.0,
            speed=0.06,
            speed_integral=0.01,
            path_throttle=3.0,
            track_frequency=0.3,
            roll=3.0,
            roll_rate=0.5,
            yaw=4.0,
            yaw_rate=2.0,
        ),
    ),
    "737": AircraftType(
        model="737",
        engines=2,
        turbine=True,
        flaps=0.75,
        wheels=1.24,
        approach_speed=146 * KNOT,
        slowest_speed=128 * KNOT,
        flare_height=14.0,
        touchdown_sink=0.6,
        idle_height=6.0,
        decrab_height=6.0,
        command_latency=0.5,
        go_around_climb=7.5,
        max_bank=15 * DEGREE,
        gains=Gains(
            height=0.2,
            climb=1.8,
            climb_integral=0.3,
            pitch=8.0,
            pitch_rate=6.0,
            pitch_integral=1.5,
            speed=0.04,
            speed_integral=0.004,
            path_throttle=2.5,
            track_frequency=0.17,
            roll=4.0,
            roll_rate=2.5,
            yaw=3.0,
            yaw_rate=3.0,
        ),
    ),
}
