"""ADSB_VEHICLE: reports coming in, and the addresses under which our radar tracks go out."""

import math
from typing import Any

from avionics.inputs import AdsbReport
from interfaces.mavlink.messages import dialect, text_of

# No state is allocated these addresses, and they fit the 24 bits that ArduPilot keeps.
_TRACK_ADDRESSES = range(0xFFF000, 0xFFFFFF)
_TRACK_CALLSIGN = "RDR"
_SURFACE_EMITTERS = (
    dialect.ADSB_EMITTER_TYPE_EMERGENCY_SURFACE,
    dialect.ADSB_EMITTER_TYPE_SERVICE_SURFACE,
)


def track_identity(track: int) -> tuple[int, str]:
    """The address and callsign that show a radar track in the ground station."""
    number = track % len(_TRACK_ADDRESSES)
    return _TRACK_ADDRESSES[number], f"{_TRACK_CALLSIGN}{number}"


def is_echo(fields: Any) -> bool:
    """Both autopilots send our own tracks back to us, under their own ids."""
    ours = text_of(fields.callsign).startswith(_TRACK_CALLSIGN)
    return ours and fields.ICAO_address in _TRACK_ADDRESSES


def adsb_report(sent: float, fields: Any) -> AdsbReport | None:
    """None without a position. `fields` are those of ADSB_VEHICLE."""
    flags, latitude, longitude = fields.flags, fields.lat / 1e7, fields.lon / 1e7
    if not flags & dialect.ADSB_FLAGS_VALID_COORDS or abs(latitude) > 90 or abs(longitude) > 180:
        return None
    has_course = flags & dialect.ADSB_FLAGS_VALID_HEADING and fields.heading <= 36000
    has_speed = flags & dialect.ADSB_FLAGS_VALID_VELOCITY
    # PX4 strips the flag of the vertical speed but keeps its value.
    has_climb = flags & dialect.ADSB_FLAGS_VERTICAL_VELOCITY_VALID or (
        has_speed and fields.ver_velocity != 0
    )
    callsign = text_of(fields.callsign).strip() if flags & dialect.ADSB_FLAGS_VALID_CALLSIGN else ""
    return AdsbReport(
        time=sent - fields.tslc,
        icao=fields.ICAO_address,
        latitude_deg=latitude,
        longitude_deg=longitude,
        altitude=fields.altitude / 1000 if flags & dialect.ADSB_FLAGS_VALID_ALTITUDE else None,
        pressure_altitude=fields.altitude_type == dialect.ADSB_ALTITUDE_TYPE_PRESSURE_QNH,
        course=math.radians(fields.heading / 100) if has_course else None,
        ground_speed=fields.hor_velocity / 100 if has_speed else None,
        climb_rate=fields.ver_velocity / 100 if has_climb else None,
        callsign=callsign or None,
        on_ground=fields.emitter_type in _SURFACE_EMITTERS,
    )
