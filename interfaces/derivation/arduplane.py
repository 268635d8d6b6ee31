"""What the parameters of ArduPlane 4.0 to 4.8 say about its aircraft."""

import math
from collections.abc import Iterator

from interfaces.derivation.facts import (
    ANY,
    USUAL_SLOPE,
    Autopilot,
    Fact,
    Known,
    Reader,
    airframe_facts,
    flare_facts,
)

_KNOWN = {
    "AIRSPEED_CRUISE": Known(None, 3, 200, ("TRIM_ARSPD_CM", 100)),
    "AIRSPEED_MIN": Known(None, 3, 200, ("ARSPD_FBW_MIN", 1)),
    "AIRSPEED_MAX": Known(22, formerly=("ARSPD_FBW_MAX", 1)),
    "AIRSPEED_STALL": Known(0, most=200),
    "ARSPD_USE": Known(0),
    "EK3_SRC1_POSZ": Known(1),
    "LAND_FLARE_AIM": Known(50, most=100),
    "LAND_FLARE_ALT": Known(3),
    "LAND_FLARE_SEC": Known(2),
    "LAND_PF_ARSPD": Known(0, -1),
    "LAND_WIND_COMP": Known(50, most=100),
    "LEVEL_ROLL_LIMIT": Known(5),
    "NAVL1_PERIOD": Known(17, 1),
    "PTCH2SRV_TCONST": Known(0.5),
    "RNGFND1_TYPE": Known(0),
    "RNGFND_LANDING": Known(0),
    "ROLL_LIMIT_DEG": Known(45, 1, formerly=("LIM_ROLL_CD", 100)),
    "TECS_APPR_SMAX": Known(0, -1),
    "TECS_CLMB_MAX": Known(5, 0.1),
    "TECS_LAND_ARSPD": Known(-1, -1, 200),
    "TECS_LAND_SINK": Known(0.25),
    "TECS_LAND_TCONST": Known(2),
    "TECS_SINK_MAX": Known(5, 0.1),
    "TECS_SINK_MIN": Known(2, 0.1),
    "THR_MAX": Known(100, 10, 100),
}
_STALL_MARGIN = 1.2  # that ArduPlane's manual asks of AIRSPEED_MIN
_SPEED_SIGMA, _UNMEASURED_SPEED_SIGMA = 0.04, 0.12  # of the approach speed
_FOR_LANDING = 0b11  # in RNGFND_LANDING: for everything, or for take-off and landing
_GPS = 3  # EK3_SRC1_POSZ
_HEIGHT_LAG = 0.75  # of TECS_LAND_TCONST, since the rate of the path is fed forward
_TRACK_LAG = math.sqrt(3) / math.tau  # of the L1 period, for the same natural frequency
_RATE_LAG = 0.1  # s
_STEEPEST_BANK = 70.0  # degrees that the model holds to


def _facts(read: Reader) -> Iterator[Fact]:
    minimum, stall, climb = read("AIRSPEED_MIN"), read("AIRSPEED_STALL"), read("TECS_CLMB_MAX")
    if stall.value:
        yield Fact("aircraft.stall_speed", stall.value, "m/s", f"{stall}", stall.allows(1.25, 1.6))
    else:
        origin = f"{minimum} / {_STALL_MARGIN}"
        yield Fact("aircraft.stall_speed", minimum.value / _STALL_MARGIN, "m/s", origin)
    cruise, fastest = read("AIRSPEED_CRUISE"), read("AIRSPEED_MAX")
    yield from airframe_facts(minimum, cruise, fastest, climb, read("TECS_SINK_MIN"))
    yield Fact(
        "autopilot.minimum_speed", minimum.value, "m/s", f"{minimum}", minimum.allows(1.15, 1.6)
    )
    yield from _final(read)
    yield Fact("autopilot.max_climb", climb.value, "m/s", f"{climb}")
    yield from _loops(read)
    yield from _sensors(read)


