"""The two ends that other programs hold: one sends inputs, the other hears decisions."""

import secrets
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import zmq

from avionics.inputs import Input
from interfaces.bus.codec import input_to_map
from interfaces.bus.keys import secure_client
from interfaces.bus.messages import VERSION, Message, MessageError, check_message, pack, unpack
from interfaces.errors import InputError

_QUEUE_LENGTH = 1000
_MAX_OUTPUT_BYTES = 4 * 1024 * 1024
_LINGER_MS = 200
# ZeroMQ's own pings, so that a peer that lost power is noticed and dialled again.
_PING_INTERVAL_MS = 1000
_PING_TIMEOUT_MS = 10_000


class _Client:
    def __init__(self, kind: int, address: str, keys: Path | None, options: dict[int, int]) -> None:
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        self._socket.set_hwm(_QUEUE_LENGTH)
        self._socket.set(zmq.IPV6, "[" in address)
        for option, value in options.items():
            self._socket.set(option, value)
        try:
            if keys is not None:
                secure_client(self._socket, Path(keys))
            self._socket.connect(address)
        except zmq.ZMQError:
            self.close()
            raise InputError(f"{address}: expected tcp://HOST:PORT or ipc://PATH") from None
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class InputSender(_Client):
    """Sends inputs to a processor. It never blocks, and keeps nothing for one that is absent."""

    def __init__(self, address: str, *, keys: Path | None = None) -> None:
        super().__init__(zmq.PUSH, address, keys, {zmq.IMMEDIATE: 1, zmq.LINGER: _LINGER_MS})
        self._clock_name = secrets.token_hex(8)

    def wait_connected(self, timeout: float) -> bool:
        return bool(self._socket.poll(round(timeout * 1000), zmq.POLLOUT))

    def send(self, sample: Input, now: float | None = None) -> bool:
        """False if the sample was dropped, because the processor is absent or behind.

        Without `now`, `sample.time` is `time.monotonic()` on the processor's own computer. With
        it, the two are on any one clock, of which `now` is the present reading.
        """
        message = {"version": VERSION, **input_to_map(sample)}
        if now is not None:
            message |= {"clock": self._clock_name, "sent": float(now)}
        try:
            self._socket.send(pack(message), zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True


class Subscriber(_Client):
    """Hears a processor's messages: those of `topics`, or all."""

    def __init__(
        self, address: str, topics: Iterable[str] = (), *, keys: Path | None = None
    ) -> None:
        options: dict[int, int] = {
            zmq.LINGER: 0,
            zmq.MAXMSGSIZE: _MAX_OUTPUT_BYTES,
            zmq.HEARTBEAT_IVL: _PING_INTERVAL_MS,
            zmq.HEARTBEAT_TIMEOUT: _PING_TIMEOUT_MS,
        }
        super().__init__(zmq.SUB, address, keys, options)
        self.unreadable = 0  # messages skipped
        for topic in tuple(topics) or ("",):
            self._socket.subscribe(topic)

    def receive(self, timeout: float = 0.0) -> Message | None:
        """The next message, or None if none comes within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while self._socket.poll(max(0, round((deadline - time.monotonic()) * 1000))):
            try:
                return check_message(unpack(self._socket.recv_multipart()[-1]))
            except MessageError:
                self.unreadable += 1
        return None
