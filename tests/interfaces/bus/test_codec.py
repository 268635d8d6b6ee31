import contextlib
import json
import math
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, get_args

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.inputs import Barometer, FlightPhase, Imu, Input, RadarDetection, RadarScan
from interfaces.bus import MessageError, decode_input, encode_input, to_map
from tests.interfaces.bus.samples import HERE, SAMPLES

BAROMETER = {"version": 1, "kind": "barometer", "time": 1, "pressure": 1e5}
SCAN = {"version": 1, "kind": "radar_scan", "time": 2}
DETECTION = {"range": 900, "azimuth": 0.1, "elevation": 0}


def test_every_kind_survives_the_wire():
    assert {type(sample) for sample in SAMPLES} == set(get_args(Input))
    assert [decode_input(encode_input(sample)) for sample in SAMPLES] == SAMPLES


def test_a_driver_needs_only_msgpack():
    payload = msgpack.packb(SCAN | {"detections": [DETECTION]})
    assert decode_input(payload) == RadarScan(2.0, (RadarDetection(900.0, 0.1, 0.0),))


def test_numpy_values_and_nan_are_carried():
    sample = Imu(np.float64(1), np.array([0.0, 0.0, -9.5]), (np.float32(0.5), 0.0, 0.0))
    assert decode_input(encode_input(sample)) == Imu(1.0, (0.0, 0.0, -9.5), (0.5, 0.0, 0.0))
    assert math.isnan(decode_input(encode_input(Barometer(1.0, math.nan))).pressure)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ([1], "not a map"),
        (BAROMETER | {"version": 2}, "version: expected 1"),
        (BAROMETER | {"kind": "sonar"}, "kind: expected one of gps_fix"),
        (BAROMETER | {"pressure": "1e5"}, "barometer: pressure: expected a number"),
        (BAROMETER | {"pressure": True}, "expected a number"),
        (BAROMETER | {"presure": 1}, "unknown field 'presure'"),
        (SCAN | {"detections": [{"range": 1}]}, "detections: missing azimuth, elevation"),
        (SCAN | {"detections": [DETECTION] * 257}, "a list of at most 256"),
        (SCAN | {"detections": [[[[DETECTION]]]]}, "expected a map"),
        (SCAN | {"padding": bytes(40_000)}, "longer than 32768 bytes"),
    ],
)
def test_a_bad_message_names_its_cause(message, cause):
    with pytest.raises(MessageError, match=cause):
        decode_input(msgpack.packb(message))


@pytest.mark.parametrize("payload", [b"", b"\x91" * 30_000, b"\xdd\xff\xff\xff\xff", b"\xc1"])
def test_deep_nesting_and_false_lengths_are_refused(payload):
    with pytest.raises(MessageError, match="not msgpack"):
        decode_input(payload)


values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-(2**63), 2**63) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=4,
)


@given(st.sampled_from(SAMPLES), st.data())
def test_any_value_in_any_field_is_refused_or_kept(sample, data):
    message = msgpack.unpackb(encode_input(sample))
    message[data.draw(st.sampled_from(sorted(message)))] = data.draw(values)
    with contextlib.suppress(MessageError):
        encoded = encode_input(decode_input(msgpack.packb(message)))
        assert encode_input(decode_input(encoded)) == encoded


def test_an_output_becomes_strict_json():
    level = IntEnum("Level", ["LOW", "HIGH"])

    @dataclass(frozen=True)
    class Report:
        topic: ClassVar[str] = "report"
        time: float
        parts: tuple

    parts = (FlightPhase.IN_AIR, level.HIGH, math.inf, np.array([np.nan, 1]), {np.int64(3): HERE})
    assert json.loads(json.dumps(to_map(Report(2.0, parts)), allow_nan=False)) == {
        "topic": "report",
        "version": 1,
        "time": 2.0,
        "parts": [
            "IN_AIR",
            2,
            None,
            [None, 1.0],
            {"3": {"latitude_deg": -35.363261, "longitude_deg": 149.16523, "altitude": 584.0}},
        ],
    }
