import contextlib
import csv
import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from avionics.units import FOOT
from interfaces.errors import InputError
from interfaces.profiles import load_profile
from interfaces.terrain.files import TerrainFiles
from tests.interfaces.terrain.tiles import plane, tile, written

TILE = tile()
SHARES = np.random.default_rng(0).uniform(0.01, 0.99, (2, 50))


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


GZIPPED, ZIPPED = gzip.compress(TILE, 1), zipped(("srtm/S34W071.hgt", TILE))


def geotiff(path, cells, corner, size, crs="EPSG:4326", **options):
    rasterio = pytest.importorskip("rasterio")
    placing = rasterio.Affine(size, 0, corner[0], 0, -size, corner[1])
    shape = {"height": len(cells), "width": len(cells[0]), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=placing, **shape, **options) as file:
        file.write(np.float32(cells), 1)
    return path


@pytest.mark.parametrize(
    ("name", "content", "corner"),
    [
        ("N47E008.hgt", TILE, (47, 8)),
        ("n00e179.hgt.gz", GZIPPED, (0, 179)),
        ("download.zip", ZIPPED, (-34, -71)),
    ],
    ids=["plain", "gzip", "zip"],
)
def test_a_tile_gives_its_plane_and_nothing_beyond_its_edge(tmp_path, name, content, corner):
    files, places = TerrainFiles([written(tmp_path, content, name)]), SHARES + np.c_[list(corner)]
    assert files.elevations(*places) == pytest.approx(plane(*places))
    assert np.isnan([files.elevations(*(places + step)) for step in (-1, 1)]).all()


def test_a_void_is_unknown_unless_another_file_fills_it(tmp_path):
    holed = written(tmp_path, tile(lambda north, east: np.where(north > 47.5, np.nan, 300)))
    whole, places = written(tmp_path, TILE, "N47E008.v2.hgt"), (np.r_[47.2, 47.7], np.r_[8.5, 8.5])
    assert TerrainFiles([holed]).elevations(*places) == pytest.approx([300, np.nan], nan_ok=True)
    assert TerrainFiles([holed, whole]).elevations(*places) == pytest.approx([300, 2140])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("N47E008.hgt", TILE[:-2], "whole SRTM tile"),
        ("hills.hgt", TILE, "must give its corner"),
        ("N47E008.hgt.gz", GZIPPED[:5000], "cut short"),
        ("N47E008.hgt.gz", gzip.compress(bytes(10**7), 1) * 300, "whole SRTM tile"),
        ("two.zip", zipped(("a.hgt", b""), ("b.hgt", b"")), "holds 2 .hgt files"),
        ("a.zip", zipped(("a.hgt", b""), method=zipfile.ZIP_BZIP2), "unzip it first"),
        ("a.tif", b"II*\0" + bytes(100), "damaged|needs the extra"),
    ],
    ids=["short", "unnamed", "cut", "3 GB", "two", "bzip2", "tiff"],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, content, words):
    with pytest.raises(InputError, match=f"{name}: .*({words})"):
        TerrainFiles([written(tmp_path, content, name)])


@settings(max_examples=30)
@given(st.sampled_from([GZIPPED, ZIPPED]), st.integers(-120, 60), st.integers(1, 255))
def test_a_damaged_archive_is_refused_or_read_right(tmp_path_factory, content, position, flip):
    damaged = bytearray(content)
    damaged[position] ^= flip
    path = written(tmp_path_factory.getbasetemp(), damaged, "S34W071.hgt.packed")
    places = SHARES + np.c_[[-34, -71]]
    with contextlib.suppress(InputError):
        assert TerrainFiles([path]).elevations(*places) == pytest.approx(plane(*places))


@pytest.mark.parametrize(("crs", "metres"), [("EPSG:32618", 1), ("EPSG:32618+8228", FOOT)])
def test_a_projected_geotiff_gives_its_plane_in_metres(tmp_path, crs, metres):
    east, south = np.meshgrid(*[15 + 30 * np.arange(20.0)] * 2)
    cells = 200 + 0.1 * east + 0.3 * south
    cells[-3:, -3:] = 0
    path = geotiff(tmp_path / "a.tif", cells, (600_000, 4_900_000), 30, crs, nodata=0)
    east, south = np.r_[100.0, 333, 570, -20], np.r_[410.0, 20, 570, 100]
    degrees = Transformer.from_crs(32618, 4326).transform(600_000 + east, 4_900_000 - south)
    expected = metres * (200 + 0.1 * east + 0.3 * south) * [1, 1, np.nan, np.nan]
    assert TerrainFiles([path]).elevations(*degrees) == pytest.approx(expected, nan_ok=True)


def test_geotiffs_that_meet_leave_no_gap(tmp_path):
    paths = [geotiff(tmp_path / f"{x}.tif", np.full((4, 4), x), (x, 1), 0.25) for x in (179, 180)]
    found = TerrainFiles(paths).elevations(np.full(3, 0.5), np.r_[179.99, -179.99, -178.9])
    assert found == pytest.approx([179, 180, np.nan], nan_ok=True)


def test_a_geotiff_too_large_to_hold_is_refused_unread(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-5, 0, 8, 0, -1e-5, 47)}
    size = {"height": 40_000, "width": 40_000, "count": 1, "dtype": "int16"}
    rasterio.open(tmp_path / "a.tif", "w", sparse_ok=True, tiled=True, **place, **size).close()
    with pytest.raises(InputError, match="crop it"):
        TerrainFiles([tmp_path / "a.tif"])


def test_a_profile_names_its_files_from_where_it_lies(tmp_path):
    text = b'extends = "small-plane"\nterrain.file = ["a.hgt", "maps/b.tif"]'
    profile = load_profile(str(written(tmp_path, text, "mine.toml")))
    assert profile.terrain.file == (tmp_path / "a.hgt", tmp_path / "maps/b.tif")
    with pytest.raises(InputError, match=r"a\.hgt: No such file"):
        TerrainFiles(profile.terrain.file)


def test_the_real_tile_reads_as_gdal_reads_it(shared, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    packed = shared / "data/public/terrain/N44W072.hgt.gz"
    with rasterio.open(written(tmp_path, gzip.decompress(packed.read_bytes()), "N44W072.hgt")) as f:
        cells, (rows, columns) = f.read(1), (SHARES * 1200).astype(int)
        longitudes, latitudes = map(np.array, f.xy(rows, columns))
        copy = geotiff(tmp_path / "copy.tif", cells, (f.bounds.left, f.bounds.top), f.res[0])
    for path in (packed, copy):
        found = TerrainFiles([path]).elevations(latitudes, longitudes)
        assert found == pytest.approx(cells[rows, columns], abs=1e-3)


def test_the_real_tile_has_the_surveyed_runways_within_the_default_sigma(shared):
    folder = shared / "data/public/terrain"
    rows = list(csv.DictReader((folder / "runways_N44W072.csv").read_text().splitlines()))
    keys = ("latitude_deg", "longitude_deg", "elevation_ft")
    ends = [[row[f"{end}_{key}"] for key in keys] for row in rows for end in ("le", "he")]
    latitudes, longitudes, feet = np.array([end for end in ends if end[2]], float).T
    errors = TerrainFiles([folder / "N44W072.hgt.gz"]).elevations(latitudes, longitudes)
    errors -= feet * FOOT
    assert len(errors) == 4
    assert np.sqrt(np.mean(errors**2)) < load_profile("small-plane").terrain.sigma
