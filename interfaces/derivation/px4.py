"""What the parameters of PX4, from 1.14 on, say about a fixed-wing aircraft."""

import math
from collections.abc import Iterator

from interfaces.derivation.facts import (
    ANY,
    Autopilot,
    Fact,
    Known,
    Reader,
    airframe_facts,
    flare_facts,
)

_KNOWN = {
    "EKF2_HGT_REF": Known(1),
    "FW_AIRSPD_FLP_SC": Known(1, 0.5, 1),
    "FW_AIRSPD_MAX": Known(20),
    "FW_AIRSPD_MIN": Known(None, 3, 200),
    "FW_AIRSPD_STALL": Known(7, 0.5, 200),
    "FW_AIRSPD_TRIM": Known(None, 3, 200),
    "FW_ARSP_MODE": Known(0),
    "FW_LND_AIRSPD": Known(-1, -1, 200),
    "FW_LND_FLALT": Known(0.5),
    "FW_LND_FL_SINK": Known(0.25),
    "FW_LND_FL_TIME": Known(1),
    "FW_LND_USETER": Known(1, most=2),
    "FW_P_TC": Known(0.4),
    "FW_R_LIM": Known(50, 1),
    "FW_THR_MAX": Known(1, 0.1, 1),
    "FW_T_ALT_TC": Known(5, 0.5),
    "FW_T_CLMB_MAX": Known(5, 0.1),
    "FW_T_CLMB_R_SP": Known(3, 0.1),
    "FW_T_SINK_MAX": Known(5, 0.1),
    "FW_T_SINK_MIN": Known(2, 0.1),
    "FW_T_SINK_R_SP": Known(2, 0.1),
    "FW_USE_AIRSPD": Known(1),
    "FW_WING_SPAN": Known(3, 0.1),
    "NPFG_PERIOD": Known(10, 1),
}
_STALL_MARGIN = 10 / 7  # of PX4's default minimum speed over its default stall
_SPEED_SIGMA, _UNMEASURED_SPEED_SIGMA = 0.06, 0.12  # of the approach speed
_ALTIMETER_USES = ("none", "flare", "approach")  # by FW_LND_USETER
_GPS = 1  # EKF2_HGT_REF
_TRACK_LAG = math.sqrt(3) / math.tau  # of the guidance period, for the same natural frequency
_STEEPEST_BANK = 70.0  # degrees that the model holds to
_RIDES_HIGH = 0.4  # of the height that the path descends in FW_T_ALT_TC


def _facts(read: Reader) -> Iterator[Fact]:
    minimum, best_climb = read("FW_AIRSPD_MIN"), read("FW_T_CLMB_MAX")
    yield from _wing(read)
    cruise, fastest = read("FW_AIRSPD_TRIM"), read("FW_AIRSPD_MAX")
    yield from airframe_facts(minimum, cruise, fastest, best_climb, read("FW_T_SINK_MIN"))
    yield from _final(read)
    climb = min(read("FW_T_CLMB_R_SP"), best_climb, key=lambda each: each.value)
    yield Fact("autopilot.max_climb", climb.value, "m/s", f"{climb}")
    yield from _loops(read)
    yield from _sensors(read)


def _wing(read: Reader) -> Iterator[Fact]:
    minimum, stall, flaps = map(read, ("FW_AIRSPD_MIN", "FW_AIRSPD_STALL", "FW_AIRSPD_FLP_SC"))
    clean, origin = stall.value, f"{stall}"
    if stall.is_default:
        clean, origin = minimum.value / _STALL_MARGIN, f"{minimum} / {_STALL_MARGIN:.2f}"
    if not flaps.is_default:
        yield Fact("aircraft.go_around_stall_speed", clean, "m/s", origin)
        origin += f" × {flaps}"
    tolerance = ANY if stall.is_default else stall.allows(1.25, 1.6)
    yield Fact("aircraft.stall_speed", clean * flaps.value, "m/s", origin, tolerance)
    if not (span := read("FW_WING_SPAN")).is_default:
        yield Fact("aircraft.wingspan", span.value, "m", f"{span}", span.allows(1.25))


def _final(read: Reader) -> Iterator[Fact]:
    minimum, landing = read("FW_AIRSPD_MIN"), read("FW_LND_AIRSPD")
    slowest = minimum.value * read("FW_AIRSPD_FLP_SC").value
    target = landing if landing.value > 0 else minimum
    speed = max(target.value, slowest)
    yield Fact("autopilot.minimum_speed", slowest, "m/s", f"{minimum}", minimum.allows(1.15, 1.6))
    if read("FW_USE_AIRSPD").value and not read("FW_ARSP_MODE").value:
        yield Fact(
            "autopilot.approach_speed", speed, "m/s", f"{target}", landing.allows(1.15, 1.35)
        )
        sigma, origin = _SPEED_SIGMA * speed, "it holds that on its pitot"
    else:
        yield Fact("autopilot.approach_speed", speed, "m/s", f"{target}")
        sigma, origin = _UNMEASURED_SPEED_SIGMA * speed, "wide, since it uses no pitot"
    yield Fact("autopilot.approach_speed_sigma", sigma, "m/s", origin)
    yield Fact("autopilot.headwind_share", 0, "", "PX4 adds none")
    sink = min(read("FW_T_SINK_R_SP"), read("FW_T_SINK_MAX"), key=lambda each: each.value)
    yield Fact("autopilot.max_sink", sink.value, "m/s", f"{sink}")
    yield from _flare(read, speed)


def _flare(read: Reader, speed: float) -> Iterator[Fact]:
    yield from flare_facts(speed, *map(read, ("FW_LND_FLALT", "FW_LND_FL_TIME", "FW_LND_FL_SINK")))
    lag = read("FW_T_ALT_TC")
    yield Fact("autopilot.aim_offset", _RIDES_HIGH * lag.value * speed, "m", f"it lags by {lag}")


def _loops(read: Reader) -> Iterator[Fact]:
    height, track, pitch, bank = map(read, ("FW_T_ALT_TC", "NPFG_PERIOD", "FW_P_TC", "FW_R_LIM"))
    yield Fact("autopilot.height_lag", height.value, "s", f"{height}")
    yield Fact("autopilot.track_lag", _TRACK_LAG * track.value, "s", f"from {track}")
    yield Fact("autopilot.track_noise", 1, "m", "usual for PX4")
    yield Fact("autopilot.attitude_lag", max(pitch.value, 0.2), "s", f"{pitch}")
    yield Fact("autopilot.max_bank", min(bank.value, _STEEPEST_BANK), "deg", f"{bank}")


def _sensors(read: Reader) -> Iterator[Fact]:
    use, source, throttle = map(read, ("FW_LND_USETER", "EKF2_HGT_REF", "FW_THR_MAX"))
    yield Fact(
        "autopilot.altimeter_use", _ALTIMETER_USES[int(use.value)], "", f"{use}", use.allows()
    )
    followed = "gps" if source.value == _GPS else "barometer"
    yield Fact("navigation.autopilot.height_source", followed, "", f"{source}", source.allows())
    yield Fact(
        "navigation.thrust.max_throttle", throttle.value, "", f"{throttle}", throttle.allows(1.15)
    )


PX4 = Autopilot("PX4", _KNOWN, _facts)
