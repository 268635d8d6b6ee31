"""The `traffic` output. Courses and bearings are true, from 0 to 2π."""

from dataclasses import dataclass
from enum import Enum
from typing import ClassVar


class Surveillance(Enum):
    WATCHING = "watching"
    DEGRADED = "degraded"  # some traffic may be missing
    UNAVAILABLE = "unavailable"  # an empty list of tracks says nothing


class Region(Enum):
    CLEAR = 0
    RECOVERY = 1  # nothing is clear, and these values are the least bad
    CORRECTIVE = 2
    WARNING = 3


@dataclass(frozen=True, slots=True)
class Band:
    low: float
    high: float
    region: Region


@dataclass(frozen=True, slots=True)
class Manoeuvre:
    """Turn to a course and change the climb rate, both at once and within the profile's limits."""

    course: float
    turn: float  # still to go; positive to the right
    climb_rate: float
    level_off: float | None = None  # the altitude at which the climb or descent must end


@dataclass(frozen=True, slots=True)
class Guidance:
    course_bands: tuple[Band, ...]
    climb_bands: tuple[Band, ...]
    altitude_bands: tuple[Band, ...]
    manoeuvre: Manoeuvre | None  # None while there is nothing to avoid
    recovery: bool  # the manoeuvre is the least bad, and does not keep well clear
    advice: str | None  # the manoeuvre in a pilot's words


@dataclass(unsafe_hash=True, slots=True)  # frozen, it would take several times as long to make
class Track:
    id: int
    icao: int | None
    callsign: str | None
    level: int  # 0 none, 1 preventive, 2 corrective, 3 warning
    assured: bool  # the level meets both the integrity and the continuity budget
    reason: str | None  # why it is not assured
    probability: float  # of losing well clear within the horizon
    probability_upper: float | None  # None while a threat has yet to be sampled
    collision_probability: float | None  # of passing within 500 ft and 100 ft
    collision_probability_upper: float | None
    time_to_loss: float | None
    protection_levels: tuple[float, float, float]  # tau, miss distance and height
    association_risk: float
    radar: bool  # whether the radar holds it; with ADS-B it has an `icao`
    coasting: bool
    on_ground: bool
    age: float  # of the newest measurement
    range: float  # horizontal
    bearing: float
    relative_altitude: float | None
    latitude_deg: float
    longitude_deg: float
    altitude: float | None
    course: float
    ground_speed: float
    climb_rate: float | None


@dataclass(frozen=True, slots=True)
class LostTrack:
    id: int
    icao: int | None
    level: int  # when it was last shown
    time: float


@dataclass(frozen=True, slots=True)
class TrafficReport:
    topic: ClassVar[str] = "traffic"

    time: float
    status: Surveillance
    reason: str | None  # why the status is not WATCHING
    tracks: tuple[Track, ...]  # the highest level first, then the nearest
    tentative_tracks: int
    lost: tuple[LostTrack, ...]  # in the last few seconds
    guidance: Guidance | None  # None without surveillance, and on the ground
