"""The assessor's deadline, and a processor that fails."""

import pickle
import socket
from types import SimpleNamespace

import pytest

from avionics.assessment import Assessor, Snapshot
from avionics.processor import Processor
from avionics.sample_approach import rehearsed_snapshots
from interfaces.profiles import load_profile
from interfaces.runtime.assessor import AssessorProcess, Draft, Reply
from interfaces.runtime.channel import Channel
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


@pytest.fixture
def assessor(monkeypatch):
    """One whose child is played by the test, and is at work on a snapshot due at 0.4 s."""
    near, far = map(Channel, socket.socketpair())

    def start(process, now):
        process._child, process._answer_due = (SimpleNamespace(), near), now + 1

    monkeypatch.setattr(AssessorProcess, "_start", start)
    process = AssessorProcess(load_profile("small-plane"), 0.0)
    far.send(Reply())
    process.poll(0.0)
    process.submit(Snapshot(1, 0.0, 0.4, 0, None), 0.0)
    far.send(Draft(pickle.dumps(Reply("draft", 0.1))))
    yield process, far
    near.close()
    far.close()


def test_an_assessor_that_is_set_aside_still_answers_on_time_and_only_once(assessor):
    process, child = assessor
    assert [process.poll(now) for now in (0.2, 0.38, 0.4)] == [None, Reply("draft", 0.1), None]
    child.send(Reply("final", 0.45))
    assert process.poll(0.46) is None
    counters = process.counters()
    assert (counters["assessor_drafts_used"], counters["assessor_late_results"]) == (1, 0)


def test_a_result_in_time_replaces_its_draft(assessor):
    process, child = assessor
    child.send(Reply("final", 0.3))
    assert [process.poll(now) for now in (0.3, 0.38)] == [Reply("final", 0.3), None]


def test_a_draft_is_what_a_replay_gives_and_changes_nothing_after_it():
    profile = load_profile("small-plane")
    (snapshot,), assessor = rehearsed_snapshots(profile, 1), Assessor(profile, 1)
    drafts = []
    final = assessor.assess(snapshot, lambda _: True, lambda so_far: drafts.append(so_far()))
    assert drafts[2] == assessor.assess(snapshot, lambda batches: batches < 3)
    assert final == assessor.assess(snapshot, lambda _: True)
