"""Finished runs on disk, one JSON line each, so that an interruption loses none."""

import hashlib
import json
import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from interfaces.errors import InputError

Result = dict[str, Any]

_FORMAT = 1


@cache
def source_digest() -> str:
    """Results from different code must not be counted together."""
    digest = hashlib.sha256()
    for package in ("avionics", "interfaces", "hil"):
        for path in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Journal:
    def __init__(self, path: Path | None, identity: Any) -> None:
        text = json.dumps([source_digest(), identity], sort_keys=True)
        fingerprint = hashlib.sha256(text.encode()).hexdigest()[:24]
        header = json.dumps({"format": _FORMAT, "fingerprint": fingerprint}).encode() + b"\n"
        self.results: dict[int, Result] = {}
        self._temporary = path is None
        self._path = path or _cache_folder() / f"{fingerprint}.jsonl"
        try:
            if self._temporary:
                self._path.parent.mkdir(parents=True, exist_ok=True)
            held = self._path.read_bytes() if self._path.exists() else b""
            if held and not held.startswith(header):
                raise InputError(
                    f"{path}: not a journal of this work, with these settings, this seed and "
                    "this version of Minima; name another file"
                )
            self._file = self._path.open("ab", buffering=0)
        except OSError as error:
            raise self._failure(error) from None
        for line in held.splitlines()[1:]:
            self._take(line)
        if not held.endswith(b"\n"):
            self._write(b"\n" if held else header)

    def add(self, number: int, result: Result) -> None:
        line = json.dumps({"run": number, "result": result}).encode()
        self._write(line + b"\n")
        self._take(line)  # so that it is just what a resumed batch would read

    def finish(self) -> None:
        if self._temporary:
            self._path.unlink(missing_ok=True)

    def close(self) -> None:
        self._file.close()

    def _take(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
            self.results[int(entry["run"])] = dict(entry["result"])
        except (ValueError, KeyError, TypeError):
            return  # cut short by the interruption, and so to be run again

    def _write(self, data: bytes) -> None:
        try:
            self._file.write(data)
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> InputError:
        remedy = "set XDG_CACHE_HOME to another folder" if self._temporary else "name another file"
        return InputError(f"journal {self._path}: {error.strerror}; {remedy}")


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "minima" / "journals"
