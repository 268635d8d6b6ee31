"""MAVLink 2 message signing."""

import hashlib
import hmac
import time

from interfaces.errors import InputError

SIGNATURE_SIZE = 13  # link id, 6 bytes of time stamp, 6 of hash
_KEY_SIZE = 32
_EPOCH = 1_420_070_400  # 2015, in Unix time
_TICKS_A_SECOND = 100_000
_NEW_STREAM_LAG = 60 * _TICKS_A_SECOND
_LAST_STAMP = 2**48 - 1


class Signing:
    def __init__(self, key: bytes) -> None:
        if len(key) != _KEY_SIZE:
            raise InputError(f"a MAVLink signing key has {_KEY_SIZE} bytes, not {len(key)}")
        self._key = key
        self._streams: dict[tuple[int, int, int], int] = {}
        self._newest_heard = 0
        self._last_sent = 0

    def signature(self, frame: bytes) -> bytes:
        # A board without a clock battery takes its time from the stamps it hears.
        wall_clock = int((time.time() - _EPOCH) * _TICKS_A_SECOND)
        self._last_sent = min(max(self._last_sent + 1, self._newest_heard, wall_clock), _LAST_STAMP)
        link_and_stamp = b"\0" + self._last_sent.to_bytes(6, "little")
        return link_and_stamp + self._hash(frame + link_and_stamp)

    def refusal(self, frame: bytes) -> str | None:
        """The counter under which a signed frame is refused, or None if it is good."""
        if not hmac.compare_digest(self._hash(frame[:-6]), frame[-6:]):
            return "bad_signatures"
        stream = (frame[5], frame[6], frame[-SIGNATURE_SIZE])
        stamp = int.from_bytes(frame[-12:-6], "little")
        if stamp <= self._streams.get(stream, self._newest_heard - _NEW_STREAM_LAG):
            return "replayed_frames"
        self._streams[stream] = stamp
        self._newest_heard = max(self._newest_heard, stamp)
        return None

    def _hash(self, signed: bytes) -> bytes:
        return hashlib.sha256(self._key + signed).digest()[:6]
