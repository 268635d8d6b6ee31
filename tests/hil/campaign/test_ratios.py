import json

import numpy as np
import pytest

from hil.campaign.ratios import Ratio
from interfaces.errors import InputError
from tests.hil.command import minima
from tests.hil.sim.test_encounter_model import TINY


def test_the_interval_covers_the_true_ratio():
    """The event is rarer among the heavy runs, so a plain count would be far off."""
    random, covered = np.random.default_rng(0), 0
    for _ in range(400):
        heavy = random.random(2000) < 0.5
        bottom = random.random(2000) < 0.5
        top = bottom & (random.random(2000) < np.where(heavy, 0.05, 0.4))
        low, high = Ratio.of(np.where(heavy, 9.0, 1.0), top, bottom).interval
        covered += low < 0.9 * 0.05 + 0.1 * 0.4 < high
    assert covered / 400 == pytest.approx(0.95, abs=0.025)


def test_no_events_are_no_proof_and_no_trials_are_no_pass():
    never = Ratio.of([2.0] * 100, [False] * 100, [True] * 100)
    assert (never.value, *never.interval) == pytest.approx((0, 0, 1 - 0.025**0.01))
    assert not Ratio.of([1.0], [False], [False]).check("ratio", 1.0).passed


CAMPAIGN = """kind = "encounters"
cases.blind.traffic.sensors = []
cases.told.traffic.sensors = ["adsb"]
expect.cases.blind.most_well_clear_ratio = 0.5
expect.cases.told.most_well_clear_ratio = 0.5
"""


def test_each_case_has_its_ratios_and_its_target(tmp_path):
    (campaign := tmp_path / "c.toml").write_text(CAMPAIGN)
    (model := tmp_path / "m.txt").write_text(TINY.replace("9 1 3 7", "99 1 30 70"))
    options = ("--model", model, "--runs", 40, "--workers", 1, "--report", tmp_path / "r.html")
    result = minima("hil", "campaign", campaign, *options, "--json")
    score = json.loads(result.stdout)
    blind, told = score["cases"].values()
    assert result.exit_code == 1
    assert [check["passed"] for check in score["checks"]] == [False, True]
    assert blind["weighted"]["well_clear_ratio"]["value"] == 1
    assert blind["baseline"]["weighted"]["well_clear_ratio"]["value"] == 1
    assert blind["weighted"]["alerts"]["value"] == 0 < told["weighted"]["alerts"]["value"]
    assert "intruders from m.txt" in result.stderr
    assert "The simple rule" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (CAMPAIGN, ("--model", "absent.txt"), "cannot read absent.txt"),
        ("runs = 2", ("--model", "absent.txt"), "flies no encounters"),
        (CAMPAIGN + "expect.cases.tlod.most_reversed = 0", (), "there is no case 'tlod'"),
        ("expect.cases.a.most_reversed = 0", (), "only encounters"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, options, words):
    (campaign := tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        minima("hil", "campaign", campaign, *options)


@pytest.mark.validate
def test_the_shipped_campaign_meets_its_targets_on_mits_models(shared):
    folder = shared / "data/public/encounter_models"
    models = [f"--model={folder}/uncor_1200only_{kind}_v1p2.txt" for kind in ("fwse", "rotorcraft")]
    result = minima("hil", "campaign", "encounters", *models, "--runs", 30_000, "--seed", 20)
    print(result.stdout)
    assert result.exit_code == 0
