"""UDP, TCP and serial lines that never block and that mend themselves.

Nothing is queued for sending: a command that went out late could do harm.
"""

import contextlib
import errno
import math
import os
import re
import socket
import struct
import termios
from abc import ABC, abstractmethod
from typing import Any

import serial

from interfaces.errors import InputError

_READ_SIZE = 1 << 16
_MAX_READS = 1024  # a poll
_MAX_DRAIN = 1 << 20  # bytes a poll
_RETRY = 0.5  # s
_DEAD_AFTER = 5.0  # s of silence on TCP, whose other end may vanish without a word
_DEFAULT_BAUD = 921600
_NETWORK = re.compile(r"(udp|udpin|udpout|tcp|tcpin):(?://)?\[?([^\[\]]+?)\]?:(\d{1,5})", re.I)
_SERIAL = re.compile(r"(?:serial:(?://)?)?(/.+?)(?:[:,](\d{3,8}))?", re.I)
_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or serial:DEVICE:BAUD"

Chunk = tuple[bytes, Any]  # with its sender; a new sender's bytes do not continue the last one's


class Transport(ABC):
    problem: str | None = None  # why the line is down

    def read(self, now: float) -> list[Chunk]:
        """What has arrived, oldest first."""
        self._connect(now)
        chunks: list[Chunk] = []
        size = 0
        while len(chunks) < _MAX_READS and size < _MAX_DRAIN and (chunk := self._receive(now)):
            chunks.append(chunk)
            size += len(chunk[0])
        return chunks

    def reply_to(self, sender: Any) -> None:  # noqa: B027
        """Only a listening UDP socket has a choice."""

    def _connect(self, now: float) -> None:  # noqa: B027
        """Only streams can be down."""

    @abstractmethod
    def _receive(self, now: float) -> Chunk | None: ...

    @abstractmethod
    def write(self, data: bytes) -> bool:
        """Whether all of it went out."""

    @abstractmethod
    def close(self) -> None: ...


class _Udp(Transport):
    def __init__(self, family: int, address: Any, *, listen: bool) -> None:
        self._socket = _bound(family, socket.SOCK_DGRAM, address if listen else None)
        self._listen = listen
        self._peer = None if listen else address

    def _receive(self, now: float) -> Chunk | None:
        try:
            return self._socket.recvfrom(_READ_SIZE)
        except OSError:
            return None

    def reply_to(self, sender: Any) -> None:
        if self._listen:
            self._peer = sender

    def write(self, data: bytes) -> bool:
        try:
            return self._peer is not None and self._socket.sendto(data, self._peer) == len(data)
        except OSError:
            return False

    def close(self) -> None:
        self._socket.close()


class _Stream(Transport):
    def __init__(self) -> None:
        self._line: Any = None  # a socket or a serial port
        self._connection = 0
        self._tried = self._heard = -math.inf

    @abstractmethod
    def _open(self) -> Any: ...

    def _connect(self, now: float) -> None:
        if self._line is None and now - self._tried >= _RETRY:
            self._tried = self._heard = now
            self._connection += 1
            try:
                self._line = self._open()
            except OSError as error:
                self.problem = _cause(error)

    def _receive(self, now: float) -> Chunk | None:
        if self._line is None:
            return None
        try:
            data = os.read(self._line.fileno(), _READ_SIZE)
        except BlockingIOError:
            self._on_silence(now)
            return None
        except OSError as error:
            self._drop(_cause(error))
            return None
        if not data:
            self._on_end()
            return None
        self._heard, self.problem = now, None
        return data, self._connection

    def _on_silence(self, now: float) -> None:
        """A quiet serial port is left open, since opening one resets some boards."""

    def _on_end(self) -> None:
        """A serial port reads as empty when idle; unplugged, it fails the next write."""

    def write(self, data: bytes) -> bool:
        try:
            return self._line is not None and os.write(self._line.fileno(), data) == len(data)
        except BlockingIOError:
            return False
        except OSError as error:
            self._drop(_cause(error))
            return False

    def _drop(self, problem: str | None) -> None:
        if self._line is not None:
            with contextlib.suppress(OSError):
                self._line.close()
        self._line, self.problem = None, problem

    def close(self) -> None:
        self._drop(None)


class _Tcp(_Stream):
    def __init__(self, family: int, address: Any, *, listen: bool) -> None:
        super().__init__()
        self._family, self._address = family, address
        self._listener = _bound(family, socket.SOCK_STREAM, address) if listen else None
        if self._listener:
            self._listener.listen()

    def _open(self) -> socket.socket:
        line = self._listener.accept()[0] if self._listener else socket.socket(self._family)
        line.setblocking(False)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # On closing, throw away what is unsent.
        line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        code = 0 if self._listener else line.connect_ex(self._address)
        if code not in (0, errno.EINPROGRESS):
            line.close()
            raise OSError(code, os.strerror(code))
        return line

    def _on_silence(self, now: float) -> None:
        if now - self._heard > _DEAD_AFTER:
            self._drop("the other end is silent")

    def _on_end(self) -> None:
        self._drop("the other end closed the connection")

    def close(self) -> None:
        super().close()
        if self._listener:
            self._listener.close()


class _Serial(_Stream):
    def __init__(self, device: str, baud: int) -> None:
        super().__init__()
        self._device, self._baud = device, baud
        self._line = self._open()

    def _open(self) -> Any:
        try:
            return serial.Serial(self._device, self._baud, timeout=0, exclusive=True)
        except (termios.error, ValueError) as error:
            raise OSError(f"it cannot be set to {self._baud} baud") from error

    def _drop(self, problem: str | None) -> None:
        if self._line is not None:
            with contextlib.suppress(OSError, termios.error):
                self._line.reset_output_buffer()  # or closing waits for it to drain
        super()._drop(problem)


def is_address(text: str) -> bool:
    """Whether it names a link, and not a file."""
    return text.lower().startswith(
        ("udp:", "udpin:", "udpout:", "tcp:", "tcpin:", "serial:", "/dev/")
    )


def open_transport(url: str) -> Transport:
    try:
        if (network := _NETWORK.fullmatch(url)) and 0 < int(network[3]) <= 0xFFFF:
            scheme, host, port = network[1].lower(), network[2], int(network[3])
            # IPv4 first, which is all that the autopilots' simulators listen on.
            family, _, _, _, address = min(socket.getaddrinfo(host, port), key=lambda a: a[0])
            if scheme.startswith("udp"):
                return _Udp(family, address, listen=scheme != "udpout")
            return _Tcp(family, address, listen=scheme == "tcpin")
        if line := _SERIAL.fullmatch(url):
            return _Serial(line[1], int(line[2] or _DEFAULT_BAUD))
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot open {url}: {_cause(error)}") from error
    raise InputError(f"{url!r} is not a MAVLink address; use {_FORMS}")


def _bound(family: int, kind: int, address: Any) -> socket.socket:
    line = socket.socket(family, kind)
    line.setblocking(False)
    try:
        if kind == socket.SOCK_STREAM:
            line.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if address is not None:
            line.bind(address)
    except OSError:
        line.close()
        raise
    return line


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.EAGAIN:
        return (
            "another program holds it"
            if isinstance(error, serial.SerialException)
            else "nobody has connected"
        )
    return (
        os.strerror(code) if code and code > 0 else getattr(error, "strerror", None) or str(error)
    )
