"""The processor's end of the bus. Nothing here blocks, and a tick's work is bounded."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import zmq

from avionics.inputs import AdsbReport, Input, RadarScan
from interfaces.bus.addresses import checked_address
from interfaces.bus.clocks import DriverClocks
from interfaces.bus.codec import MAX_MESSAGE_BYTES, MAX_TEXT_LENGTH, input_from_map, open_envelope
from interfaces.bus.keys import admitted_clients, secure_server
from interfaces.bus.messages import Message, MessageError, pack
from interfaces.errors import InputError

# What one tick reads. The rest waits, and ZeroMQ serves drivers in turn, so a flood delays only
# the driver that sends it.
MESSAGES_PER_TICK = 256
BYTES_PER_TICK = 64 * 1024
# What one tick passes on of each kind. The newest are kept.
_KEPT_PER_TICK = 8
_KEPT_PER_TICK_BY_KIND: dict[type, int] = {RadarScan: 2, AdsbReport: MESSAGES_PER_TICK}

_QUEUE_LENGTH = 256  # for each peer
_CUT_OFF_BYTES = 4 * MAX_MESSAGE_BYTES  # ZeroMQ hangs up on a longer message, unread
_LINGER_MS = 200
_AUTHENTICATION_ADDRESS = "inproc://zeromq.zap.01"
_COUNTERS = ("unreadable", "over_rate", "backlogged_ticks", "disconnections", "refused_keys")


class BusServer:
    def __init__(
        self, outputs: str, inputs: str, *, keys: Path | None = None, insecure: bool = False
    ) -> None:
        may_expose = insecure or keys is not None
        outputs = checked_address(outputs, may_expose=may_expose)
        inputs = checked_address(inputs, may_expose=may_expose)
        if inputs == outputs and not inputs.endswith(("*", ":0")):
            raise InputError(f"{inputs}: inputs and outputs need an address each")
        self.last_error: str | None = None
        self._counts = Counter(dict.fromkeys(_COUNTERS, 0))
        self._clocks = DriverClocks()
        self._keys = keys
        self._admitted = admitted_clients(keys) if keys else frozenset()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        try:
            self._key_requests = self._listen(zmq.REP, _AUTHENTICATION_ADDRESS) if keys else None
            self._outputs = self._listen(zmq.PUB, outputs)
            self._inputs = self._listen(zmq.PULL, inputs)
        except InputError:
            self._context.destroy()
            raise
        self._disconnections = self._inputs.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._poller = zmq.Poller()
        for socket in filter(None, (self._key_requests, self._disconnections, self._inputs)):
            self._poller.register(socket, zmq.POLLIN)
        self.outputs_address = self._outputs.get_string(zmq.LAST_ENDPOINT)
        self.inputs_address = self._inputs.get_string(zmq.LAST_ENDPOINT)

    def poll(self, now: float) -> list[Input]:
        """What drivers have sent, stamped on the processor's clock."""
        ready = dict(self._poller.poll(0))
        if self._key_requests is not None and self._key_requests in ready:
            self._answer_key_requests(self._key_requests)
        if self._disconnections in ready:  # ZeroMQ's own thread stops if these notices pile up
            self._counts["disconnections"] += sum(1 for _ in _waiting(self._disconnections))
        if self._inputs not in ready:
            return []
        received = []
        for payload in self._payloads():
            try:
                message = open_envelope(payload)
                received.append((input_from_map(message), self._observe_clock(message, now)))
            except MessageError as error:
                self._counts["unreadable"] += 1
                self.last_error = str(error)
        # Only now are the offsets settled: the last message of a backlog dates all before it.
        return self._within_rate(received)

    def publish(self, message: Message) -> None:
        self._outputs.send(message["topic"].encode(), zmq.SNDMORE)
        self._outputs.send(pack(message))

    def counters(self) -> dict[str, int]:
        return {f"bus_{name}": count for name, count in self._counts.items()}

    def close(self) -> None:
        self._inputs.disable_monitor()
        self._context.destroy()

    def _listen(self, kind: int, address: str) -> zmq.Socket[bytes]:
        socket = self._context.socket(kind)
        socket.set(zmq.LINGER, _LINGER_MS)
        socket.set_hwm(_QUEUE_LENGTH)
        socket.set(zmq.MAXMSGSIZE, _CUT_OFF_BYTES)
        socket.set(zmq.IPV6, "[" in address)
        if self._keys is not None and address != _AUTHENTICATION_ADDRESS:
            secure_server(socket, self._keys)
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            cause = os.strerror(error.errno) if error.errno else "cannot listen there"
            raise InputError(f"{address}: {cause}") from None
        return socket

    def _payloads(self) -> Iterator[bytes]:
        size = 0
        for _ in range(MESSAGES_PER_TICK):
            try:
                payload = self._inputs.recv(zmq.NOBLOCK)
            except zmq.Again:
                return
            yield payload
            size += len(payload)
            if size >= BYTES_PER_TICK:
                break
        self._counts["backlogged_ticks"] += 1

    def _observe_clock(self, message: Message, now: float) -> str | None:
        """The name of the driver's clock; None if the message is stamped on ours."""
        if "clock" not in message and "sent" not in message:
            return None
        name, sent = message.get("clock"), message.get("sent")
        if not isinstance(name, str) or len(name) > MAX_TEXT_LENGTH:
            raise MessageError("clock: expected a short name for the clock of `sent`")
        if not isinstance(sent, float | int) or not math.isfinite(sent):
            raise MessageError("sent: expected a finite number")
        self._clocks.observe(name, sent, now)
        return name

    def _within_rate(self, received: list[tuple[Input, str | None]]) -> list[Input]:
        kept: list[Input] = []
        seen: Counter[tuple[type, int]] = Counter()
        for sample, clock in reversed(received):
            source = (type(sample), getattr(sample, "sensor", 0))
            seen[source] += 1
            offset = 0.0 if clock is None else self._clocks.offset(clock)
            if offset is None or seen[source] > _KEPT_PER_TICK_BY_KIND.get(
                source[0], _KEPT_PER_TICK
            ):
                self._counts["over_rate"] += 1
            else:
                kept.append(replace(sample, time=sample.time + offset) if offset else sample)
        return kept[::-1]

    def _answer_key_requests(self, requests: zmq.Socket[bytes]) -> None:
        """ZeroMQ RFC 27. Unanswered, CURVE would admit anyone who knows our public key."""
        for version, request_id, *_, key in _waiting(requests):
            admitted = key in self._admitted
            self._counts["refused_keys"] += not admitted
            status = b"200" if admitted else b"400"
            requests.send_multipart([version, request_id, status, b"", b"", b""])


def _waiting(socket: zmq.Socket[bytes]) -> Iterator[list[bytes]]:
    for _ in range(MESSAGES_PER_TICK):
        try:
            yield socket.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:
            return
