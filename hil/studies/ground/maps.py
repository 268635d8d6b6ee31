"""A study's crashes, counted in square cells (Vettorato Eq 5.9, 5.12 and 5.13)."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Ints
from hil.output.files import check_writable
from hil.studies.ground.study import Study
from interfaces.errors import InputError

LAYERS = {
    "crash-density": "probability per m² of coming down here, given a crash",
    "individual-risk": "probability per flight that an unsheltered person here is killed",
    "collective-risk": "fatalities per flight hour in this cell",
}
_ENOUGH_CRASHES = 150  # in a cell, for a peak that is more than noise
_BLOCK = 256  # cells a side, in a GeoTIFF
_MAX_BLOCKS = 4_000_000


class Cells(NamedTuple):
    """Only those that were hit, counted from the south-west corner of the study's overview."""

    rows: Ints
    columns: Ints
    crashes: Ints
    layers: dict[str, Floats]


class Peak(NamedTuple):
    """The highest individual risk per flight."""

    risk: float
    error: float
    cell: float  # the side of the square that it is the mean of
    latitude_deg: float
    longitude_deg: float


def cells_of(study: Study, cell: float) -> Cells:
    crashes, corner = study.crashes, study.overview
    down, total = np.isfinite(crashes.east + crashes.north), len(crashes.east)
    rows = ((crashes.north[down] - corner.south) // cell).astype(np.int64)
    columns = ((crashes.east[down] - corner.west) // cell).astype(np.int64)
    width = int(columns.max()) + 1
    numbers, places, counts = np.unique(
        rows * width + columns, return_inverse=True, return_counts=True
    )
    harm = np.bincount(places, (crashes.area * crashes.fatality)[down])
    values = (
        counts / total / cell**2,
        study.crash_probability * harm / total / cell**2,
        np.bincount(places, study.risks[down]) / total,
    )
    return Cells(*np.divmod(numbers, width), counts, dict(zip(LAYERS, values, strict=True)))


def peak_of(study: Study, cell: float) -> Peak:
    """The cell is doubled until the highest one holds enough crashes."""
    while True:
        cells = cells_of(study, cell)
        risks = cells.layers["individual-risk"]
        top = int(risks.argmax())
        if cells.crashes[top] >= _ENOUGH_CRASHES or len(risks) == 1:
            break
        cell *= 2
    east = study.overview.west + (cells.columns[top] + 0.5) * cell
    north = study.overview.south + (cells.rows[top] + 0.5) * cell
    longitude, latitude = study.plan.map(east, north, inverse=True)
    risk = float(risks[top])
    return Peak(risk, risk / math.sqrt(cells.crashes[top]), cell, latitude, longitude)


def prepare_folder(folder: Path, population: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot keep maps there: {error.strerror}") from None
    for name in LAYERS:
        check_writable(path := folder / f"{name}.tif", ".tif")
        if path.resolve() == population.resolve():
            raise InputError(f"{path}: a map would overwrite the population")


def write_maps(folder: Path, study: Study, cell: float) -> None:
    """Only blocks with a crash are stored, so a long route costs little."""
    import rasterio

    cells = cells_of(study, cell)
    height, width = int(cells.rows.max()) + 1, int(cells.columns.max()) + 1
    if height * width > _MAX_BLOCKS * _BLOCK**2:
        raise InputError(f"a map of {width:,} by {height:,} cells is too large; raise --cell")
    rows, columns = height - 1 - cells.rows, cells.columns
    blocks = rows // _BLOCK * width + columns // _BLOCK
    order = np.argsort(blocks, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
    north = study.overview.south + height * cell
    placing = rasterio.Affine(cell, 0, study.overview.west, 0, -cell, north)
    grid = (width, height, 1, study.plan.map.crs.to_wkt(), placing, "float32")
    layout = {"tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK, "sparse_ok": True}
    for name, values in cells.layers.items():
        path = folder / f"{name}.tif"
        try:
            with rasterio.open(path, "w", "GTiff", *grid, compress="deflate", **layout) as file:
                file.set_band_description(1, LAYERS[name])
                for group in groups:
                    top, left = (int(v[group[0]]) // _BLOCK * _BLOCK for v in (rows, columns))
                    bottom, right = min(top + _BLOCK, height), min(left + _BLOCK, width)
                    block = np.zeros((bottom - top, right - left), np.float32)
                    block[rows[group] - top, columns[group] - left] = values[group]
                    file.write(block, 1, window=((top, bottom), (left, right)))
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{path}: {error}") from None
