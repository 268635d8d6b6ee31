"""Everything the processor can be told.

`time` is when the thing was measured, in seconds on the processor's clock. Values are finite, in
SI units and radians; None means unknown. Vectors are east-north-up unless they are in body axes,
which are forward-right-down. Bearings run clockwise from true north.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from avionics.arrays import Vector
from avionics.geodesy import GeoPoint


@dataclass(frozen=True, slots=True)
class GpsFix:
    """A fresh three-dimensional fix. The sigmas are what the receiver claims."""

    time: float
    position: GeoPoint
    velocity: tuple[float, float] | None = None  # east, north
    horizontal_sigma: float | None = None
    vertical_sigma: float | None = None
    speed_sigma: float | None = None
    receiver: int = 0  # 0 or 1, whichever of them the autopilot is using
    # What was added to the autopilot's clock to give `time`. A step in it is no motion.
    clock_offset: float | None = None
    geoid_height: float | None = None  # of mean sea level above the WGS84 ellipsoid


@dataclass(frozen=True, slots=True)
class AltimeterRange:
    """Range along the body's down axis, not corrected for tilt."""

    time: float
    range: float | None  # None: the sensor reported, but out of range or invalid
    max_range: float | None = None
    sensor: int = 0


@dataclass(frozen=True, slots=True)
class Barometer:
    time: float
    pressure: float  # static


@dataclass(frozen=True, slots=True)
class Imu:
    time: float
    specific_force: Vector  # body axes; (0, 0, -g) at rest
    angular_rate: Vector  # body axes


@dataclass(frozen=True, slots=True)
class Attitude:
    time: float
    roll: float
    pitch: float
    heading: float
    angular_rate: Vector = (0.0, 0.0, 0.0)  # body axes


@dataclass(frozen=True, slots=True)
class AirData:
    time: float
    airspeed: float | None  # indicated, by a pitot; never an estimate
    throttle: float | None = None  # commanded, up to 1; negative for reverse thrust


@dataclass(frozen=True, slots=True)
class AutopilotEstimate:
    """Where the autopilot believes it is. It steers on this, right or wrong."""

    time: float
    position: GeoPoint
    velocity: Vector


class FlightPhase(Enum):
    UNKNOWN = "unknown"
    ON_GROUND = "on ground"
    IN_AIR = "in air"
    LANDING = "landing"  # flying the mission's landing item; lasts into the roll-out


@dataclass(frozen=True, slots=True)
class FlightStatus:
    time: float
    phase: FlightPhase
    armed: bool
    automatic: bool  # flying its mission or its own landing, not a pilot's sticks
    # Why a landing in this mode would not be assessed, such as "the landing is vertical".
    not_assessed: str | None = None


@dataclass(frozen=True, slots=True)
class LandingPlan:
    """The final approach of the mission. Altitudes are on the datum of `AutopilotEstimate`."""

    time: float
    final_fix: GeoPoint | None  # where the straight final begins; None if the mission has none
    landing_point: GeoPoint | None  # None withdraws an earlier plan


@dataclass(frozen=True, slots=True)
class TerrainGrid:
    """A map's elevations of the ground, on a square grid. It replaces any earlier one."""

    time: float
    latitude_deg: float  # of its middle
    longitude_deg: float
    course: float  # in which one row follows another; each row runs from left to right
    spacing: float
    elevations: tuple[tuple[float | None, ...], ...]
    sigma: float  # of an elevation, from that of the landing point


@dataclass(frozen=True, slots=True)
class RadarDetection:
    """In body axes: azimuth is positive to the right of the nose, elevation above it."""

    range: float
    azimuth: float
    elevation: float
    range_rate: float | None = None  # positive when opening


@dataclass(frozen=True, slots=True)
class RadarScan:
    """All the detections of one scan. An empty scan says that the radar looked and saw nothing."""

    time: float
    detections: tuple[RadarDetection, ...] = ()


class Category(Enum):
    """The kind of aircraft, as far as it tells how one manoeuvres."""

    UNKNOWN = "unknown"
    AEROPLANE = "aeroplane"
    HELICOPTER = "helicopter"
    GLIDER = "glider"


@dataclass(frozen=True, slots=True)
class AdsbReport:
    """One transponder report, as relayed: it may repeat an older one."""

    time: float
    icao: int
    latitude_deg: float
    longitude_deg: float
    altitude: float | None
    pressure_altitude: bool = False  # otherwise geometric
    course: float | None = None
    ground_speed: float | None = None
    climb_rate: float | None = None
    callsign: str | None = None
    on_ground: bool = False
    above_ellipsoid: bool = False  # a geometric altitude is otherwise above mean sea level
    category: Category = Category.UNKNOWN


@dataclass(frozen=True, slots=True)
class Conflict:
    """A key of the profile that something else contradicts. Values are in words, with units."""

    key: str
    stated: str
    found: str
    source: str
    plain: bool = False  # so far out that the profile must be another aircraft's

    @property
    def words(self) -> str:
        """What follows the key in a sentence."""
        return f"is {self.stated}, but {self.found} by {self.source}"


@dataclass(frozen=True, slots=True)
class ParameterCheck:
    """Where the autopilot's parameters contradict the profile. It replaces any earlier one."""

    time: float
    conflicts: tuple[Conflict, ...] = ()


Input = (
    GpsFix
    | AltimeterRange
    | Barometer
    | Imu
    | Attitude
    | AirData
    | AutopilotEstimate
    | FlightStatus
    | LandingPlan
    | TerrainGrid
    | RadarScan
    | AdsbReport
    | ParameterCheck
)


def standing(inputs: Iterable[Input]) -> list[Input]:
    """The last of each kind that holds until it is replaced, and so is not sent again."""
    return list({type(i): i for i in inputs if isinstance(i, LandingPlan | TerrainGrid)}.values())
