import os
import socket
import sys

import pytest

from interfaces.runtime import pacing
from interfaces.runtime.channel import Channel
from interfaces.runtime.printer import Printer


class Clock:
    """Every sleep runs 1 ms over."""

    now = 100.0

    def sleep(self, seconds):
        self.now += seconds + 0.001


def test_oversleeping_does_not_add_up_and_a_stall_is_not_caught_up():
    clock = Clock()
    ticker = pacing.Ticker(0.02, lambda: clock.now, clock.sleep)
    for _ in range(1001):
        last = ticker.wait()
    assert last == pytest.approx((120.001, 0.001))
    clock.now += 0.105
    assert ticker.wait() == pytest.approx((120.107, 0.087))
    assert ticker.missed == 4
    assert ticker.wait() == pytest.approx((120.121, 0.001))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's scheduler")
@pytest.mark.parametrize("allowed", [True, False])
def test_the_loop_is_pinned_only_with_priority(monkeypatch, allowed):
    def set_scheduler(*_):
        if not allowed:
            raise PermissionError

    pinned = []
    monkeypatch.setattr(os, "sched_setscheduler", set_scheduler)
    monkeypatch.setattr(os, "sched_setaffinity", lambda _, cores: pinned.append(cores))
    assert ("not allowed" in pacing.claim_real_time()) != allowed
    assert len(pinned) == allowed


def test_a_large_item_crosses_the_channel_without_blocking():
    near, far = map(Channel, socket.socketpair())
    item = os.urandom(3_000_000)
    near.send(item)
    assert not near.flush()
    while (received := far.receive()) is None:
        near.flush()
    assert received == item
    near.close()
    with pytest.raises(ConnectionResetError):
        far.receive()
    far.close()


def test_a_pipe_that_nobody_reads_costs_lines_and_not_time():
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as stream:
        printer = Printer(stream, lambda text: [text])
        for _ in range(1000):
            printer.put("x" * 10_000)
        assert printer.dropped > 500
        os.close(reading)
        printer.close()
