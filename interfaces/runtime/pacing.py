"""Keeping a rate: the grid of ticks, and what the process asks of the system to stay on it."""

import gc
import math
import os
import sys
import threading
import time
from collections.abc import Callable

_PRIORITY = 40  # under the kernel's interrupt threads, which deliver our inputs
_SWITCH_INTERVAL = 5e-4  # the longest that another of our threads keeps the interpreter


class Ticker:
    """Ticks on a fixed grid. One that has passed is skipped and counted, never caught up."""

    def __init__(
        self,
        period: float,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.missed = 0
        self._period, self._clock, self._sleep = period, clock, sleep
        self._origin = clock()
        self._next = 0

    def wait(self) -> tuple[float, float]:
        """Sleeps until the next tick. Returns the time, and how long ago that tick fell due."""
        due = self._origin + self._next * self._period
        self._sleep(max(0.0, due - self._clock()))
        now = self._clock()
        lateness = max(0.0, now - due)
        skipped = math.floor(lateness / self._period)
        self.missed += skipped
        self._next += skipped + 1
        return now, lateness


def settle() -> None:
    """Call once start-up is over: the garbage collector then walks only what is made later."""
    gc.collect()
    gc.freeze()
    gc.collect()  # or it still counts what is frozen, and puts off every full collection
    sys.setswitchinterval(_SWITCH_INTERVAL)


def claim_real_time() -> str:
    """Asks for real-time priority and a core. Returns a notice of what was granted."""
    if sys.platform != "linux":
        return "Running at normal priority: real-time priority needs Linux."
    policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
    try:
        # All our threads, or one of them could be set aside while it holds the interpreter.
        for thread in threading.enumerate():
            os.sched_setscheduler(thread.native_id or 0, policy, os.sched_param(_PRIORITY))
    except OSError:
        # Pinned without priority, the loop could not leave a busy core.
        return (
            "Running at normal priority, on any core: real-time priority is not allowed "
            f"(it needs `ulimit -r {_PRIORITY}`, or LimitRTPRIO in a systemd unit)."
        )
    core = max(os.sched_getaffinity(0))
    try:
        os.sched_setaffinity(0, {core})
    except OSError:
        return "Running at real-time priority, on any core: pinning is not allowed."
    return f"Running at real-time priority on core {core}."
