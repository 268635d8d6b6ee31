"""What came of a flight, and whether that is what its scenario expects."""

from typing import Any

from hil.sim.scenario import Expectations
from interfaces.bus.messages import Message

_GRAVITY_OF_ADVICE = ("IDLE", "UNAVAILABLE", "CONTINUE", "GO_AROUND", "NO_SAFE_OPTION")


class Tally:
    """Give it every message of one flight."""

    def __init__(self) -> None:
        self.advisory = "IDLE"  # the gravest
        self.alerted: set[Any] = set()

    def add(self, message: Message) -> None:
        if message["topic"] == "landing":
            self.advisory = max(self.advisory, message["advisory"], key=_GRAVITY_OF_ADVICE.index)
        elif message["topic"] == "traffic":
            self.alerted |= {track["id"] for track in message["tracks"] if track["level"]}

    def misses(self, expected: Expectations) -> list[str]:
        checks = [
            ("advisory", expected.advisory, self.advisory),
            ("alerted tracks", expected.alerts, len(self.alerted)),
        ]
        return [
            f"{name}: expected {wanted}, got {got}"
            for name, wanted, got in checks
            if wanted is not None and wanted != got
        ]
