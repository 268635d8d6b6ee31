"""The fitted intervals against the simulators' truth. Run with -s to see the figures."""

import csv
from pathlib import Path

import numpy as np
import pytest

from hil.calibration.calibration import fit
from hil.calibration.checking import coverage_of, trials_of
from hil.calibration.parameters import changed
from hil.calibration.reading import read_records
from hil.calibration.records import Records
from interfaces.profiles import load_profile
from tests.hil.calibration import flights

pytestmark = pytest.mark.validate

SMOOTH = (
    "01_calm",
    "03_go_around",
    "05_adsb_traffic",
    "06_go_around_stages_long",
    "07_avoidance",
    "09_dataflash",
)


def test_fitted_on_30_c172_landings_it_covers_300_others():
    base = load_profile(flights.HANDBOOK)
    seen = (flights.ticks(flights.simulation(base, seed), low) for seed, low in flights.FITTED)
    fitted, trials = changed(base, fit(base, flights.records_of(base, *seen))), []
    for seed in range(2000, 2300):
        flight = flights.simulation(base, seed)
        (landing,) = flights.records_of(base, flights.ticks(flight)).landings
        trials += trials_of(fitted, landing, seed, flights.truth_of(flight))
    coverage = coverage_of(trials)
    print(*coverage, sep="\n")
    assert [each.landings for each in coverage] == [300] * 6
    assert all(0.92 <= each.inside / 300 <= 0.99 for each in coverage)


def test_it_covers_windy_arduplane_landings_that_it_was_not_fitted_on(shared):
    """The shipped profile's landings, with a fifth of the windy ones left out in turn."""
    folder = shared / "data" / "sitl"
    base = load_profile(str(Path(flights.HANDBOOK).with_name("small-plane.toml")))
    smooth = [folder / f"arduplane_{name}.tlog.gz" for name in SMOOTH]
    always = read_records(smooth, base, None, print).landings
    with (folder / "arduplane_truth.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if "_02_wind" in row["file"]]
    landings = read_records([folder / row["file"] for row in rows], base, None, print).landings
    trials = []
    for fold in range(5):
        others = [each for n, each in enumerate(landings) if n % 5 != fold]
        fitted = changed(base, fit(base, Records(others + always)))
        for n in range(fold, 20, 5):
            truth = np.array([rows[n][key] for key in ("along_m", "cross_m", "sink_mps")], float)
            trials += trials_of(fitted, landings[n], n, truth)
    coverage = coverage_of(trials)
    print(*coverage, sep="\n")
    assert [each.landings for each in coverage] == [20] * 6
    assert not any(each.too_low for each in coverage)
