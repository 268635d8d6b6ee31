"""The mission protocol: fetching the mission, and fetching it again when it may have changed."""

import math
from collections.abc import Callable
from typing import Any

from interfaces.mavlink.messages import Message, text_of
from interfaces.mavlink.transfer import MissionTransfer

_TIMEOUT = 0.5  # s
_TRIES = 5
_PAUSE = 2.0  # s after a download that failed, perhaps because a ground station was uploading


class MissionDownload:
    def __init__(self, transfer: MissionTransfer, refresh: float, send: Callable[..., Any]) -> None:
        self._transfer = transfer
        self._refresh = refresh
        self._send = send
        self._identity: tuple[int, int] | None = None  # item count and, where sent, checksum
        self._needed = True
        self._active = self._landing = False
        self._asked_for: int | None = None
        self._asked = self._finished = self._failed = -math.inf
        self._tries = 0

    def hear(self, message: Message) -> None:
        if message.name == "MISSION_CURRENT":
            identity = (message.fields.total, message.fields.mission_id)
            self._needed |= self._identity not in (None, identity)
            self._identity = identity
        elif message.name == "STATUSTEXT":
            self._needed |= text_of(message.fields.text).startswith("Flight plan received")

    def step(self, now: float, *, landing: bool) -> None:
        transfer = self._transfer
        # ArduPlane announces an upload only on the link that it came by, so look before landing.
        self._needed |= landing and not self._landing and not self._has_checksum
        self._landing = landing
        if not self._active:
            if not self._due(now, landing):
                return
            transfer.begin(None)
            self._active, self._needed, self._asked, self._tries = True, False, -math.inf, 0
        if transfer.complete:
            self._send("MISSION_ACK")
            self._active, self._finished = False, now
            return
        wanted = None if transfer.count is None else transfer.missing
        if wanted != self._asked_for:
            self._tries = 0
        elif now - self._asked < _TIMEOUT:
            return
        if self._tries == _TRIES:
            self._active, self._needed, self._failed = False, True, now
            return
        self._asked_for, self._asked, self._tries = wanted, now, self._tries + 1
        if wanted is None:
            self._send("MISSION_REQUEST_LIST")
        else:
            self._send("MISSION_REQUEST_INT", seq=wanted)

    def _due(self, now: float, landing: bool) -> bool:
        if self._needed:
            return now - self._failed >= _PAUSE
        # Without a checksum, an edit that keeps the item count shows only in a new download.
        return not self._has_checksum and not landing and now - self._finished >= self._refresh

    @property
    def _has_checksum(self) -> bool:
        return self._identity is not None and self._identity[1] != 0
