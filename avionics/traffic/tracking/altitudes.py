"""Reported altitudes on the own ship's datum: converted, or else doubted."""

import math
from typing import NamedTuple

from avionics.geodesy import GeoPoint
from avionics.inputs import AdsbReport, FlightPhase, FlightStatus, GpsFix, Input, LandingPlan
from avionics.navigation.belief import OwnShip
from avionics.traffic.settings import AdsbSettings
from avionics.traffic.tracking.own_ship import clearance

_LOWEST, _HIGHEST = -500.0, 40_000.0  # m; no land is lower, and no aircraft higher
_UNDERGROUND = 60.0  # m; more than errors of altimetry explain
_AIRFIELD_REACH = 10e3  # m within which an airfield's elevation stands for the ground's
_GEOID_SIGMA = 30.0  # m, over the globe


class Altitude(NamedTuple):
    value: float  # NaN if it is unknown
    sigma: float  # of its lasting error
    converted: bool  # otherwise it is on a datum that is not ours


class Altimetry:
    def __init__(self, settings: AdsbSettings) -> None:
        self._settings = settings
        self._geoid_height = settings.geoid_height
        self._airfield: GeoPoint | None = None

    def learn(self, item: Input, own: OwnShip | None) -> None:
        """Where the geoid and the ground are."""
        if isinstance(item, GpsFix):
            if item.geoid_height is not None and self._settings.geoid_height is None:
                self._geoid_height = item.geoid_height
        elif isinstance(item, LandingPlan):
            self._airfield = item.landing_point or self._airfield
        elif isinstance(item, FlightStatus) and item.phase is FlightPhase.ON_GROUND and own:
            self._airfield = own.frame.point(own.position)

    def lowest(self, own: OwnShip) -> float:
        """Under this, an aircraft near us would be in the ground."""
        grounds = [own.position.item(2) - clearance(own)]
        if self._airfield is not None:
            east, north, up = (own.frame.position(self._airfield) - own.position).tolist()
            if math.hypot(east, north) < _AIRFIELD_REACH and up < _UNDERGROUND:
                grounds.append(self._airfield.altitude)
        return min(filter(math.isfinite, grounds), default=-math.inf) - _UNDERGROUND

    def of(self, report: AdsbReport, pressure_offset: float | None) -> Altitude:
        """`pressure_offset` is our altitude less our pressure altitude."""
        offset: float | None = 0.0
        if report.pressure_altitude:
            offset = pressure_offset
        elif report.above_ellipsoid:
            offset = None if self._geoid_height is None else -self._geoid_height
        value = math.nan if report.altitude is None else report.altitude + (offset or 0.0)
        if not _LOWEST <= value <= _HIGHEST:
            value = math.nan
        if offset is not None:
            return Altitude(value, self._settings.altimetry_sigma, converted=True)
        sigma = self._settings.datum_sigma if report.pressure_altitude else _GEOID_SIGMA
        return Altitude(value, sigma, converted=False)
