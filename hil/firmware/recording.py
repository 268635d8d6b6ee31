"""A flight as the companion saw it, in a .tlog, and what truly happened, in a file beside that."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hil.firmware.ground_station import mavlink
from hil.firmware.simulator import BOOT_TIME
from interfaces.errors import InputError


def log_path(folder: Path, name: str, seed: int) -> Path:
    words = "-".join(re.findall(r"\w+", name))
    return folder / f"{words}-seed-{seed}.tlog"


class Recording:
    """Nothing is written until the flight is over, so a flight that fails leaves no file."""

    def __init__(self, path: Path) -> None:
        try:  # now, so as to fail before the flight
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--record {path.parent}: {error.strerror}") from None
        self._path = path
        self._log = bytearray()

    def add(self, now: float, frames: Iterable[bytes]) -> None:
        # The two lowest bits of a stamp are a link's number.
        stamp = (BOOT_TIME * 10**6 + round(now * 1e6) & ~3).to_bytes(8)
        self._log += b"".join(stamp + frame for frame in frames)

    def add_parameters(self, now: float, listed: Sequence[Any]) -> None:
        """Number these PARAM_VALUEs afresh, so that a reader finds no gaps in the list."""
        # They are patched, not packed again, which would spoil an integer that reads as NaN.
        for index, each in enumerate(listed):
            frame = bytearray(each.get_msgbuf())
            frame[14:18] = len(listed).to_bytes(2, "little") + index.to_bytes(2, "little")
            check = mavlink.x25crc(frame[1:-2] + bytes([each.crc_extra])).crc
            self.add(now, [bytes(frame[:-2]) + check.to_bytes(2, "little")])

    def save(self, outcome: dict[str, Any]) -> None:
        try:
            self._path.write_bytes(self._log)
            self._path.with_suffix(".truth.json").write_text(json.dumps(outcome, indent=1) + "\n")
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None
