import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

from interfaces.errors import InputError
from interfaces.population.raster import Raster
from interfaces.profiles import Profile, load_profile
from interfaces.runtime.recorder import Recorder
from interfaces.runtime.recording import Recording
from tests.interfaces.population.rasters import geotiff

HEADER = "ncols 3\nnrows 2\nxllcorner 4.0\nyllcorner 52.0\ncellsize 0.01\nNODATA_value -9999\n"
CENTRES = np.meshgrid([52.015, 52.005], [4.005, 4.015, 4.025], indexing="ij")


def opened(path, unit="per-km2", crs=None):
    return Raster(path, unit, crs, "--crs")


@pytest.mark.parametrize(
    ("crs", "cell"),
    [("EPSG:4326", 0.01), ("EPSG:28992", 100), ("EPSG:3857", 100), ("EPSG:3035", 1000),
     ("ESRI:54009", 250), ("+proj=utm +zone=31 +datum=WGS84 +units=us-ft", 300)],
)  # fmt: skip
def test_counts_become_densities_by_the_true_area_in_any_system(tmp_path, crs, cell):
    transformer = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = transformer.transform(4.4, 51.9)
    values = np.arange(1, 13).reshape(3, 4)
    path = geotiff(tmp_path / "a.tif", values, x - 2.5 * cell, y + 1.5 * cell, cell, crs)
    corners = x + np.array([-0.5, 0.5, 0.5, -0.5]) * cell, y + np.array([-1, -1, 1, 1]) * cell / 2
    outline = transformer.transform(*corners, direction="INVERSE")
    area = abs(Geod(ellps="WGS84").polygon_area_perimeter(*outline)[0])
    places = np.array([51.9, 40.0, np.nan]), np.full(3, 4.4)
    people = opened(path, "per-cell").at(*places)
    assert people.density[0] == pytest.approx(7e6 / area, rel=1e-4)
    assert people.on_map.tolist() == [True, False, False]
    assert np.isnan(people.density[1:]).all()
    assert opened(path).at(*places).density[0] == 7


def test_no_data_is_unknown_whether_declared_or_not(tmp_path):
    values = [[5, 255, -200], [np.nan, 3e38, 0]]
    raster = opened(geotiff(tmp_path / "a.tif", values, 4, 52.02, 0.01, nodata=255))
    people = raster.at(*CENTRES)
    np.testing.assert_array_equal(people.density, [[5, np.nan, np.nan], [np.nan, np.nan, 0]])
    assert people.on_map.all()
    assert "negative" in raster.notes[0]


def test_scaled_south_up_and_across_the_date_line(tmp_path):
    placing = Affine(0.5, 0, 179.5, 0, 0.5, -17)
    path = geotiff(tmp_path / "a.tif", [[1, 2], [3, 4]], 0, 0, 0, transform=placing, dtype="uint8")
    with rasterio.open(path, "r+") as file:
        file.scales = [10]
    people = opened(path).at(np.array([-16.9, -16.1]), np.array([179.9, -179.9]))
    assert people.density.tolist() == [10, 40]


