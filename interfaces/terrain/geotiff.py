"""A GeoTIFF of elevations, in any coordinate system."""

import math
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from avionics.arrays import Floats
from avionics.terrain import bilinear
from avionics.units import FOOT
from interfaces.errors import InputError
from interfaces.extras import missing_extra
from interfaces.population.places import coordinate_system, from_degrees
from interfaces.terrain.srtm import possible

_MOST_CELLS = 30_000_000  # 120 MB in memory, where it must be: the loop waits for no disk


class GeoTiff:
    def __init__(self, path: Path) -> None:
        if find_spec("rasterio") is None:
            raise missing_extra(f"{path}: a GeoTIFF", "ground")
        import rasterio

        try:
            with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=64 << 20):
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                with rasterio.open(path.resolve(), driver="GTiff") as file:
                    self._read(file)
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
            cause = str(error.__cause__ or error)[:200]
            raise InputError(f"{path}: it is damaged or cut short: {cause}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _read(self, file: Any) -> None:
        if file.count != 1:
            raise InputError(f"it has {file.count} bands; keep the one with elevations")
        if not file.crs or file.transform.is_identity or not abs(file.transform.determinant) > 0:
            raise InputError("it does not say where on Earth it lies")
        if max(map(math.prod, (file.shape, *file.block_shapes))) > _MOST_CELLS:
            raise InputError(f"it has over {_MOST_CELLS:,} cells; crop it to where you land")
        crs = coordinate_system(file.crs.to_wkt())
        self._from_degrees, self._to_cells = from_degrees(crs.to_2d()), (~file.transform)[:6]
        self._meridian = file.xy(file.height / 2, file.width / 2)[0] if crs.is_geographic else None
        cells = file.read(1, masked=True, out_dtype="float32").filled(np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            cells = (cells * file.scales[0] + file.offsets[0]) * _metres(crs, file.units[0])
        # A cell's value is that of its middle. The rim carries it to the edge, so that tiles meet.
        self._posts = np.pad(possible(cells), 1, "edge")

    def elevations(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        x, y = self._from_degrees.transform(longitude_deg, latitude_deg)
        a, b, c, d, e, f = self._to_cells
        with np.errstate(invalid="ignore"):  # a projection gives infinity beyond its reach
            if self._meridian is not None:
                x = self._meridian + (x - self._meridian + 180) % 360 - 180
            column, row = a * x + b * y + c, d * x + e * y + f
        rows, columns = self._posts.shape
        inside = (row >= 0) & (row <= rows - 2) & (column >= 0) & (column <= columns - 2)
        return np.where(inside, bilinear(self._posts, row + 0.5, column + 0.5), np.nan)


def _metres(crs: CRS, unit: str | None) -> float:
    """In one unit of elevation."""
    for axis in crs.axis_info:
        if axis.direction == "up":
            return float(axis.unit_conversion_factor)
    return FOOT if any(word in (unit or "").lower() for word in ("ft", "foot", "feet")) else 1.0
