"""A seeded mutation fuzzer. It is blind: it has no feedback from coverage."""

import os
import random
import re
import signal
import struct
import time

import pytest
from fastcrc.crc16 import mcrf4xx

from interfaces.mavlink.messages import CRC_EXTRA

SECONDS = float(os.environ.get("MINIMA_FUZZ_SECONDS", "10"))  # of CPU time, for each parser
SEED = int(os.environ.get("MINIMA_FUZZ_SEED", "0"))
HANG = 10.0  # s of CPU time on one case

EDGE_NUMBERS = [0.0, -1.0, 1e-30, 91.0, 1e9, 3e38, -3e38, float("inf"), float("nan")]
_EDGE_BYTES = [
    *(bytes([byte]) * size for byte in (0, 0x7F, 0x80, 0xFF) for size in (1, 2, 4, 8)),
    *(struct.pack(form, x) for form in ("<f", "<d", ">d") for x in EDGE_NUMBERS),
]
_EDGE_WORDS = [
    *(b"", b"-1", b"0", b"1e999", b"1e300", b"nan", b"9" * 5000, b"null", b"true", b"[]", b"{}"),
    *(b'"x"', b"[" * 3000, "²".encode(), b"\n", b"\0"),
]
_WORD = re.compile(rb'"[^"\n]*"|[-+.\w]+')


class Hang(BaseException):
    """Not an Exception, which a tolerant reader might swallow."""


def mutated(rng, original):
    data = bytearray(original)
    for _ in range(rng.choice((1, 1, 2, 4, 16))):
        # A third of the changes fall near the start, where formats define themselves.
        at = rng.randrange((min(len(data), 512) if rng.random() < 1 / 3 else len(data)) + 1)
        size = rng.choice((1, 2, 8, 64, 1024))
        match rng.randrange(8):
            case 0 if at < len(data):
                data[at] ^= 1 << rng.randrange(8)
            case 1:
                data[at : at + size] = rng.randbytes(size)
            case 2:
                data[at:at] = rng.randbytes(size)
            case 3:
                del data[at : at + size]
            case 4:
                source = rng.randrange(len(data) + 1)
                data[at:at] = data[source : source + size]
            case 5 if word := _WORD.search(bytes(data), at):
                data[word.start() : word.end()] = rng.choice(_EDGE_WORDS)
            case 6 if rng.random() < 0.3:
                del data[at:]
            case _:
                edge = rng.choice(_EDGE_BYTES)
                data[at : at + len(edge)] = edge
    return bytes(data)


def framed(header, payload):
    """A MAVLink 2 frame with its length and checksum made right."""
    body = bytes([len(payload)]) + header[2:] + payload
    checksum = mcrf4xx(body + CRC_EXTRA[int.from_bytes(header[7:], "little")])
    return header[:1] + body + checksum.to_bytes(2, "little")


def fuzz(name, attempt, refusal=(), seconds=SECONDS):
    """Calls `attempt(rng)` again and again. It may raise `refusal`, and nothing else."""

    def hang(*_):
        raise Hang

    previous = signal.signal(signal.SIGPROF, hang)
    end, cases, refused = time.process_time() + seconds, 0, 0
    try:
        while time.process_time() < end:
            signal.setitimer(signal.ITIMER_PROF, HANG)
            try:
                attempt(random.Random(f"{SEED} {cases}"))
            except refusal:
                refused += 1
            except (Exception, Hang) as error:
                pytest.fail(f"{name}, seed {SEED}, case {cases}: {error!r:.300}")
            cases += 1
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    print(f"\n{name}: {cases} cases, {refused} refused, no crash or hang")
    assert refused < cases, "no case got past the first check"
