"""MAVLink 1 and 2 framing.

pymavlink's parser trusts the length after a false start byte and so swallows the good frames
behind it. This one gives up a single byte and looks again.
"""

import re
from collections import Counter
from typing import Any

from fastcrc.crc16 import mcrf4xx

from interfaces.mavlink.messages import BY_ID, BY_NAME, CRC_EXTRA, Message
from interfaces.mavlink.signing import SIGNATURE_SIZE, Signing

_V1, _V2 = 0xFE, 0xFD
_V1_HEADER, _V2_HEADER, _CHECKSUM = 6, 10, 2
_SIGNED = 1
_START = re.compile(b"\xfe|\xfd(?:.[\0\1]|.?\\Z)", re.DOTALL)  # no other flag is defined
_INCOMPLETE, _DAMAGED = 0, -1


class FrameParser:
    """Finds frames in a byte stream, each after `prefix` bytes (a tlog's time stamp)."""

    def __init__(
        self, counters: Counter[str], signing: Signing | None = None, prefix: int = 0
    ) -> None:
        self._counters = counters
        self._signing = signing
        self._prefix = prefix
        self._in_step = True
        self.false_starts = 0
        self.pending = b""  # at most one frame, with its prefix and the next one's

    def feed(self, data: bytes, *, last: bool = False) -> list[tuple[bytes, Message]]:
        """The messages that `data` completes, with their prefixes. `last` waits for no more."""
        buffer, prefix = self.pending + data, self._prefix
        found: list[tuple[bytes, Message]] = []
        position = 0
        while match := _START.search(buffer, position + prefix):
            start = match.start()
            if start != position + prefix:
                self._lose_step()
            end = self._frame_end(buffer, start, last)
            if end == _INCOMPLETE and not last:
                self.pending = buffer[start - prefix :]
                return found
            if end <= _INCOMPLETE:
                self._lose_step()
                self.false_starts += 1
                position = start - prefix + 1
                continue
            self._in_step = True
            self._counters["frames"] += 1
            if message := self._decode(buffer[start:end]):
                found.append((buffer[start - prefix : start], message))
            position = end
        keep = len(buffer) if last else max(position, len(buffer) - prefix)
        if keep > position:
            self._lose_step()
        self.pending = buffer[keep:]
        return found

    def _lose_step(self) -> None:
        """A run of damage counts once, however many false starts it holds."""
        if self._in_step:
            self._counters["bad_frames"] += 1
        self._in_step = False

    def _frame_end(self, buffer: bytes, start: int, last: bool) -> int:
        version_2 = buffer[start] == _V2
        body = start + (_V2_HEADER if version_2 else _V1_HEADER)
        if body > len(buffer):
            return _INCOMPLETE
        crc_extra = CRC_EXTRA.get(_message_id(buffer, start))
        if crc_extra is None and not self._in_step:
            return _DAMAGED
        checksum = body + buffer[start + 1]
        end = checksum + _CHECKSUM + (SIGNATURE_SIZE if version_2 and buffer[start + 2] else 0)
        if end > len(buffer):
            return _INCOMPLETE
        if crc_extra is None:  # another dialect's: believe its length if a frame follows
            if end + self._prefix >= len(buffer):
                return end if last else _INCOMPLETE
            return end if buffer[end + self._prefix] in (_V1, _V2) else _DAMAGED
        expected = buffer[checksum] | buffer[checksum + 1] << 8
        return end if mcrf4xx(buffer[start + 1 : checksum] + crc_extra) == expected else _DAMAGED

    def _decode(self, frame: bytes) -> Message | None:
        layout = BY_ID.get(_message_id(frame, 0))
        if layout is None:
            return None
        version_2 = frame[0] == _V2
        if self._signing:
            signed = version_2 and frame[2] == _SIGNED
            if refusal := self._signing.refusal(frame) if signed else "unsigned_frames":
                self._counters[refusal] += 1
                return None
        body, sender = (_V2_HEADER, 5) if version_2 else (_V1_HEADER, 3)
        fields = layout.unpack(frame[body : body + frame[1]])
        return Message(layout.name, frame[sender], frame[sender + 1], fields)


def _message_id(buffer: bytes, start: int) -> int:
    if buffer[start] == _V1:
        return buffer[start + 5]
    return buffer[start + 7] | buffer[start + 8] << 8 | buffer[start + 9] << 16


class FrameWriter:
    """Writes MAVLink 2, which both autopilots read even while they send MAVLink 1."""

    def __init__(self, system: int, component: int, signing: Signing | None = None) -> None:
        self.system = system
        self._component = component
        self._signing = signing
        self._sequence = 0

    def frame(self, name: str, /, **values: Any) -> bytes:
        layout = BY_NAME[name]
        payload = layout.pack(values).rstrip(b"\0") or b"\0"
        flags = _SIGNED if self._signing else 0
        header = bytes([_V2, len(payload), flags, 0, self._sequence, self.system, self._component])
        self._sequence = (self._sequence + 1) % 256
        frame: bytes = header + layout.id.to_bytes(3, "little") + payload
        frame += mcrf4xx(frame[1:] + CRC_EXTRA[layout.id]).to_bytes(_CHECKSUM, "little")
        return frame + self._signing.signature(frame) if self._signing else frame
