import json
import sys
from xml.etree import ElementTree

import pytest

from interfaces.errors import InputError
from tests.hil.command import SHORT_APPROACH, figures, minima, written

MARKUP = "</script><img src=x>"
INTRUDER = """
[[traffic.intruders]]
icao = 1
callsign = "<b>&"
east = 500
north = 600
altitude = 600
course = "180 deg"
speed = 30
"""


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """A landing that expects no alert, and meets an intruder."""
    folder = tmp_path_factory.mktemp("flown")
    text = f'{SHORT_APPROACH}description = "{MARKUP}"\nexpect.accident = false\n{INTRUDER}'
    report, junit = folder / "f.html", folder / "f.xml"
    scenario = written(folder / "f.toml", text)
    result = minima("hil", "fly", scenario, "--json", "--report", report, "--junit", junit)
    return result, list(map(json.loads, result.stdout.splitlines())), report.read_text(), junit


def test_a_missed_expectation_fails_everywhere(flown):
    result, messages, page, junit = flown
    assert (result.exit_code, messages[-1]["topic"], messages[-1]["passed"]) == (
        1,
        "verdict",
        False,
    )
    assert "FAIL  alerts: expected 0, got 1" in result.stderr
    assert "<h1>Not as expected." in page
    suite = ElementTree.parse(junit).find("testsuite")
    failed = {case.get("name"): case.find("failure") is not None for case in suite}
    assert failed == {"advisory": False, "alerts": True, "accident": False}
    assert (suite.get("tests"), suite.get("failures")) == ("3", "1")


def test_the_report_draws_what_was_said(flown):
    _, messages, page, _ = flown
    risks, profile, traffic, monitors, _, timing = figures(page)
    landing = [m for m in messages if m["topic"] == "landing" and m["advisory"] != "IDLE"]
    assert risks["Landing, bound"]["y"] == pytest.approx([m["risk_upper"] for m in landing], 1e-5)
    assert risks["Threshold"]["y0"] == 1e-3
    truth = messages[-1]["touchdown"]["along"]
    assert profile["True touchdown"]["x"] == pytest.approx([truth], 1e-5)
    spread = profile["Predicted touchdown"]
    assert abs(spread["x"][0] - truth) < 2 * spread["error_x"]["array"][0]
    assert "Warning band" in traffic or "Least bad courses" in traffic
    assert {"GPS position", "altimeter", "Alarm"} <= set(monitors)
    assert timing["ΔT"]["y0"] == 500


def test_with_traffic_the_report_lists_the_decisions(flown):
    _, messages, page, _ = flown
    first = next(message for message in messages if message["topic"] == "decision")
    assert f"<td>{first['choice']}" in page.partition(">Decisions<")[2].partition("</table>")[0]


def test_the_report_keeps_text_as_text_and_asks_for_nothing_outside(flown):
    ours = flown[2].partition("<footer")[0]
    assert MARKUP not in ours
    assert "&lt;/script&gt;&lt;img src=x&gt;" in ours
    assert "<b>" not in json.dumps(figures(ours))
    assert "default-src 'none'" in ours


@pytest.mark.parametrize(
    ("option", "name", "complaint"),
    [
        ("--report", "flight.tlog", "must end in .html"),
        ("--report", "nowhere/f.html", "there is no folder"),
        ("--junit", "f.html", "must end in .xml"),
    ],
)
def test_a_file_that_should_not_be_written_is_refused(tmp_path, option, name, complaint):
    with pytest.raises(InputError, match=complaint):
        minima("hil", "fly", "good-approach", option, tmp_path / name)


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(InputError, match=r"\[report\]: pip install 'plotly>="):
        minima("hil", "fly", "good-approach", "--report", tmp_path / "f.html")


def test_a_wrong_scenario_names_its_key(tmp_path):
    with pytest.raises(InputError, match=r"link\.loss"):
        minima("hil", "fly", written(tmp_path / "f.toml", f"{SHORT_APPROACH}link.loss = 20"))
