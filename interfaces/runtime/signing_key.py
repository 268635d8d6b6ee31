"""The file that holds a MAVLink signing key. No error here quotes its contents."""

import hashlib
import re
from pathlib import Path

from interfaces.encoding import encoding_of
from interfaces.errors import InputError

_MAX_FILE_BYTES = 1024
_EXPECTED = "expected one line: 64 hexadecimal digits, or a passphrase in ASCII"


def read_signing_key(path: Path) -> bytes:
    """A passphrase becomes its SHA-256, as in MAVProxy and Mission Planner."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
        text = content.decode(encoding_of(content)).strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: {_EXPECTED}") from None
    # Beyond ASCII, a ground station may hash other bytes for the same letters.
    if not (text and text.isascii() and text.isprintable()) or len(content) > _MAX_FILE_BYTES:
        raise InputError(f"{path}: {_EXPECTED}")
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text)
    return hashlib.sha256(text.encode()).digest()
