"""SRTM tiles: a degree square of big-endian elevations, plain, gzipped or zipped."""

import gzip
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from avionics.arrays import Floats
from avionics.terrain import bilinear
from interfaces.errors import InputError

_SIDES = {2 * side**2: side for side in (1201, 3601)}  # by the size in bytes
_LARGEST = max(_SIDES)
_LARGEST_ARCHIVE = 2 * _LARGEST
_CORNER = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)(?!\d)", re.IGNORECASE)
_LOWEST, _HIGHEST = -500.0, 9000.0  # m; there is no land beyond them


def possible(elevations: Floats) -> Floats:
    """The same array, with NaN for the numbers by which files mark their voids."""
    elevations[(elevations < _LOWEST) | (elevations > _HIGHEST)] = np.nan
    return elevations


class SrtmTile:
    def __init__(self, path: Path) -> None:
        name, data = _unpacked(path)
        if len(data) not in _SIDES:
            raise InputError(
                f"{path}: neither a GeoTIFF nor a whole SRTM tile of 1201 or 3601 rows"
            )
        corner = _CORNER.search(name)
        if corner is None or int(corner[2]) > 90 or int(corner[4]) > 180:
            raise InputError(f"{path}: a tile's name must give its corner, as N44W072.hgt does")
        self._south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
        self._west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
        side = _SIDES[len(data)]
        self._posts = possible(np.frombuffer(data, ">i2").reshape(side, side).astype(np.float32))

    def elevations(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        per_degree = len(self._posts) - 1
        east = (longitude_deg - self._west + 180) % 360 - 180
        south = self._south + 1 - latitude_deg
        return bilinear(self._posts, south * per_degree, east * per_degree)


def _unpacked(path: Path) -> tuple[str, bytes]:
    """The tile's name and bytes. No more is unpacked than shows that it is too large."""
    try:
        with path.open("rb") as file:
            mark = file.peek(2)[:2]
            if mark == b"\x1f\x8b":
                return path.name, gzip.GzipFile(fileobj=file).read(_LARGEST + 1)
            if mark != b"PK":
                return path.name, file.read(_LARGEST + 1)
        return _unzipped(path)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: it is damaged or cut short: {error}") from None
    except (RuntimeError, UnicodeError) as error:  # encrypted, or packed in an unknown way
        raise InputError(f"{path}: it cannot be unzipped: {error}") from None


def _unzipped(path: Path) -> tuple[str, bytes]:
    if path.stat().st_size > _LARGEST_ARCHIVE:
        raise InputError(f"{path}: over {_LARGEST_ARCHIVE // 10**6} MB, so not one SRTM tile")
    with zipfile.ZipFile(path) as archive:
        tiles = [each for each in archive.infolist() if each.filename.lower().endswith(".hgt")]
        if len(tiles) != 1:
            raise InputError(f"{path}: it holds {len(tiles)} .hgt files; give it just one")
        # The other methods unpack without a limit, however little is asked for.
        if tiles[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path}: it is not packed with deflate; unzip it first")
        with archive.open(tiles[0]) as file:
            return Path(tiles[0].filename).name, file.read(_LARGEST + 1)
