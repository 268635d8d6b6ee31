"""Files that a command writes when its work is done."""

import os
from pathlib import Path

from interfaces.errors import InputError


def check_writable(path: Path, *suffixes: str) -> None:
    """Fail before the work, not after. The suffix keeps a slip from overwriting a log."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {suffixes[0]}")
    try:
        if path.is_dir():
            raise InputError(f"{path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: Permission denied")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
