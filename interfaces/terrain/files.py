"""Terrain files, known by their content, as one map."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from avionics.arrays import Floats
from interfaces.errors import InputError
from interfaces.population.raster import TIFF_MARKS, read_head
from interfaces.terrain.geotiff import GeoTiff
from interfaces.terrain.srtm import SrtmTile

_MOST_FILES = 4  # as many as meet at a corner


class TerrainFiles:
    """They are read whole and at once. Raises InputError."""

    def __init__(self, paths: Sequence[Path]) -> None:
        if len(paths) > _MOST_FILES:
            raise InputError(
                f"terrain.file names {len(paths)} files; at most {_MOST_FILES} are read"
            )
        self.name = ", ".join(path.name for path in paths)
        self._tiles = [
            GeoTiff(path) if read_head(path).startswith(TIFF_MARKS) else SrtmTile(path)
            for path in paths
        ]

    def elevations(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        """At any places. NaN where no file knows."""
        found = np.full(np.shape(latitude_deg), np.nan)
        for tile in self._tiles:
            found = np.where(np.isnan(found), tile.elevations(latitude_deg, longitude_deg), found)
        return found
