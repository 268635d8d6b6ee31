"""The loop's ticks in made-up time, and the exact replay of what it records."""

import time
from dataclasses import replace
from unittest.mock import Mock

import pytest

from avionics.assessment import Assessor
from hil.jobs.replay_recording import replay_recording
from hil.sim.circuit import Circuit
from interfaces.profiles import load_profile
from interfaces.runtime.assessor import Reply
from interfaces.runtime.health import AssessorState
from interfaces.runtime.loop import Loop
from interfaces.runtime.recorder import Recorder
from interfaces.runtime.recording import Recording
from interfaces.runtime.supervised import SupervisedProcessor

SEED = 7


class UnevenAssessor:
    """It answers by the next tick, with a budget that varies as a busy computer's does."""

    state = AssessorState.READY

    def __init__(self, profile):
        self._assessor, self._reply = Assessor(profile, threads=1), None

    def submit(self, snapshot, now):
        budget = (3, 200, 0, 11)[snapshot.cycle % 4]
        self._reply = Reply(self._assessor.assess(snapshot, lambda done: done < budget), 0.01)

    def poll(self, now):
        reply, self._reply = self._reply, None
        return reply

    def counters(self):
        return {}


def fly(start, recording=None):
    """Returns the messages that reached the bus."""
    profile = load_profile("small-plane")
    circuit = Circuit(profile, start, height=20, intruders=3)
    idle = {"poll.return_value": [], "counters.return_value": {}}
    link, display = Mock(**idle), Mock(**idle)
    bus = Mock(**idle, last_error=None, outputs_address="out", inputs_address="in")
    recorder = recording and Recorder(recording, profile.model_dump_json(), SEED)
    processor = SupervisedProcessor(profile, SEED, pytest.fail)
    loop = Loop(processor, UnevenAssessor(profile), link, bus, recorder, display)
    for _ in range(175):
        link.poll.return_value = circuit.step()
        loop.tick(circuit.time)
    assert not recorder or recorder.close()
    return [call.args[0] for call in bus.publish.call_args_list]


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    path = tmp_path_factory.mktemp("loop") / "flight.mcap"
    return path, fly(time.monotonic() + 1e6, path)


def rewritten(path, change, seed=SEED):
    recording = Recording(path)
    recorder = Recorder(path.parent, recording.header["profile"], seed)
    for tick in filter(None, map(change, recording.ticks())):
        recorder.record(tick)
    assert recorder.close()
    return recorder.path


def test_a_recording_holds_what_was_published_and_replays_exactly(flight, capsys):
    path, published = flight
    assert "CONTINUE" in {message.get("advisory") for message in published}
    assert [m for tick in Recording(path).ticks() for m in tick.messages] == published
    assert replay_recording(path, verify=True, as_json=False)
    assert "reproduced exactly" in capsys.readouterr().out


def fewer_batches(tick):
    return replace(tick, assessment=tick.assessment and (tick.assessment[0], 1))


@pytest.mark.parametrize(
    ("change", "seed", "cause"),
    [
        (lambda tick: tick, SEED + 1, "was recorded as"),
        (fewer_batches, SEED, "was recorded as"),
        (lambda tick: replace(tick, inputs=tick.inputs[1:]), SEED, "was recorded as"),
        (lambda tick: tick.number != 9 and tick, SEED, "tick 9 is missing"),
        (lambda tick: None, SEED, "holds no decision"),
    ],
)
def test_verifying_fails_when_anything_differs(flight, capsys, change, seed, cause):
    assert not replay_recording(rewritten(flight[0], change, seed), verify=True, as_json=False)
    verdict = capsys.readouterr().out.splitlines()[-1]
    assert verdict.startswith("NOT VERIFIED")
    assert cause in verdict


def test_a_continue_that_lapses_within_its_tick_is_withheld():
    published = fly(time.monotonic() - 10)  # every tick ends seconds after its `now`
    assert "CONTINUE" not in {message.get("advisory") for message in published}
    assert [m for m in published if m["topic"] == "health"][-1]["counters"]["withheld"]
