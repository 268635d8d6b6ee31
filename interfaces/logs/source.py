"""A log's bytes, whether gzipped or not, and what went wrong in reading them."""

import codecs
import gzip
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from interfaces.encoding import encoding_of
from interfaces.errors import InputError

_CHUNK = 1 << 15
_GZIP = b"\x1f\x8b"
_MAX_WARNINGS = 20
_MAX_LINE = 4096


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.counters: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.progress = 0.0  # the share of the file read

    def warn(self, text: str) -> None:
        if len(self.warnings) < _MAX_WARNINGS and text not in self.warnings:
            self.warnings.append(text)

    def warn_truncated(self) -> None:
        self.warn("the log ends in the middle of a record")

    def head(self, size: int) -> bytes:
        head = bytearray()
        for chunk in self.chunks():
            head += chunk
            if len(head) >= size:
                break
        return bytes(head[:size])

    def chunks_to_the_last(self) -> Iterator[tuple[bytes, bool]]:
        for chunk in self.chunks():
            yield chunk, False
        yield b"", True

    def lines(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(encoding_of(self.head(4)))(errors="replace")
        rest = ""
        for chunk in self.chunks():
            *lines, rest = (
                (rest[-_MAX_LINE:] + decoder.decode(chunk)).replace("\r", "\n").split("\n")
            )
            yield from filter(None, lines)
        if rest.strip():  # its last number may have lost digits
            self.warn_truncated()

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


def decoded(content: bytes) -> str:
    """Only comments can hold anything but ASCII, so a legacy code page does no harm."""
    return content.decode(encoding_of(content), errors="replace")
