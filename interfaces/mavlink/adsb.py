"""ADSB_VEHICLE: reports coming in, and the addresses under which our radar tracks go out."""

import math
from typing import Any

from avionics.inputs import AdsbReport, Category
from interfaces.mavlink.messages import dialect, saturated, text_of

# No state is allocated these addresses, and they fit the 24 bits that ArduPilot keeps.
TRACK_ADDRESSES = range(0xFFF000, 0xFFFFFF)
_TRACK_CALLSIGN = "RDR"
_SURFACE_EMITTERS = (
    dialect.ADSB_EMITTER_TYPE_EMERGENCY_SURFACE,
    dialect.ADSB_EMITTER_TYPE_SERVICE_SURFACE,
)
_CATEGORIES = {
    dialect.ADSB_EMITTER_TYPE_LIGHT: Category.AEROPLANE,
    dialect.ADSB_EMITTER_TYPE_ROTOCRAFT: Category.HELICOPTER,
    dialect.ADSB_EMITTER_TYPE_GLIDER: Category.GLIDER,
}
_EMITTERS = {category: emitter for emitter, category in _CATEGORIES.items()}


def track_identity(track: int) -> tuple[int, str]:
    """The address and callsign that show a radar track in the ground station."""
    number = track % len(TRACK_ADDRESSES)
    return TRACK_ADDRESSES[number], f"{_TRACK_CALLSIGN}{number}"


def is_echo(fields: Any) -> bool:
    """Both autopilots send our own tracks back to us, under their own ids."""
    ours = text_of(fields.callsign).startswith(_TRACK_CALLSIGN)
    return ours and fields.ICAO_address in TRACK_ADDRESSES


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
        above_ellipsoid=fields.altitude_type == dialect.ADSB_ALTITUDE_TYPE_GEOMETRIC,
        category=_CATEGORIES.get(fields.emitter_type, Category.UNKNOWN),
    )


def adsb_fields(now: float, report: AdsbReport) -> dict[str, Any]:
    """The fields of the ADSB_VEHICLE that carries `report`."""
    known = {
        dialect.ADSB_FLAGS_VALID_COORDS: report.latitude_deg,
        dialect.ADSB_FLAGS_VALID_ALTITUDE: report.altitude,
        dialect.ADSB_FLAGS_VALID_HEADING: report.course,
        dialect.ADSB_FLAGS_VALID_VELOCITY: report.ground_speed,
        dialect.ADSB_FLAGS_VALID_CALLSIGN: report.callsign,
        dialect.ADSB_FLAGS_VERTICAL_VELOCITY_VALID: report.climb_rate,
    }
    emitter = _SURFACE_EMITTERS[1] if report.on_ground else _EMITTERS.get(report.category, 0)
    return {
        "ICAO_address": report.icao,
        "lat": round(report.latitude_deg * 1e7),
        "lon": round(report.longitude_deg * 1e7),
        "altitude": saturated((report.altitude or 0.0) * 1000, bits=32),
        "altitude_type": 0 if report.pressure_altitude else dialect.ADSB_ALTITUDE_TYPE_GEOMETRIC,
        "heading": round(math.degrees(report.course or 0.0) * 100) % 36000,
        "hor_velocity": abs(saturated((report.ground_speed or 0.0) * 100, bits=17)),
        "ver_velocity": saturated((report.climb_rate or 0.0) * 100),
        "callsign": (report.callsign or "").encode(),
        "emitter_type": emitter,
        "tslc": min(max(int(now - report.time), 0), 255),
        "flags": sum(flag for flag, value in known.items() if value is not None),
    }
