"""The monitors that a profile's figures leave unable to see their fault."""

from avionics.assessment import ProcessorSettings
from avionics.navigation.air_data.estimator import FLYING
from avionics.navigation.air_data.thrust import INTERVAL, ThrustMonitor
from avionics.units import DEGREE, GRAVITY

_PATIENCE = 10.0  # s of full throttle with no thrust
_PUSH_VARIANCE = 0.15  # (m/s²)², as navigation usually measures it
_EVIDENT = 3.0  # times its noise, from which a sensor's error shows
_SLOPE = 3 * DEGREE


def blind_spots(settings: ProcessorSettings) -> dict[str, str]:
    """By the key that is to blame: what it hides."""
    navigation, autopilot, limits = settings.navigation, settings.autopilot, settings.landing.limits
    blind = {}
    if FLYING * navigation.thrust.approach_speed > autopilot.approach_speed:
        blind["navigation.thrust.approach_speed"] = (
            "is so high that the pitot, the wind and the motor go unwatched on final"
        )
    elif not _sees_a_dead_motor(settings):
        blind["navigation.thrust"] = (
            "leaves a dead motor unseen: assured_share × full_thrust is too little for model_sigma"
        )
    if settings.landing.unmodelled_rate == 0:
        blind["landing.failures.unmodelled_rate"] = "is 0, so a stuck surface goes unseen"
    harmful_height = _SLOPE * (limits.short + limits.long) / 2
    spare_speed = autopilot.approach_speed - settings.aircraft.stall_speed
    for key, noise, harmful in (
        ("gps.horizontal_noise", navigation.gps.horizontal_noise, limits.off_centre),
        ("barometer.noise", navigation.barometer.noise, harmful_height),
        ("altimeter.noise", navigation.altimeter.noise, harmful_height),
        ("air.airspeed_noise", navigation.air.airspeed_noise, spare_speed),
    ):
        if _EVIDENT * noise > harmful:
            blind[f"navigation.{key}"] = "hides an error of that sensor that would spoil a landing"
    return blind


def _sees_a_dead_motor(settings: ProcessorSettings) -> bool:
    """Try the monitor on one."""
    engine = settings.navigation.thrust
    monitor = ThrustMonitor(settings.navigation, settings.aircraft.engines)
    push = -GRAVITY / engine.glide_ratio
    for _ in range(round(_PATIENCE / INTERVAL)):
        monitor.update(INTERVAL, push, _PUSH_VARIANCE, 1.0, engine.approach_speed, 1.0)
    return monitor.loss()[0] > 0.5
