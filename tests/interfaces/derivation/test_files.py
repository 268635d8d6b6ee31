import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interfaces.derivation.files import parse_parameters, read_parameter_file
from interfaces.errors import InputError

WANTED = frozenset({"AIRSPEED_MIN", "TECS_LAND_ARSPD", "RNGFND1_TYPE"})
FORMS = {
    "Mission Planner": "{name},{value!r}",
    "with a remark": "{name},{value!r} # since May, 2 kg more",
    "MAVProxy": "{name:<16} {value!r}",
    "QGroundControl": "1\t1\t{name}\t{value!r}\t9",
    "a spreadsheet": '"{name}";"{value!r}";;',
}
numbers = st.floats(allow_nan=False, allow_infinity=False, width=32)


@given(
    st.dictionaries(st.sampled_from(sorted(WANTED)), numbers),
    st.sampled_from(list(FORMS.values())),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_what_a_ground_station_saves_is_read_back(values, form, newline):
    lines = [form.format(name=n, value=v) for n, v in (values | {"SIM_WIND_SPD": 5.0}).items()]
    assert parse_parameters(newline.join(["# Vehicle 1", "Name,Value", *lines]), WANTED) == values


@given(st.lists(st.sampled_from([*WANTED, *"1,.;e- \t\n#", "nan", "1e999", "−", "٣"])))
def test_any_text_gives_finite_numbers_or_a_clear_error(pieces):
    with contextlib.suppress(InputError):
        values = parse_parameters("".join(pieces), WANTED)
        assert values.keys() <= WANTED
        assert all(abs(value) < float("inf") for value in values.values())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_is_read_however_it_was_encoded(tmp_path, encoding):
    (tmp_path / "a.param").write_text("# Größe\nAIRSPEED_MIN,12.5", encoding=encoding)
    assert read_parameter_file(tmp_path / "a.param", WANTED) == {"AIRSPEED_MIN": 12.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\nAIRSPEED_MIN,12,5", "line 2: AIRSPEED_MIN needs one number"),
        ("AIRSPEED_MIN,", "line 1: AIRSPEED_MIN needs one number"),
        ("AIRSPEED_MIN", "line 1: AIRSPEED_MIN needs one number"),
        ("1\t1\tAIRSPEED_MIN\t12,5\t9", "with a point for decimals"),
        ("1\t1\tAIRSPEED_MIN\t12\t9\n2\t1\tAIRSPEED_MIN\t20\t9", "more than one vehicle"),
    ],
)
def test_a_value_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_parameters(text, WANTED)
