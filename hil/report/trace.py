"""What a flight's report is drawn from."""

import time
from collections import defaultdict

from avionics.processor import ProcessorSettings
from hil.loop.flight import JudgedFlight
from interfaces.bus.messages import Message


class Trace:
    """Give it every message as it comes. Their times are kept from the first one."""

    def __init__(
        self, settings: ProcessorSettings, trial: JudgedFlight | None = None, *, computed_here: bool
    ) -> None:
        self.settings = settings
        self.trial = trial  # the truth, if the flight was simulated
        self.computed_here = computed_here  # in this process, without a clock
        self.cycle_work: list[float] = []  # this process's CPU time between navigation messages
        self.topics: defaultdict[str, list[Message]] = defaultdict(list)
        self._origin: float | None = None
        self._cpu_time: float | None = None

    def add(self, message: Message) -> None:
        self._origin = message["time"] if self._origin is None else self._origin
        self.topics[message["topic"]].append(message | {"elapsed": message["time"] - self._origin})
        if message["topic"] == "navigation":
            before, self._cpu_time = self._cpu_time, time.process_time()
            if before is not None:
                self.cycle_work.append(self._cpu_time - before)

    def approaches(self) -> list[list[Message]]:
        """The landing messages of each."""
        approaches = defaultdict(list)
        for message in self.topics["landing"]:
            if message["advisory"] != "IDLE":
                approaches[message["approach"]].append(message)
        return list(approaches.values())


def elapsed(messages: list[Message]) -> list[float]:
    return [message["elapsed"] for message in messages]
