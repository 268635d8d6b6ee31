"""The landing point and glide path, and the runway frame that they define."""

import math
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import LandingPlan
from avionics.landing.settings import RunwaySettings


@dataclass(frozen=True, slots=True)
class Runway:
    landing_point: GeoPoint
    origin: Floats  # east and north of the landing point in the local frame
    course: float  # in the local frame
    slope: float  # tangent of the glide path that the autopilot flies

    @property
    def rotation(self) -> Floats:
        return runway_rotation(self.course)

    def offset(self, position: Floats) -> tuple[float, float]:
        """Along and right of the landing point."""
        east, north = position.item(0) - self.origin.item(0), position.item(1) - self.origin.item(1)
        sin, cos = math.sin(self.course), math.cos(self.course)
        return sin * east + cos * north, cos * east - sin * north


def runway_rotation(course: float) -> Floats:
    """From east and north to along and right."""
    sin, cos = math.sin(course), math.cos(course)
    return np.array([[sin, cos], [cos, -sin]])


def planned_runway(plan: LandingPlan, frame: LocalFrame, aim_offset: float) -> Runway | None:
    """None unless the plan has a straight final that descends to its aim point."""
    if plan.landing_point is None or plan.final_fix is None:
        return None
    origin = frame.position(plan.landing_point)
    east, north, climb = origin - frame.position(plan.final_fix)
    run = math.hypot(east, north) + aim_offset
    if not 0 < -climb < run:
        return None
    return Runway(plan.landing_point, origin[:2], math.atan2(east, north), float(-climb / run))


def configured_runway(settings: RunwaySettings, frame: LocalFrame) -> Runway:
    point = GeoPoint(settings.latitude_deg, settings.longitude_deg, settings.altitude)
    course = settings.course - frame.convergence(point)
    return Runway(point, frame.position(point)[:2], course, math.tan(settings.slope))
