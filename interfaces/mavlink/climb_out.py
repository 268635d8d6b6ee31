"""The height to which ArduPlane is told to climb in a go-around."""

from interfaces.mavlink.mission import NoApproachError, planned_abort_height
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.vehicle import Vehicle

AUTOPILOTS_OWN = 0.0  # as the command's height

_ABOVE_RANGEFINDER = 15.0  # m
_MAX_RAISED_ABORT = 120.0  # m; the usual ceiling of unmanned flight


def abort_height(settings: LinkSettings, rangefinder_range: float | None) -> float:
    """The least climb above the landing point.

    A climb-out that ends in the rangefinder's range makes ArduPlane's next approach steep.
    """
    clear = (rangefinder_range or 0.0) + _ABOVE_RANGEFINDER
    return (
        max(settings.abort_height, clear) if clear <= _MAX_RAISED_ABORT else settings.abort_height
    )


def commanded_height(
    vehicle: Vehicle, settings: LinkSettings, rangefinder_range: float | None
) -> float:
    """The command's height, above home.

    It replaces the mission's, so it is never less, and is left out unless the mission's is known.
    """
    mission, landing, home = vehicle.mission, vehicle.landing, vehicle.home_altitude
    if not mission or landing is None or home is None:
        return AUTOPILOTS_OWN
    try:
        planned = planned_abort_height(mission, landing, home)
    except NoApproachError:
        return AUTOPILOTS_OWN
    if not mission[landing].params[0] >= 1:  # the last take-off may have been in TAKEOFF mode
        planned = max(planned, vehicle.installation.get("TKOFF_ALT"))
    rise = max(vehicle.landing_point.altitude - home, 0.0) if vehicle.landing_point else 0.0
    return max(abort_height(settings, rangefinder_range) + rise, planned)
