"""The assessor process. The loop starts it with its end of a socket pair and its process id."""

import contextlib
import ctypes
import gc
import os
import pickle
import select
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from avionics.assessment import Assessment, Assessor, Snapshot
from avionics.processor import TICK
from interfaces.runtime.assessor import HEARTBEAT_PERIOD, Draft, Reply, Setup
from interfaces.runtime.channel import Channel
from interfaces.runtime.pacing import settle

# Kept back for what follows the last batch: the bounds, the way home, and the loop's next tick.
_RESERVED_TIME = 2 * TICK
_RESERVED_SHARE = 0.2
_DRAFT_SHARES = (0.15, 0.4)  # of the time allowed
_PR_SET_PDEATHSIG = 1


def working_time(allowed: float) -> float:
    """The part of the time to a deadline that batches may take."""
    return allowed - max(_RESERVED_TIME, _RESERVED_SHARE * allowed)


def until(deadline: float, clock: Callable[[], float] = time.monotonic) -> Callable[[int], bool]:
    """Allows a batch only if one twice as slow as the slowest so far would end in time."""
    last = clock()
    finish_by = last + working_time(deadline - last)
    slowest = 0.0

    def may_continue(_finished: int) -> bool:
        nonlocal last, slowest
        now = clock()
        slowest, last = max(slowest, now - last), now
        return now + 2 * slowest < finish_by

    return may_continue


def _serve(channel: Channel) -> None:
    while (setup := _receive(channel)) is None:
        pass
    assert isinstance(setup, Setup)
    if sys.platform == "linux" and setup.cores:  # the loop's own pinning is inherited
        os.sched_setaffinity(0, setup.cores)
    assessor = Assessor(setup.settings)
    try:
        assessor.warm_up()
        settle()
        _send(channel, Reply())
        while True:
            snapshot = _receive(channel)
            _send(channel, Reply() if snapshot is None else _assess(assessor, snapshot, channel))
            gc.collect()  # an unfinished job is a cycle of few objects that holds large arrays
    finally:
        assessor.close()


def _assess(assessor: Assessor, snapshot: Snapshot, channel: Channel) -> Reply:
    start = time.monotonic()
    drafts_due = [start + share * (snapshot.deadline - start) for share in _DRAFT_SHARES]

    def send_draft_if_due(so_far: Callable[[], Assessment]) -> None:
        if drafts_due and (now := time.monotonic()) >= drafts_due[0]:
            drafts_due[:] = [due for due in drafts_due if due > now]
            _send(channel, Draft(pickle.dumps(Reply(so_far(), now - start))))

    try:
        assessment = assessor.assess(snapshot, until(snapshot.deadline), send_draft_if_due)
    except Exception:  # the next snapshot may be sound, and a new process takes seconds
        traceback.print_exc()
        assessment = None
    return Reply(assessment, time.monotonic() - start)


def _receive(channel: Channel) -> Any:
    """The next item, or None when a heartbeat is due."""
    while (item := channel.receive()) is None:
        if not select.select([channel], [], [], HEARTBEAT_PERIOD)[0]:
            break
    return item


def _send(channel: Channel, reply: Reply | Draft) -> None:
    channel.send(reply)
    while not channel.flush():
        select.select([], [channel], [])


def main() -> None:
    descriptor, parent = map(int, sys.argv[1:])
    if sys.platform == "linux":  # a hung child would not notice that its socket had closed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() == parent:
        with contextlib.suppress(ConnectionError):
            _serve(Channel(socket.socket(fileno=descriptor)))


if __name__ == "__main__":
    main()
