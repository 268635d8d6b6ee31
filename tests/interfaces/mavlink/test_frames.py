from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interfaces.errors import InputError
from interfaces.mavlink.frames import FrameParser, FrameWriter
from interfaces.mavlink.signing import Signing
from tests.interfaces.mavlink.peer import dialect, frame

KEY = bytes(range(32))
NOISE = st.binary(max_size=12) | st.sampled_from(
    [b"\xfd", b"\xfe\xff\0", b"\xfd\xff\0", b"\xfd\x20\1"]
)


def attitude(number, **options):
    return frame("ATTITUDE", time_boot_ms=number, roll=0.5, **options)


def parse(*chunks, signing=None):
    counters = Counter()
    parser = FrameParser(counters, signing)
    found = [pair for chunk in chunks for pair in parser.feed(chunk)] + parser.feed(b"", last=True)
    return [message for _, message in found], counters


def numbers(messages):
    return [message.fields.time_boot_ms for message in messages]


@pytest.mark.parametrize("options", [{"version": 1}, {}, {"key": KEY}])
def test_it_reads_what_pymavlink_writes(options):
    [message], counters = parse(attitude(7, ids=(3, 4), **options))
    assert (message.name, message.system, message.component) == ("ATTITUDE", 3, 4)
    assert message.fields[:3] == (7, 0.5, 0.0)
    assert counters == {"frames": 1}


def test_pymavlink_reads_and_verifies_what_it_writes():
    reader = dialect.MAVLink(None)
    reader.signing.secret_key = KEY
    writer = FrameWriter(1, 191, Signing(KEY))
    for _ in range(2):
        [message] = reader.parse_buffer(writer.frame("STATUSTEXT", severity=2, text=b"go around"))
        assert (message.text, message.get_srcComponent()) == ("go around", 191)
    assert reader.signing.goodsig_count == 2


@given(st.lists(NOISE, min_size=10, max_size=10), st.integers(1, 200))
def test_noise_between_frames_costs_none_however_the_stream_is_cut(noises, size):
    stream = b"".join(noise + attitude(number) for number, noise in enumerate(noises))
    messages, _ = parse(*(stream[i : i + size] for i in range(0, len(stream), size)))
    assert numbers(messages) == list(range(10))


@given(st.integers(0, len(attitude(1)) - 1), st.integers(1, 255))
def test_a_damaged_frame_costs_itself_alone(position, change):
    damaged = bytearray(attitude(1))
    damaged[position] ^= change
    messages, _ = parse(attitude(0) + damaged + attitude(2))
    assert numbers(messages) == [0, 2]


@given(st.lists(st.binary(max_size=600) | NOISE, max_size=20))
def test_garbage_never_piles_up(chunks):
    parser = FrameParser(Counter())
    for chunk in chunks:
        parser.feed(chunk)
        assert len(parser.pending) <= 280


def test_another_dialects_frame_is_skipped_without_complaint():
    event = b"\xfd\x04\0\0\0\1\1\x9a\x01\0" + b"\xfe\xfd\0\0" + b"\x12\x34"
    messages, counters = parse(attitude(0) + event + attitude(1))
    assert (numbers(messages), counters["bad_frames"]) == ([0, 1], 0)


def test_a_simulators_truth_is_never_decoded():
    messages, counters = parse(frame("SIM_STATE"), frame("SIMSTATE"), frame("HIL_STATE_QUATERNION"))
    assert (messages, counters["frames"]) == ([], 3)


def test_a_key_refuses_unsigned_forged_and_replayed_frames():
    good = attitude(0, key=KEY, stamp=10**9)
    messages, counters = parse(
        good,
        good,
        attitude(1, key=KEY, stamp=5, ids=(2, 1)),  # a new sender, hours behind
        attitude(2),
        attitude(3, version=1),
        attitude(4, key=KEY[::-1], stamp=2 * 10**9),
        attitude(5, key=KEY, stamp=10**9 + 1),
        signing=Signing(KEY),
    )
    assert numbers(messages) == [0, 5]
    assert counters == {
        "frames": 7,
        "replayed_frames": 2,
        "unsigned_frames": 2,
        "bad_signatures": 1,
    }


def test_a_key_of_the_wrong_size_is_refused():
    with pytest.raises(InputError, match="32 bytes"):
        Signing(b"short")
