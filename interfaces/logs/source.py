"""A log's bytes, whether gzipped or not, and what went wrong in reading them."""

import gzip
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from interfaces.errors import InputError

_CHUNK = 1 << 15
_GZIP = b"\x1f\x8b"
_MAX_WARNINGS = 20


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.counters: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.progress = 0.0  # the share of the file read

    def warn(self, text: str) -> None:
        if len(self.warnings) < _MAX_WARNINGS and text not in self.warnings:
            self.warnings.append(text)

    def chunks(self) -> Iterator[bytes]:
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"cannot read {self.path}: it is not a regular file")
            with self.path.open("rb") as file:
                size = self.path.stat().st_size
                stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == _GZIP else file
                while chunk := stream.read1(_CHUNK):
                    self.progress = min(file.tell() / max(size, 1), 1.0)
                    yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.warn("the compressed file is cut short or damaged; it was read up to that point")
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from error
