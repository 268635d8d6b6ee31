"""What came of a flight, and whether that is what its scenario expects."""

from typing import Any

from avionics.landing.settings import Limits
from hil.sim.scenario import Expectations
from hil.sim.truth import Touchdown
from interfaces.bus.messages import Message

ADVICE_BY_GRAVITY = ("IDLE", "UNAVAILABLE", "CONTINUE", "GO_AROUND", "NO_SAFE_OPTION")
ALERT_LEVELS = ("none", "preventive", "corrective", "warning")


class Tally:
    """Give it every message of one flight."""

    def __init__(self) -> None:
        self.advisories: set[str] = set()
        self.alerted: set[Any] = set()
        self.decision: str | None = None  # the first that is not a safe `continue`

    @property
    def advisory(self) -> str:
        """The gravest."""
        return max(self.advisories, key=ADVICE_BY_GRAVITY.index, default="IDLE")

    def add(self, message: Message) -> None:
        if message["topic"] == "landing":
            self.advisories.add(message["advisory"])
        elif message["topic"] == "traffic":
            self.alerted |= {track["id"] for track in message["tracks"] if track["level"]}
        elif message["topic"] == "decision" and not (
            message["action"] == "CONTINUE" and message["safe"]
        ):
            self.decision = self.decision or message["choice"]

    def misses(self, expected: Expectations) -> list[str]:
        as_expected = (self.decision or "").startswith(expected.decision or "")
        checks = [
            ("decision", None if as_expected else expected.decision, self.decision or "none"),
            ("advisory", expected.advisory, self.advisory),
            ("alerted tracks", expected.alerts, len(self.alerted)),
        ]
        return [
            f"{name}: expected {wanted}, got {got}"
            for name, wanted, got in checks
            if wanted is not None and wanted != got
        ]


def broken_limits(touchdown: Touchdown, limits: Limits) -> list[str]:
    """What makes this touchdown an accident; nothing if it is a good one."""
    roll, pitch, crab = touchdown.attitude
    excesses = {
        "landing short": -touchdown.along - limits.short,
        "landing long": touchdown.along - limits.long,
        "landing off centre": abs(touchdown.right) - limits.off_centre,
        "landing nose first": limits.lowest_pitch - pitch,
        "a tail strike": pitch - limits.highest_pitch,
        "a wing strike": abs(roll) - limits.bank,
        "a hard landing": touchdown.sink - limits.sink,
        "landing crabbed": abs(crab) - limits.crab,
    }
    return [hazard for hazard, excess in excesses.items() if excess >= 0]
