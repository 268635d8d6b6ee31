"""Each fact of a profile stands once, under `aircraft` or `autopilot`, and is shared from there.

A key that another section gives for itself still stands.
"""

from typing import TypeVar

from avionics.flight.settings import AircraftSettings, AutopilotSettings
from avionics.ground import GroundSettings
from avionics.navigation import NavigationSettings
from avionics.settings import Settings
from avionics.units import GRAVITY

Section = TypeVar("Section", bound=Settings)

_DRAG_DOUBT = 0.25  # the error of thrust less drag, as a share of the drag
_GLIDE_RATIOS = (1.01, 70.0)  # that both sections allow


def navigation_for(
    aircraft: AircraftSettings, autopilot: AutopilotSettings, given: NavigationSettings
) -> NavigationSettings:
    drag = aircraft.drag_at(autopilot.approach_speed)
    thrust = _filled(
        given.thrust,
        full_thrust=aircraft.full_thrust,
        glide_ratio=_allowed(GRAVITY / drag),
        parasite_share=1 / (1 + (aircraft.best_glide_speed / autopilot.approach_speed) ** 4),
        approach_speed=autopilot.approach_speed,
        spool_time=aircraft.engine_lag,
        model_sigma=_DRAG_DOUBT * drag,
    )
    return given.model_copy(update={"thrust": thrust})


def ground_for(aircraft: AircraftSettings, given: GroundSettings) -> GroundSettings:
    return _filled(
        given,
        wingspan=aircraft.wingspan,
        stall_speed=min(max(aircraft.stall_speed, 1.0), given.cruise_speed),
        glide_ratio=_allowed(aircraft.best_glide_ratio),
    )


def _filled(section: Section, **facts: float) -> Section:
    unset = {key: value for key, value in facts.items() if key not in section.model_fields_set}
    return section.model_copy(update=unset)


def _allowed(glide_ratio: float) -> float:
    return min(max(glide_ratio, _GLIDE_RATIOS[0]), _GLIDE_RATIOS[1])
