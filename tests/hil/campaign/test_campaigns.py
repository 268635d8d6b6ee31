import json

import pytest

from hil.campaign.definition import Draws, load_campaign
from hil.campaign.results import Counts
from interfaces.configuration import built_in_names
from interfaces.errors import InputError
from tests.hil.command import figures, minima, written

STUCK = """
[vary]
start_height = "13 m"
lead_in = "1 s"
[cases.sound]
[[cases.stuck.faults]]
kind = "altimeter_stuck"
below = { between = ["10 m", "11 m"] }
[expect]
least_prevented = 1
"""


@pytest.mark.parametrize("name", built_in_names("campaign"))
def test_a_run_follows_from_the_seed_and_its_number(name):
    first, again, other = (Draws(load_campaign(name), seed, {}) for seed in (1, 1, 2))
    assert first.identity() == again.identity() != other.identity()
    assert first.run(7) == again.run(7)
    assert len({first.run(7).seed, first.run(8).seed, other.run(7).seed}) == 3


def test_a_range_is_drawn_in_its_unit(tmp_path):
    text = '[vary]\nwind.crosswind = { between = ["10 kt", "20 kt"], either_sign = true }'
    draws = Draws(load_campaign(str(written(tmp_path / "c.toml", text))), 0, {})
    winds = [draws.run(number).scenario.wind.crosswind for number in range(100)]
    assert 5.14 < min(map(abs, winds)) < 5.5 < 10 < max(map(abs, winds)) < 10.29
    assert 35 < sum(wind > 0 for wind in winds) < 65


def test_a_choice_is_drawn_from_its_list_and_may_hold_a_range(tmp_path):
    text = "[vary]\nstart_height = { one_of = [9, 9, { between = [20, 30] }] }"
    draws = Draws(load_campaign(str(written(tmp_path / "c.toml", text))), 0, {})
    heights = [draws.run(number).scenario.start_height for number in range(90)]
    assert 45 < heights.count(9) < 75
    assert all(height == 9 or 20 <= height <= 30 for height in heights)


def test_a_case_gets_the_keys_for_its_own_simulator(tmp_path):
    text = 'simulators.jsbsim.start_height = 77\ncases.a = {}\ncases.b.simulator = "jsbsim"'
    draws = Draws(load_campaign(str(written(tmp_path / "c.toml", text))), 0, {})
    assert [draws.run(number).scenario.start_height for number in (0, 1)] == [25, 77]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "the file is empty"),
        ('vary.simulator = ["built-in", "jsbsim"]', "simulator: should be"),
        ('kind = "encounters"\nexpect.most_needless = 0', "encounters have no go-arounds"),
        ("rnus = 3", "unknown key rnus; did you mean runs"),
        ("[cases.a]\n[cases.b]\nwind.tailwnd = 3", "case b: unknown key wind.tailwnd"),
        ('[vary]\nstart_height = { between = ["9 m", "90 ft"] }', "start_height: a range is"),
        ("[vary]\nstart_height = { between = [9] }", "start_height: a range is"),
        ("[vary]\nstart_height = { one_of = [] }", "start_height: a choice is"),
        ("[vary]\nwind.tailwind = { between = [1, 2], log = true }", "wind.tailwind: a range is"),
        ('[vary]\nstart_height = { between = ["1 kt", "2 kt"] }', "not a unit of length"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        minima("hil", "campaign", written(tmp_path / "c.toml", text), "--runs", 2)


def test_the_counts():
    kinds = {
        (None, None, False): 10,
        (None, None, True): 2,
        (None, "a stall", True): 1,
        ("landing short", None, True): 5,
        ("landing short", "landing short", False): 3,
    }
    keys = ("without", "with", "went_around")
    counts = Counts([dict(zip(keys, k, strict=True)) for k, n in kinds.items() for _ in range(n)])
    shares = (counts.without, counts.with_minima, counts.prevented, counts.caused, counts.needless)
    assert [(s.count, s.trials) for s in shares] == [(8, 21), (4, 21), (5, 8), (1, 21), (3, 21)]
    assert len(list(counts.regrets())) == 6


def test_no_safe_option_on_a_sound_approach_is_a_needless_alarm_and_the_gate_is_scored_alike():
    quiet = {"with": None, "went_around": False, "alarmed": False}
    doomed = {"without": "a stall", "baseline": quiet | {"with": "a stall"}}
    counts = Counts(
        [
            quiet | {"without": None, "alarmed": True, "baseline": quiet},
            quiet | doomed | {"went_around": True, "avoidable": True},
            quiet | doomed | {"with": "a stall", "avoidable": False, "false_assurance": True},
        ]
    )
    shares = (counts.needless, counts.needless_alarms, counts.avoided, counts.falsely_assured)
    assert [(s.count, s.trials) for s in shares] == [(0, 3), (1, 3), (1, 1), (1, 2)]
    gate = counts.baseline
    assert (gate.with_minima.count, gate.avoided.count, gate.needless_alarms.count) == (2, 0, 0)


def test_a_campaign_counts_what_its_single_flights_show(tmp_path):
    path, report = written(tmp_path / "c.toml", STUCK), tmp_path / "c.html"
    options = ("--seed", 5, "--json")
    result = minima(
        "hil", "campaign", path, "--runs", 2, "--workers", 1, "--report", report, *options
    )
    found = json.loads(result.stdout)
    keys = ("runs", "accidents_without", "accidents_with", "needless_go_arounds")
    assert (result.exit_code, [found[key] for key in keys]) == (0, [2, 1, 0, 0])
    assert found["cases"]["stuck"]["prevented"] == 1
    assert [found["baseline"][key] for key in keys[2:]] == [0, 0]
    page = report.read_text()
    assert "<h1>Passed. Accidents in 2 approaches: 1 without Minima, 0 with." in page
    assert figures(page)[0]["Accidents without Minima"]["x"] == [0, 100]

    lines = list(
        map(json.loads, minima("hil", "fly", path, "--run", 1, *options).stdout.splitlines())
    )
    assert (lines[-1]["accident"], lines[-1]["accident_without"]) == (None, "landing short")
    told = next(line for line in lines if line.get("advisory") == "GO_AROUND")
    assert figures(page)[1]["Prevented an accident"]["x"] == [pytest.approx(told["height"], abs=2)]


@pytest.mark.validate
@pytest.mark.parametrize("name", ["nominal", "faults"])
@pytest.mark.parametrize(("simulator", "runs"), [("built-in", 1000), ("jsbsim", 200)])
def test_a_shipped_campaign_meets_its_targets(name, simulator, runs):
    result = minima("hil", "campaign", name, "--simulator", simulator, "--runs", runs, "--seed", 7)
    print(result.stdout)
    assert result.exit_code == 0
