import json
import math

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import norm

from avionics.rare.noise import Noise
from hil.batch.executor import Executor
from hil.studies.cases import load_case
from hil.studies.touchdown.case import TouchdownCase
from hil.studies.touchdown.criteria import CRITERIA
from hil.studies.touchdown.landings import Input, Landings
from hil.studies.touchdown.study import Check, Point, Row, run_study
from hil.studies.touchdown.walk import walk
from interfaces.errors import InputError
from tests.hil.command import minima


def mumms(**changes):
    return load_case(TouchdownCase, "touchdown", None, changes)


def landings_of(**changes):
    case = mumms(**changes)
    return Landings(case, case.load_profile())


def flown(landings, count, seed=0):
    generator = np.random.default_rng(seed)
    return landings.fly(generator.standard_normal((landings.dim, count), np.float32).T)


def test_one_walk_gives_the_whole_normal_tail():
    def severities(normal):
        return normal.sum(axis=1, keepdims=True) / math.sqrt(20)

    walks = [walk(severities, 20, 500, 6, (seed,))[0] for seed in range(30)]
    for chance in (0.3, 1e-3, 1e-7):
        mean = np.mean([each.exceedance(norm.isf(chance)) for each in walks])
        assert mean == pytest.approx(chance, rel=0.35)


def test_the_inputs_have_the_papers_bounds():
    normal = np.outer(np.ones(len(Input)), [-8, 8])
    drawn = landings_of().inputs(normal)[: Input.VERTICAL_GUST + 1]
    wind, gust = [-2.572, 2.572], [[-500, 500], [1, 250], [-2, 2]]
    expected = [wind, wind, [0, 0.2], [-0.3048, 0.3048], *gust, *gust]
    assert drawn == pytest.approx(np.array(expected), abs=1e-3)


def test_an_altimeter_that_reads_high_lands_short_by_the_glide_paths_geometry():
    def touchdown(bias):
        landings = landings_of(
            disturbances={"altimeter_bias": [bias, bias], "ground_effect": [0, 0]},
            profile_changes={"autopilot": {"flare_height": 0.01, "idle_height": 0}},
        )
        return landings.fly(np.zeros((1, landings.dim))).position.along[0]

    assert touchdown(1) - touchdown(2) == pytest.approx(1 / math.tan(math.radians(3)), rel=0.05)


def test_turbulence_grows_with_each_landings_own_wind():
    no_scatter = {f"touchdown_{name}_sigma": 0 for name in ("along", "right", "sink")}

    def spread(wind):
        fixed = {"mean": wind, "sigma": 1e-3, "most": 7}
        landings = landings_of(
            disturbances={"tailwind": {"most": 1e-3}, "crosswind": fixed, "gust_amplitude": [0, 0]},
            profile_changes={"autopilot": {"track_noise": 0, **no_scatter}},
        )
        return flown(landings, 512).position.right.std()

    # In a stronger crosswind the spread grows faster than the gusts do.
    assert spread(4) / spread(2) == pytest.approx(2, rel=0.1)


def test_the_command_meets_plain_counting(tmp_path):
    case, report = tmp_path / "mine.toml", tmp_path / "report.html"
    case.write_text(
        'extends = "touchdown"\nsamples = 500\nrepeats = 8\ntarget = 1e-3\nlimits.long = "280 m"'
    )
    options = ["--only", "long", "--workers", "1", "--check", "--json", "--report", str(report)]
    result = minima("study", "touchdown", case, *options)
    long = json.loads(result.stdout)["limits"]["long"]
    along = flown(landings_of(), 10_000).position.along
    assert (result.exit_code, long["result"]) == (1, "fail")
    assert long["at_limit"]["probability"] == pytest.approx(np.mean(along > 280), rel=0.25)
    assert long["curve"][-1]["probability"] == pytest.approx(1e-4, rel=0.1)
    assert long["worst_cases"][0]["input"] == "vertical_gust"
    assert long["worst_cases"][0]["range"][0] > 0  # an updraught
    assert "Limits broken more often than 0.001: long" in report.read_text()


@pytest.mark.parametrize(
    ("subset", "auto", "verdict"),
    [
        (2e-7, Check(2e-7, 0.1, 4e-7, True), "pass"),
        (8e-7, Check(8e-7, 0.1, 1.6e-6, True), "undecided"),
        (2e-7, Check(5e-6, 0.1, 1e-5, True), "fail"),
        (2e-7, Check(5e-6, 0.5, 1e-3, False), "undecided"),
        (9e-7, Check(1e-8, 0.1, 2e-8, True), "undecided"),
        (6e-7, Check(2e-7, 0.5, 1e-3, False), "undecided"),
        (1e-4, Check(2e-7, 0.1, 4e-7, True), "fail"),
    ],
)
def test_a_pass_needs_both_methods(subset, auto, verdict):
    point = Point(1.0, subset, 0.2 * subset, 1.0)
    assert Row(CRITERIA[0], [point], point, auto, point, auto, []).verdict(1e-6) == verdict


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": {"short": 500}}, "short must be before"),
        ({"disturbances": {"gust_width": [9, 1]}}, "lower end first"),
        ({"disturbances": {"crosswind": {"most": "50 kt"}}}, "too strong"),
        ({"start_height": 300}, "lower start_height"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        landings_of(**changes)


@pytest.mark.validate
@pytest.mark.parametrize("key", [each.key for each in CRITERIA if each.key != "bank"])
def test_the_two_methods_agree(key):
    (row,) = run_study(mumms(), 0, Executor(), key).rows
    assert row.agrees


@pytest.mark.validate
def test_counting_bears_out_subset_simulation_on_bank():
    # Plain flights from the corner where the failures are. It and its mirror give a lower bound.
    (row,) = run_study(mumms(), 0, Executor(), "bank").rows
    corner = {
        Input.CROSSWIND: (0, 0.25),
        Input.SIDE_GUST: (0, 0.3),
        Input.SIDE_GUST_POSITION: (0.5, 0.95),
    }
    landings, generator = landings_of(), np.random.default_rng(0)
    noise, hits, batches = Noise(0, landings.dim, single=True), 0, 10_000
    for _ in range(batches):
        normal = noise.draw(256)
        for which, span in corner.items():
            normal[:, which] = ndtri(generator.uniform(*span, 256))
        hits += np.count_nonzero(abs(landings.fly(normal).attitude.roll) >= row.at_target.severity)
    counted = 2 * math.prod(high - low for low, high in corner.values()) * hits / (256 * batches)
    print(hits, counted, row.at_target, row.check_at_target, row.at_limit, row.check_at_limit)
    assert row.at_target.probability == pytest.approx(counted, abs=3 * row.at_target.error)
