import csv
import gzip
import json
import math
import random
from itertools import groupby, pairwise

import pytest
from typer.testing import CliRunner

from avionics.inputs import AdsbReport, GpsFix
from avionics.processor import Processor
from avionics.traffic import TrafficSettings
from avionics.traffic.tracking.adsb import ExactReport
from avionics.units import FOOT, KNOT
from interfaces.bus import MessageError
from interfaces.bus.codec import input_from_map, input_to_map
from interfaces.cli.main import build_app
from interfaces.errors import InputError
from interfaces.logs import read_log
from interfaces.profiles import load_profile

SAMPLE = """# two aircraft
NAME lat lon alt trk gs vs time alerter
[none] [deg] [deg] [ft] [deg] [knot] [fpm] [s] [none]
Own, 47.0, 8.0, 3000, 0, 100, 0, 0, 1
Own, 47.0005, 8.0, 3000, 0, 100, 0, 1, 1
Other, 47.1, 8.0, 3100, 180, 120, -600, 0, 3
"""
SCENARIOS = [
    "C0_0_120.daa",
    "C1_0_120.daa",
    "C1_0_120_W.daa",
    "H0_0_120.daa",
    "H0_0_120.xyz",
    "H1.daa",
    "H1_SUM.daa",
]


def write(tmp_path, content):
    path = tmp_path / "encounter"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_rows_become_inputs_in_order_of_time(tmp_path):
    log = read_log(write(tmp_path, SAMPLE))
    times, inputs = zip(*log, strict=True)
    (other,) = (each for each in inputs if isinstance(each, ExactReport))
    assert (log.format, times) == ("DAIDALUS encounter", (0, 0, 0, 1, 1))
    assert inputs[0] == GpsFix(0.0, inputs[0].position, (0, pytest.approx(100 * KNOT)))
    assert (other.icao, other.callsign, other.alerter) == (1, "Other", "noncoop")
    assert (other.latitude_deg, other.altitude, other.course, other.climb_rate) == pytest.approx(
        (47.1, 3100 * FOOT, math.pi, -10 * FOOT)
    )


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace(", ", ";").rstrip(),
        SAMPLE.replace("NAME lat", "\n\nname\tLAT"),
        gzip.compress(SAMPLE.encode()),
    ],
    ids=range(6),
)
def test_other_spellings_read_the_same(tmp_path, content):
    expected = list(read_log(write(tmp_path, SAMPLE)))
    assert list(read_log(write(tmp_path, content))) == expected


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[ft]", "[furlong]", "line 3, column alt"),
        ("[knot]", "[ft]", "not a unit of speed"),
        (" gs ", " speed ", "trk gs vs or vx vy vz"),
        ("[none] [deg] [deg] [ft] [deg] [knot] [fpm] [s] [none]\n", "", "a unit for each"),
        (".", ",", "no row holds"),
        ("-600, 0, 3", "-600, 1e12, 3", "span more than"),
        ("Own, 47.0, 8.0, 3000, 0, 100, 0, 0, 1\nOwn, 47.0005", "Own, x", "own ship"),
    ],
)
def test_an_unusable_file_names_the_cause(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        list(read_log(write(tmp_path, SAMPLE.replace(old, new))))


@pytest.mark.parametrize("bad", ["nan", "", "95", "north"])
def test_a_bad_row_costs_only_itself(tmp_path, bad):
    log = read_log(write(tmp_path, SAMPLE.replace("47.0005", bad)))
    assert len(list(log)) == 3
    assert log.counters() == {"bad_rows": 1}
    assert "line 5" in log.warnings[0]


def test_damage_never_escapes_as_another_error(tmp_path):
    chance, read = random.Random(0), 0
    for _ in range(300):
        content = bytearray(SAMPLE.encode())
        for _ in range(3):
            content[chance.randrange(len(content))] = chance.choice(b"\0\xff\n,-e9[# ")
        try:
            read += bool(list(read_log(write(tmp_path, bytes(content)))))
        except InputError:
            continue
    assert 0 < read < 300


def test_replay_reads_an_encounter(tmp_path):
    path = write(tmp_path, SAMPLE.replace("47.1,", "47.01,"))
    result = CliRunner().invoke(build_app(), ["replay", str(path), "--json"])
    messages = [json.loads(line) for line in result.stdout.splitlines()]
    (track,) = [each for each in messages if each["topic"] == "traffic"][-1]["tracks"]
    assert (result.exit_code, track["callsign"], track["level"]) == (0, "Other", 3)
    assert "Alert on 0x000001 Other" in result.stderr
    assert "No ADS-B" not in result.stderr


@pytest.mark.parametrize(
    "claim", [{"kind": "exact_report"}, {"exact": True}, {"alerter": "phase2"}]
)
def test_no_bus_client_can_claim_to_be_exact(claim):
    message = input_to_map(AdsbReport(0.0, 1, 47.0, 8.0, 900.0))
    assert type(input_from_map(message)) is AdsbReport
    with pytest.raises(MessageError):
        input_from_map(message | claim)


def changes(levels):
    return [now for before, now in pairwise([(0, 0), *levels]) if before[1] != now[1]]


def alerts(path):
    """Through the whole processor, at the file's own rate."""
    profile = load_profile("b737").model_copy(update={"traffic": TrafficSettings(alerter="phase1")})
    processor, levels = Processor(profile), []
    for time, arrived in groupby(read_log(path), key=lambda pair: pair[0]):
        for output in processor.step(time, [item for _, item in arrived]).outputs:
            if output.topic == "traffic" and output.tracks:
                levels.append((time, output.tracks[0].level))
    return changes(levels)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_alerts_are_those_of_daidalus(shared, name):
    folder = shared / "data/daidalus"
    with (folder / f"scenario_alerts/{name}.DO_365B_no_SUM.csv").open() as file:
        theirs = [(float(row["time_s"]), int(row["alert_level"])) for row in csv.DictReader(file)]
    ours, theirs = alerts(folder / "scenarios" / name), changes(theirs)
    assert [level for _, level in ours] == [level for _, level in theirs]
    assert [time for time, _ in ours] == pytest.approx([time for time, _ in theirs], abs=1)


def test_an_own_ship_that_climbs_into_a_conflict(tmp_path):
    rows = ["NAME sx sy sz vx vy vz time", "[none] [m] [m] [m] [m/s] [m/s] [m/s] [s]"]
    for time in range(70):
        rows.append(f"Own 0 {60 * time} {1000 + 5 * time} 0 60 5 {time}")
        rows.append(f"Above 300 {60 * time} 1540 0 60 0 {time}")
    loss = (540 - 450 * FOOT) / 5
    found = {level: time for time, level in alerts(write(tmp_path, "\n".join(rows)))}
    assert (found[2], found[3]) == pytest.approx((loss - 55 + 1.5, loss - 25 + 1.5), abs=1)