def _final(read: Reader) -> Iterator[Fact]:
    landing, minimum, cruise = map(read, ("TECS_LAND_ARSPD", "AIRSPEED_MIN", "AIRSPEED_CRUISE"))
    speed, origin = max(landing.value, minimum.value), f"{landing}"
    if landing.value < 0:
        speed, origin = (minimum.value + cruise.value) / 2, f"midway from {minimum} to {cruise}"
    pitot, pre_flare = read("ARSPD_USE"), read("LAND_PF_ARSPD")
    if pitot.value:
        yield Fact("autopilot.approach_speed", speed, "m/s", origin, landing.allows(1.15, 1.35))
        sigma, origin = _SPEED_SIGMA * speed, f"{pitot} is on, so it holds that closely"
    else:
        yield Fact("autopilot.approach_speed", speed, "m/s", origin)
        sigma, origin = _UNMEASURED_SPEED_SIGMA * speed, f"wide, since {pitot} is off"
    if pre_flare.value > 0:
        sigma, origin = math.hypot(sigma, (speed - pre_flare.value) / 2), f"it ends at {pre_flare}"
    yield Fact("autopilot.approach_speed_sigma", sigma, "m/s", origin)
    wind = read("LAND_WIND_COMP")
    yield Fact("autopilot.headwind_share", wind.value / 100, "", f"{wind}")
    sink = read("TECS_APPR_SMAX") if read("TECS_APPR_SMAX").value > 0 else read("TECS_SINK_MAX")
    yield Fact("autopilot.max_sink", sink.value, "m/s", f"{sink}", sink.allows(1.3))
    yield from _flare(read, speed)


def _flare(read: Reader, speed: float) -> Iterator[Fact]:
    yield from flare_facts(
        speed, *map(read, ("LAND_FLARE_ALT", "LAND_FLARE_SEC", "TECS_LAND_SINK"))
    )
    origin = f"room for that flare, by {read('LAND_FLARE_AIM')}"
    yield Fact("autopilot.aim_offset", _aim_offset(read), "m", origin)


def _aim_offset(read: Reader) -> float:
    """ArduPlane lays its path through the start of the flare, as it expects that from cruise."""
    speed, altitude = read("AIRSPEED_CRUISE").value, read("LAND_FLARE_ALT").value
    sink, weight = USUAL_SLOPE * speed, read("LAND_FLARE_AIM").value / 100
    height = min(read("LAND_FLARE_SEC").value * sink or altitude, 2 * altitude or math.inf)
    mean_sink = max(weight * read("TECS_LAND_SINK").value + (1 - weight) * sink, 0.1)
    return height / USUAL_SLOPE - speed * height / mean_sink


def _loops(read: Reader) -> Iterator[Fact]:
    height, track, pitch = map(read, ("TECS_LAND_TCONST", "NAVL1_PERIOD", "PTCH2SRV_TCONST"))
    yield Fact("autopilot.height_lag", _HEIGHT_LAG * max(height.value, 1), "s", f"from {height}")
    yield Fact("autopilot.track_lag", _TRACK_LAG * track.value, "s", f"from {track}")
    yield Fact("autopilot.attitude_lag", max(pitch.value, 0.1) + _RATE_LAG, "s", f"from {pitch}")
    for key, name in (("max_bank", "ROLL_LIMIT_DEG"), ("max_flare_bank", "LEVEL_ROLL_LIMIT")):
        bank = read(name)
        yield Fact(f"autopilot.{key}", min(max(bank.value, 1), _STEEPEST_BANK), "deg", f"{bank}")


def _sensors(read: Reader) -> Iterator[Fact]:
    use, source, throttle = map(read, ("RNGFND_LANDING", "EK3_SRC1_POSZ", "THR_MAX"))
    flown_on = "approach" if int(use.value) & _FOR_LANDING else "none"
    tolerance = (
        use.allows() if read("RNGFND1_TYPE").value else ANY
    )  # with no sensor, either will do
    yield Fact("autopilot.altimeter_use", flown_on, "", f"{use}", tolerance)
    followed = "gps" if source.value == _GPS else "barometer"
    yield Fact("navigation.autopilot.height_source", followed, "", f"{source}", source.allows())
    yield Fact(
        "navigation.thrust.max_throttle",
        throttle.value / 100,
        "",
        f"{throttle}",
        throttle.allows(1.15),
    )


ARDUPLANE = Autopilot("ArduPlane", _KNOWN, _facts)
