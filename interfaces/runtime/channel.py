"""Python objects between the loop and its own child, over a socket pair that no one else holds."""

import pickle
import socket
import struct
from typing import Any

_LENGTH = struct.Struct("<I")
_READ_BYTES = 64 * 1024


class Channel:
    """Never blocks. Raises `OSError` once the other end has gone."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self._connection = connection
        self._incoming = bytearray()
        self._outgoing = bytearray()

    def fileno(self) -> int:
        return self._connection.fileno()

    def send(self, item: object) -> None:
        """What does not fit now goes with later calls of `flush`."""
        payload = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        self._outgoing += _LENGTH.pack(len(payload)) + payload
        self.flush()

    def flush(self) -> bool:
        """True when nothing is left to send."""
        try:
            while self._outgoing:
                del self._outgoing[: self._connection.send(self._outgoing)]
        except BlockingIOError:
            return False
        return True

    def receive(self) -> Any:
        """The next item, or None until it has come whole."""
        while (end := self._item_end()) is None:
            try:
                data = self._connection.recv(_READ_BYTES)
            except BlockingIOError:
                return None
            if not data:
                raise ConnectionResetError("the other process has gone")
            self._incoming += data
        item = pickle.loads(self._incoming[_LENGTH.size : end])
        del self._incoming[:end]
        return item

    def close(self) -> None:
        self._connection.close()

    def _item_end(self) -> int | None:
        if len(self._incoming) < _LENGTH.size:
            return None
        end: int = _LENGTH.size + _LENGTH.unpack_from(self._incoming)[0]
        return end if len(self._incoming) >= end else None
