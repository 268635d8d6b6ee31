"""Follows the landing plan, and gives the processor the terrain under its final and climb-out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.checks.validity import is_usable
from avionics.flight.state import Case
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import Input, LandingPlan, TerrainGrid
from avionics.landing.corridor import LEAST_GRADIENT, TURN_TIME, steady_climb
from avionics.landing.runway import Runway, configured_runway, planned_runway
from interfaces.mavlink.terrain import AutopilotTerrain
from interfaces.profiles import Profile
from interfaces.terrain.files import TerrainFiles

_SPACING = 30.0  # m, where the rows allow
_MOST_ROWS, _MOST_ASIDE = 160, 15
_ASIDE = 0.4  # of the climb-out's length, for the drift in a crosswind
_SHALLOWEST = 0.35  # of the climb's gradient in still air, for a tailwind and a weak climb
_FASTEST = 2.0  # times the approach speed, over the ground
_EARLY = 15.0  # s before the final fix, from which an autopilot may be flying the final
_QUIET = 1.5  # s without news, after which the autopilot has told what it knows


@dataclass(frozen=True, slots=True)
class Site:
    runway: Runway  # in a frame about its landing point
    final: float  # its length, as far as it is assessed

    @property
    def footprint(self) -> tuple[float, ...]:
        """What stays the same when only the plan's altitudes change, as they do with home's."""
        point = self.runway.landing_point
        return point.latitude_deg, point.longitude_deg, self.runway.course, self.final


class TerrainSurvey:
    """Pass every tick's inputs through `update`. Making one reads the profile's terrain files."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._climb_out = profile, _longest_climb_out(profile)
        self._files = TerrainFiles(profile.terrain.file) if profile.terrain.file else None
        self.source = self._files.name if self._files else AutopilotTerrain.name
        self.site = _site(profile, None)
        self.grid: TerrainGrid | None = None  # the last that was given
        self._layout: _Layout | None = None  # None until the site has been looked up
        self._revision = 0
        self._news_time: float | None = None  # of the last that is not yet in the grid

    @property
    def is_learning(self) -> bool:
        """Whether the autopilot may still be answering."""
        return self._news_time is not None

    def update(
        self, now: float, inputs: Sequence[Input], autopilot: AutopilotTerrain | None = None
    ) -> list[Input]:
        """The inputs, and with them a `TerrainGrid` if there is a new one."""
        for item in inputs:
            if isinstance(item, LandingPlan) and is_usable(now, item):
                before, self.site = self.site, _site(self._profile, item)
                if not (before and self.site and before.footprint == self.site.footprint):
                    self._layout = None
        grid = None
        if self.site is None:
            self._news_time = None
        elif self._files:
            grid = None if self._layout else self._sample(now, self._files)
        elif autopilot and self._profile.terrain.from_autopilot:
            grid = self._ask(now, autopilot)
        if grid is None:
            return list(inputs)
        self.grid = grid
        return [*inputs, grid]

    def _ask(self, now: float, autopilot: AutopilotTerrain) -> TerrainGrid | None:
        """Half-told terrain would pass for voids, and an autopilot with none is no source."""
        if autopilot.revision != self._revision or self._layout is None:
            self._revision, self._news_time = autopilot.revision, now
        if self._layout is None:
            self._sample(now, autopilot)  # which tells it what is wanted
        if self._news_time is None or abs(now - self._news_time) < _QUIET:
            return None
        self._news_time = None
        grid = self._sample(now, autopilot) if self._revision else None
        return grid if grid and any(e is not None for row in grid.elevations for e in row) else None

    def _sample(self, now: float, source: TerrainFiles | AutopilotTerrain) -> TerrainGrid:
        assert self.site is not None
        layout = self._layout = self._layout or _Layout(self._profile, self.site, self._climb_out)
        found = source.elevations(layout.latitudes, layout.longitudes).round(1).tolist()
        elevations = tuple(tuple(None if math.isnan(e) else e for e in row) for row in found)
        place = (layout.middle.latitude_deg, layout.middle.longitude_deg)
        sigma = self._profile.terrain.sigma
        return TerrainGrid(now, *place, layout.course, layout.spacing, elevations, sigma)


def _site(profile: Profile, plan: LandingPlan | None) -> Site | None:
    """The runway that the processor will assess: the plan's, or else the profile's."""
    autopilot, fallback = profile.autopilot, profile.landing.runway
    assessed = profile.landing.horizon * autopilot.approach_speed
    if plan and plan.landing_point and plan.final_fix:
        frame = LocalFrame(plan.landing_point)
        if runway := planned_runway(plan, frame, autopilot.aim_offset):
            length = math.hypot(*frame.position(plan.final_fix)[:2])
            return Site(runway, min(length, _FASTEST * assessed))
    if fallback is None:
        return None
    frame = LocalFrame(GeoPoint(fallback.latitude_deg, fallback.longitude_deg, fallback.altitude))
    return Site(configured_runway(fallback, frame), _FASTEST * assessed)


def _longest_climb_out(profile: Profile) -> float:
    autopilot, top = profile.autopilot, profile.decision.climb_out_height
    rate, speed = steady_climb(profile, Case(autopilot.approach_speed), 1.0, top)
    climb = top / max(_SHALLOWEST * rate / speed, LEAST_GRADIENT)
    return float(climb + _FASTEST * speed * (autopilot.recovery_time + TURN_TIME))


class _Layout:
    """The places of a grid that holds a site's final, and any climb-out from it."""

    latitudes: Floats
    longitudes: Floats

    def __init__(self, profile: Profile, site: Site, climb_out: float) -> None:
        ahead = profile.landing.limits.long + climb_out
        behind = site.final + _EARLY * profile.autopilot.approach_speed
        self.spacing = spacing = float(max(_SPACING, (ahead + behind) / (_MOST_ROWS - 2)))
        halves = (ahead + behind) / 2 / spacing, min(_ASIDE * climb_out / spacing, _MOST_ASIDE)
        along, right = (spacing * np.arange(-math.ceil(n), math.ceil(n) + 1) for n in halves)

        runway, about_runway = site.runway, LocalFrame(site.runway.landing_point)
        east, north = runway.rotation.T @ [(ahead - behind) / 2, 0.0]
        self.middle = about_runway.point(np.array([east, north, 0.0]))
        self.course = runway.course + about_runway.convergence(self.middle)
        sin, cos = math.sin(self.course), math.cos(self.course)
        along = along[:, None]
        self.latitudes, self.longitudes = LocalFrame(self.middle).degrees(
            along * sin + right * cos, along * cos - right * sin
        )
