"""A GeoTIFF or ESRI ASCII grid of people, read a window at a time."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pyproj import CRS
from pyproj.enums import TransformDirection

from avionics.arrays import Floats, Ints
from avionics.ground.population import DENSEST, metres_per_degree
from interfaces.errors import InputError
from interfaces.population.esri import checked_grid, is_ascii_grid
from interfaces.population.places import (
    Area,
    People,
    coordinate_system,
    from_degrees,
    require_rasterio,
)

Unit = Literal["per-km2", "per-cell"]

_WINDOW = 1024  # cells a side
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_EDGE_POINTS = 33


class Raster:
    def __init__(self, path: Path, unit: Unit, crs: str | None, crs_option: str) -> None:
        """`crs_option` is how the user would give `crs`."""
        require_rasterio()
        self.path, self._unit = path, unit
        self.notes: list[str] = []
        head = read_head(path)
        self._driver = _driver(path, head)
        self._recoded = checked_grid(path, head) if self._driver == "AAIGrid" else None
        with self._opened() as file:
            self.shape: tuple[int, int] = file.shape
            self._placing = np.reshape(file.transform[:6], (2, 3))
            if file.count != 1:
                raise InputError(f"{path}: it has {file.count} bands; keep the one with people")
            if file.transform.is_identity or not abs(file.transform.determinant) > 0:
                raise InputError(f"{path}: it does not say where on Earth it lies")
            own = file.crs.to_wkt() if file.crs else None
        if self._recoded and (sidecar := path.with_suffix(".prj")).is_file():
            own = read_head(sidecar).decode(errors="replace")
        self._crs = self._system(crs or own, crs_option)
        self._transformer = from_degrees(self._crs)
        self.area = self._extent(crs_option)

    def at(self, latitude_deg: Floats, longitude_deg: Floats) -> People:
        rows, columns = self._cells(latitude_deg, longitude_deg)
        on_map = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        numbers = rows[on_map].astype(np.int64) * self.shape[1] + columns[on_map].astype(np.int64)
        wanted, places = np.unique(numbers, return_inverse=True)
        density = np.full(on_map.shape, np.nan)
        density[on_map] = self._densities(*np.divmod(wanted, self.shape[1]))[places]
        return People(density, on_map)

    @property
    def is_aligned(self) -> bool:
        """Whether its cells are bounded by parallels and meridians."""
        return self._crs.is_geographic and not (self._placing[0, 1] or self._placing[1, 0])

    def degrees(self, rows: Any, columns: Any) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of places given in cells from the first corner."""
        x, y = (across * columns + down * rows + origin for across, down, origin in self._placing)
        back = TransformDirection.INVERSE
        longitude, latitude = self._transformer.transform(x, y, direction=back)
        return latitude, longitude

    def cell_sides(self, rows: Any, columns: Any) -> tuple[Floats, Floats]:
        """The two sides of cells, each as metres east and north."""

        def side(start: tuple[Floats, Floats], end: tuple[Floats, Floats]) -> Floats:
            north, east = metres_per_degree((start[0] + end[0]) / 2)
            turn = (end[1] - start[1] + 180) % 360 - 180
            return np.array([east * turn, north * (end[0] - start[0])])

        return (
            side(self.degrees(rows, columns + 0.5), self.degrees(rows + 1, columns + 0.5)),
            side(self.degrees(rows + 0.5, columns), self.degrees(rows + 0.5, columns + 1)),
        )

    def _cells(self, latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats]:
        x, y = self._transformer.transform(longitude_deg, latitude_deg)
        with np.errstate(invalid="ignore"):  # a projection gives infinity beyond its reach
            if self._crs.is_geographic:  # it may run from 0 to 360, or across 180
                centre = self._placing[0] @ (self.shape[1] / 2, self.shape[0] / 2, 1)
                x = centre + (x - centre + 180) % 360 - 180
            x, y = x - self._placing[0, 2], y - self._placing[1, 2]
            columns, rows = (a * x + b * y for a, b in np.linalg.inv(self._placing[:, :2]))
        return rows, columns

    def _densities(self, rows: Ints, columns: Ints) -> Floats:
        values = self._values(rows, columns)
        if self._unit == "per-cell":
            some = values > 0
            down, across = self.cell_sides(rows[some], columns[some])
            values[some] *= 1e6 / np.abs(down[0] * across[1] - down[1] * across[0])
        impossible = (values < 0) | (values > DENSEST)
        note = "Cells with a negative or impossibly large value count as having no data."
        if impossible.any() and note not in self.notes:
            self.notes.append(note)
        return np.where(impossible, np.nan, values)

    def _values(self, rows: Ints, columns: Ints) -> Floats:
        values = np.empty(len(rows))
        windows = rows // _WINDOW * self.shape[1] + columns // _WINDOW
        order = np.argsort(windows, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(windows[order])) + 1) if len(rows) else []
        with self._opened() as file, np.errstate(all="ignore"):
            for group in groups:
                down, across = rows[group], columns[group]
                top, left = int(down.min()), int(across.min())
                window = ((top, int(down.max()) + 1), (left, int(across.max()) + 1))
                found = file.read(1, window=window, masked=True)[down - top, across - left]
                values[group] = found.astype(float).filled(np.nan)
            return np.asarray(values * file.scales[0] + file.offsets[0])

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import rasterio

        # GDAL would cache a twentieth of the memory, and clip an ASCII 1e31 to an integer.
        options = rasterio.Env(GDAL_CACHEMAX=64 << 20, AAIGRID_DATATYPE="Float64")
        try:
            with warnings.catch_warnings(), options:
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                source = io.BytesIO(self._recoded) if self._recoded else self.path.resolve()
                with rasterio.open(source, driver=self._driver) as file:
                    yield file
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
            cause = str(error.__cause__ or error)[:200]
            raise InputError(f"{self.path}: it is damaged or cut short: {cause}") from None

    def _system(self, name: str | None, option: str) -> CRS:
        if name is None:
            height, width = self.shape
            x, y = self._placing @ [(0, width), (0, height), (1, 1)]
            in_degrees = np.abs(x).max() <= 361 and np.abs(y).max() <= 91
            if not (in_degrees and np.abs(self._placing[:, :2]).max() < 1):
                raise InputError(
                    f"{self.path}: it names no coordinate system; give {option}, such as EPSG:28992"
                )
            self.notes.append("The raster names no coordinate system, and is read as WGS 84.")
        try:
            return coordinate_system(name or "EPSG:4326")
        except InputError as error:
            raise InputError(f"{self.path}: {error}; give {option}") from None

    def _extent(self, option: str) -> Area:
        lattice = np.meshgrid(*(np.linspace(0, size, _EDGE_POINTS) for size in self.shape))
        latitude, longitude = self.degrees(*lattice)
        found = (np.abs(latitude) <= 91) & np.isfinite(longitude)
        if not found.any():
            raise InputError(f"{self.path}: in {self._crs.name} it is not on Earth; give {option}")
        latitude, longitude = latitude[found], longitude[found]
        if np.ptp(longitude % 360) < np.ptp(longitude) - 1 and np.ptp(longitude % 360) < 180:
            longitude = longitude % 360
        return Area(*map(float, (latitude.min(), longitude.min(), latitude.max(), longitude.max())))


def read_head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a regular file")
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _driver(path: Path, head: bytes) -> str:
    """Only these two: some of GDAL's other formats fetch whatever their text names."""
    if head.startswith(TIFF_MARKS):
        return "GTiff"
    if not is_ascii_grid(head):
        raise InputError(f"{path}: neither a GeoTIFF nor an ESRI ASCII grid")
    return "AAIGrid"
