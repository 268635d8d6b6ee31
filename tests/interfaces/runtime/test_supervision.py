"""The assessor's deadline, and a processor that fails."""

import pytest

from avionics.processor import Processor
from interfaces.profiles import load_profile
from interfaces.runtime.supervised import SupervisedProcessor
from interfaces.runtime.worker import until
from tests.interfaces.bus.samples import SAMPLES

PLAN = SAMPLES[8]


@pytest.mark.parametrize(("batch_time", "least"), [(0.002, 150), (0.02, 14), (0.2, 1)])
def test_a_slower_computer_does_fewer_batches_in_the_same_time(batch_time, least):
    now, batches = 10.0, 0
    may_continue = until(10.4, lambda: now)
    while may_continue(batches):
        now, batches = now + batch_time, batches + 1
    assert now <= 10.36
    assert batches >= least


def test_no_batch_begins_once_the_deadline_is_near():
    assert not until(10.03, lambda: 10.0)(0)


def test_a_failed_processor_is_replaced_and_given_the_plan_again(monkeypatch):
    calls, faults = [], []

    def step(processor, now, inputs, assessment):
        calls.append((processor, list(inputs)))
        return 1 / (now - 2)

    monkeypatch.setattr(Processor, "step", step)
    supervised = SupervisedProcessor(load_profile("small-plane"), 0, faults.append)
    steps = [supervised.step(now, [PLAN] if now == 1 else [], None) for now in (1, 2, 3, 4)]
    assert steps == [-1, None, 1, 0.5]
    assert [inputs for _, inputs in calls] == [[PLAN], [], [PLAN], []]
    assert calls[1][0] is not calls[2][0]
    assert [type(fault) for fault in faults] == [ZeroDivisionError]
    assert supervised.counters()["processor_restarts"] == 1