def test_a_national_raster_is_read_by_windows(tmp_path):
    path, size = tmp_path / "a.tif", 60_000  # 14 GB if it were read whole
    placing = Affine(1e-4, 0, 0, 0, -1e-4, 50)
    layout = {"tiled": True, "sparse_ok": True, "bigtiff": "yes"}
    with rasterio.open(
        path, "w", "GTiff", size, size, 1, "EPSG:4326", placing, "float32", **layout
    ) as file:
        file.write(np.full((10, 10), 7, "float32"), 1, window=((50_000, 50_010), (0, 10)))
    tracemalloc.start()
    people = opened(path).at(np.array([49.99, 44.9995, 44.01]), np.array([0.01, 0.0005, 5.99]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert people.density.tolist() == [0, 7, 0]
    assert peak < 20e6


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_projected_grid_needs_its_system_from_a_prj_file_or_an_option(tmp_path, encoding):
    path = tmp_path / "a.asc"
    text = "ncols 1\nnrows 1\nxllcorner 154950\nyllcorner 462950\ncellsize 100\n12\n"
    path.write_text(text, encoding)
    amersfoort = np.array([52.15517]), np.array([5.38721])
    with pytest.raises(InputError, match="no coordinate system; give --crs"):
        opened(path)
    with pytest.raises(InputError, match="not on Earth"):
        opened(path, crs="EPSG:4326")
    with pytest.raises(InputError, match="not a map's coordinate system"):
        opened(path, crs="Dutch")
    assert opened(path, crs="EPSG:28992").at(*amersfoort).density == 12
    path.with_suffix(".prj").write_text(CRS("EPSG:28992").to_wkt("WKT1_ESRI"))
    assert opened(path).at(*amersfoort).density == 12


_WORDS = st.one_of(
    st.floats(0, 1e5).map("{:.3f}".format),
    st.floats(0, 1e5).map("{:.3E}".format),
    st.integers(0, 10**5).map(str),
    st.sampled_from(["-9999", "nan", "NA", "1,5", "*", "1.2.3", "−1", "1e", ".5", "+2", ""]),
)


@given(st.lists(_WORDS, min_size=6, max_size=6), st.sampled_from([" ", "\t", "\n", " \r\n"]))
def test_an_ascii_grid_is_read_as_written_or_refused(tmp_path_factory, words, gap):
    path = tmp_path_factory.getbasetemp() / "grid.asc"
    path.write_text(HEADER + gap.join(words) + "\n")
    try:
        expected = np.array([float(word) for word in words]).reshape(2, 3)
    except ValueError:
        with pytest.raises(InputError, match=r"is not a number|header promises"):
            opened(path)
    else:
        found = opened(path).at(*CENTRES).density
        np.testing.assert_allclose(found, np.where(expected < 0, np.nan, expected))


def test_other_files_are_refused(tmp_path):
    whole = geotiff(tmp_path / "a.tif", np.ones((200, 300)), 4, 52.02, 1e-4).read_bytes()
    for content, message in (
        (b"<VRTDataset/>", "neither a GeoTIFF"),
        (b"", "neither a GeoTIFF"),
        (whole[:2000], "damaged or cut short"),
        ((HEADER + "1 2 3\n4 5").encode(), "holds 5 cells"),
    ):
        (tmp_path / "b").write_bytes(content)
        with pytest.raises(InputError, match=message):
            opened(tmp_path / "b").at(*CENTRES)


def profile_with(folder, keys):
    (folder / "site").mkdir(exist_ok=True)
    (folder / "site" / "base.toml").write_text(f'extends = "small-plane"\n[ground]\n{keys}')
    (folder / "mine.toml").write_text('extends = "site/base.toml"')
    return load_profile(str(folder / "mine.toml"))


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 0.001), ("EPSG:28992", 100)])
def test_a_recording_keeps_the_profiles_area_when_the_file_is_gone(tmp_path, crs, cell):
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(4.0, 52.0)
    values = np.kron(np.arange(400).reshape(20, 20), np.ones((10, 10)))
    path = geotiff(tmp_path / "people.tif", values, x - 100 * cell, y + 100 * cell, cell, crs)
    places = np.random.default_rng(0).uniform((51.98, 3.97), (52.01, 4.02), (2000, 2)).T
    expected = opened(path).at(*places).density
    keys = 'population = "../people.tif"\npopulation_unit = "per-km2"\n'
    profile = profile_with(tmp_path, keys + "population_area = [51.98, 3.97, 52.01, 4.02]")
    path.unlink()
    recorder = Recorder(tmp_path / "flight.mcap", profile.model_dump_json(), 0)
    recorder.close()
    grid = Profile.model_validate_json(Recording(recorder.path).header["profile"]).ground.population
    found, on_map = grid.density_at(*grid.locate(*places))
    assert on_map.all()
    assert np.mean(found == expected) >= (1 if cell < 1 else 0.96)
    assert grid.cells.density.size < 6000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "set ground.population_unit"),
        ('population_unit = "people"', "per-km2"),
        ('population_unit = "per-cell"', "1,210,000 cells are over"),
        ('population_unit = "per-cell"\npopulation_area = [1, 2, 0, 3]', "south, west"),
        ('population_unit = "per-cell"\npopulation_area = [1, 2, 3, 4]', "covers latitudes 50.9"),
    ],
)
def test_a_profiles_raster_keys_are_checked(tmp_path, keys, message):
    geotiff(tmp_path / "a.tif", np.ones((1100, 1100)), 4, 52, 0.001, dtype="uint8")
    with pytest.raises(InputError, match=message):
        profile_with(tmp_path, f'population = "../a.tif"\n{keys}')


def test_another_aircraft_does_not_get_the_small_planes_figures(tmp_path):
    grid = "population = {latitude_deg = 0, longitude_deg = 0, cell = 100, rows = [[1, nan]]}\n"
    assert profile_with(tmp_path, grid).ground.population.cells.mean == 1
    with pytest.raises(InputError, match="needs this aircraft's mass, length"):
        profile_with(tmp_path, grid + '[aircraft]\nwingspan = "11 m"')


def test_rasterio_is_needed_only_for_a_file(tmp_path):
    (tmp_path / "a.toml").write_text(
        'extends = "small-plane"\nground = {population = "a.tif", population_unit = "per-km2"}'
    )
    script = (
        "import sys; sys.modules['rasterio'] = None\n"
        "from interfaces.profiles import load_profile\n"
        "print(load_profile('small-plane').name); load_profile(sys.argv[1])"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.toml"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.stdout == "small-plane\n"
    assert "[ground]: pip install 'rasterio>=" in run.stderr
