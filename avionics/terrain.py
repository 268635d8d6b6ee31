"""The ground about a runway, as a map has it."""

import math
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import TerrainGrid

_PHASE_IN = 100.0  # m
_ON_THE_EDGE = 1e-6  # of a cell


def bilinear(posts: Any, rows: Floats, columns: Floats) -> Floats:
    """Interpolate a table at fractional indices. It is NaN outside, and next to a NaN."""
    last_row, last_column = posts.shape[0] - 1, posts.shape[1] - 1
    inside = np.abs(2 * rows - last_row) <= last_row + _ON_THE_EDGE
    inside &= np.abs(2 * columns - last_column) <= last_column + _ON_THE_EDGE
    rows, columns = np.where(inside, rows, 0.0), np.where(inside, columns, 0.0)
    row = np.minimum(rows.astype(int), last_row - 1)
    column = np.minimum(columns.astype(int), last_column - 1)
    down, across = rows - row, columns - column
    near = posts[row, column] * (1 - across) + posts[row, column + 1] * across
    far = posts[row + 1, column] * (1 - across) + posts[row + 1, column + 1] * across
    return np.where(inside, near * (1 - down) + far * down, np.nan)


def phased_in(distance: Floats) -> Floats:
    """The weight of a map, from 0 to 1, at a distance from ground that is known to be level."""
    return (distance / _PHASE_IN).clip(0.0, 1.0)


class Relief:
    """How far the ground rises above a landing point, along and right of it.

    The map is tied to its own elevation of the landing point, so its datum does not matter.
    """

    def __init__(
        self, grid: TerrainGrid, landing_point: GeoPoint, course: float, level_radius: float
    ) -> None:
        """`course` is the runway's, true. Within `level_radius` the ground is taken as level."""
        self.course, self.level_radius, self.spacing = course, level_radius, grid.spacing
        elevations = np.array(grid.elevations, np.float32)
        frame = LocalFrame(GeoPoint(grid.latitude_deg, grid.longitude_deg, 0.0))
        east, north, _ = (frame.position(landing_point) / grid.spacing).tolist()
        middle, offset = (np.array(elevations.shape) - 1) / 2, _turned(north, east, grid.course)
        if not np.all(np.abs(offset) <= middle):  # it is the map of another field
            elevations[:], offset = np.nan, (0.0, 0.0)
        self._origin = middle + offset
        self._skew = grid.course - (course - frame.convergence(landing_point))
        corners = 2 * middle * [(0, 0), (0, 1), (1, 0), (1, 1)] - self._origin
        ahead, _ = _turned(corners[:, 0], corners[:, 1], -self._skew)
        self.reach = float(ahead.max()) * grid.spacing  # beyond the landing point

        mapped = float(bilinear(elevations, *self._origin))
        self.datum_error = mapped - landing_point.altitude if math.isfinite(mapped) else 0.0
        # A map that has the field too high, as among trees, may have the hills too low from it.
        self.sigma = math.hypot(grid.sigma, max(self.datum_error, 0.0) / 2)
        self._rises = elevations - np.float32(landing_point.altitude + self.datum_error)
        self._filled = _without_voids(self._rises)

    def rise(self, along: Floats, right: Floats) -> Floats:
        """NaN where it is not known."""
        return bilinear(self._rises, *self._indices(along, right))

    def guess(self, along: Floats, right: Floats) -> Floats:
        """The rise, or else that of the nearest place where it is known."""
        rows, columns = self._indices(along, right)
        height, width = self._filled.shape
        return bilinear(self._filled, rows.clip(0, height - 1), columns.clip(0, width - 1))

    def under_altimeter(self, along: Floats, right: Floats) -> Floats:
        """What an altimeter is expected to read less than the height. In the flare, nothing."""
        share = phased_in(np.hypot(along, right) - self.level_radius)
        return np.asarray(share * self.guess(along, right))

    def _indices(self, along: Floats, right: Floats) -> tuple[Floats, Floats]:
        rows, columns = _turned(along / self.spacing, right / self.spacing, self._skew)
        return rows + self._origin[0], columns + self._origin[1]


def _turned(ahead: Any, right: Any, angle: float) -> tuple[Any, Any]:
    """The same place, on axes that are turned to the right by `angle`."""
    sin, cos = math.sin(angle), math.cos(angle)
    return ahead * cos + right * sin, right * cos - ahead * sin


def _without_voids(rises: Floats) -> Floats:
    voids = np.isnan(rises)
    if voids.all() or not voids.any():
        return np.nan_to_num(rises)
    nearest = distance_transform_edt(voids, return_distances=False, return_indices=True)
    return np.asarray(rises[tuple(nearest)])
