import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interfaces.errors import InputError
from interfaces.logs import read_mission
from interfaces.mavlink.mission import MissionItem

WAYPOINTS = """QGC WPL 110
0\t1\t0\t16\t0\t0\t0\t0\t47.0\t8.0\t500\t1
# final
1\t0\t3\t16\t0\t0\t0\t0\t46.99\t8.0\t40\t1
2\t0\t3\t21\t0\t0\t0\t0\t47.0\t8.0\t0\t1
"""
ITEMS = [
    MissionItem(16, 0, 47, 8, 500),
    MissionItem(16, 3, 46.99, 8, 40),
    MissionItem(21, 3, 47, 8, 0),
]
PATTERN = {
    "type": "ComplexItem",
    "complexItemType": "fwLandingPattern",
    "altitudesAreRelative": True,
    "landingApproachCoordinate": [46.99, 8, 40],
    "landCoordinate": [47, 8, 0],
    "loiterRadius": 75,
    "loiterClockwise": False,
    "useLoiterToAlt": True,
    "stopTakingPhotos": True,
    "stopVideoPhotos": False,
}


def simple(command, *params, **keys):
    return {"type": "SimpleItem", "command": command, "frame": 3, "params": params, **keys}


def plan(*items):
    return json.dumps({"mission": {"plannedHomePosition": [47, 8, 500], "items": items}}, indent=1)


PLAN = plan(simple(16, 0, 0, 0, 0, 46.99, 8, 40), simple(21, 0, 0, 0, 0, 47, 8, 0))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("missions") / "mission.txt"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_mission(path)

    return read


@pytest.mark.parametrize("text", [WAYPOINTS, PLAN], ids=["waypoints", "plan"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_however_it_was_saved_it_reads_the_same(read, text, encoding):
    for variant in (text, text.replace("\n", "\r\n"), text.replace("\t", "  "), text.swapcase()):
        assert read(variant, encoding) == ITEMS


def test_a_landing_pattern_expands_as_it_is_uploaded(read):
    items = read(plan(PATTERN))
    assert [item.command for item in items] == [16, 189, 206, 2001, 31, 21]
    assert items[-2:] == [MissionItem(31, 3, 46.99, 8, 40, (1, -75, 0, 1)), ITEMS[2]]
    assert read(plan(PATTERN | {"useLoiterToAlt": False}))[-2:] == ITEMS[1:]


def test_surveys_expand_and_jumps_follow_their_ids(read):
    legs = [simple(16, 0, 0, 0, None, 47, 8, 50, doJumpId=number) for number in (20, 30)]
    survey = {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "TransectStyleComplexItem": {"Items": legs},
    }
    assert read(plan(survey, simple(177, 30, -1, 0, 0, 0, 0, 0)))[3].params[0] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "begins 'QGC WPL 110'"),
        ("QGC WPL 110\n", "no mission items"),
        (WAYPOINTS.replace("46.99", "46,99"), "line 4: latitude '46,99' is not a number"),
        (WAYPOINTS.replace("46.99", "146.99"), "line 4: .* latitude first"),
        (WAYPOINTS.replace("\t40\t1", "\t40"), "line 4: expected 12 columns"),
        (WAYPOINTS.replace("2\t0\t3", "5\t0\t3"), "line 5: index 5 should be 2"),
        (PLAN[:-9], "not valid JSON"),
        (PLAN.replace("frame", "frme"), "item 1: 'frame' is missing"),
        (plan(PATTERN | {"loiterRadius": "75 m"}), "item 1: 'loiterRadius' must be numeric"),
    ],
    ids=range(9),
)
def test_a_mistake_names_the_file_and_the_place(read, text, words):
    with pytest.raises(InputError, match=f"mission.txt: .*{words}"):
        read(text)


@given(
    st.sampled_from([WAYPOINTS, PLAN, plan(PATTERN)]),
    st.integers(0, 400),
    st.integers(0, 6),
    st.text(max_size=4) | st.sampled_from(["null", "[]", "1e999", "nan", "{}", "9" * 400]),
)
def test_an_edit_gives_a_mission_or_a_plain_error(read, text, start, length, insert):
    with contextlib.suppress(InputError):
        assert len(read(text[:start] + insert + text[start + length :])) >= 2


def test_other_peoples_missions(shared):
    counts = {"cmac_land.waypoints": 12, "cuav_comments.waypoints": 86, "px4_fixed_wing.plan": 6}
    for name, count in counts.items():
        items = read_mission(shared / f"data/public/mission_{name}")
        assert len(items) == count
        assert any(item.command == 21 for item in items)
