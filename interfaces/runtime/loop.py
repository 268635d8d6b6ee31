"""The fixed-rate loop: read, step, publish. It waits for nothing but the next tick."""

import signal
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

from avionics.assessment import Assessment
from avionics.decision import Advisory, LandingReport
from avionics.inputs import Input
from avionics.processor import TICK
from interfaces.bus.messages import Message, Output, to_map
from interfaces.bus.server import BusServer
from interfaces.mavlink import AutopilotLink
from interfaces.runtime import pacing, systemd
from interfaces.runtime.assessor import AssessorProcess
from interfaces.runtime.health import AssessorState, HealthMonitor, HealthReport
from interfaces.runtime.recorder import Recorder, Tick
from interfaces.runtime.supervised import SupervisedProcessor
from interfaces.terrain.survey import TerrainSurvey


@dataclass(frozen=True, slots=True)
class Ready:
    """Said once, when the loop runs and the assessor can take work."""

    topic: ClassVar[str] = "ready"

    time: float
    bus_outputs: str
    bus_inputs: str
    recording: str | None


class Display(Protocol):
    def show(self, message: Message) -> None: ...
    def notice(self, text: str) -> None: ...
    def counters(self) -> dict[str, int]: ...


class StopSignal:
    """SIGTERM and Ctrl-C end start-up at once, and the loop between two ticks."""

    def __init__(self) -> None:
        self.received = False
        self.looping = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._handle)

    def _handle(self, *_: object) -> None:
        first, self.received = not self.received, True
        if first and not self.looping:
            raise SystemExit(0)


class Loop:
    def __init__(
        self,
        processor: SupervisedProcessor,
        assessor: AssessorProcess,
        link: AutopilotLink,
        bus: BusServer,
        recorder: Recorder | None,
        display: Display,
        survey: TerrainSurvey | None = None,
    ) -> None:
        self._processor, self._assessor = processor, assessor
        self._link, self._bus, self._survey = link, bus, survey
        self._recorder, self._display = recorder, display
        self._health = HealthMonitor()
        self._ticks = self._missed_ticks = self._withheld = 0
        self._announced = False

    def run(self, stop: StopSignal) -> None:
        pacing.settle()
        self._display.notice(pacing.claim_real_time())
        ticker = pacing.Ticker(TICK)
        stop.looping = True
        while not stop.received:
            now, lateness = ticker.wait()
            self._missed_ticks, cpu = ticker.missed, time.thread_time()
            self.tick(now)
            self._health.note_tick(lateness, time.monotonic() - now, time.thread_time() - cpu)
        systemd.notify("STOPPING=1")

    def tick(self, now: float) -> None:
        inputs = self._link.poll(now) + self._bus.poll(now)
        if self._survey:
            inputs = self._survey.update(now, inputs, self._link.terrain)
        assessment = self._finished_assessment(now)
        outputs = self._step(now, inputs, assessment)
        self._health.update(now, inputs)
        if self._health.due(now):
            outputs.append(self._health_report(now))
            systemd.notify("WATCHDOG=1")
        if not self._announced and self._assessor.state is AssessorState.READY:
            outputs.append(self._announce(now))
        messages = self._publish(now, outputs) if outputs else []
        if self._recorder:
            finished = None if assessment is None else (assessment.cycle, assessment.batches)
            self._recorder.record(Tick(self._ticks, now, inputs, finished, messages))
        self._ticks += 1

    def _finished_assessment(self, now: float) -> Assessment | None:
        reply = self._assessor.poll(now)
        if reply is None or reply.assessment is None or reply.duration is None:
            return None
        self._health.note_assessment(reply.duration, reply.assessment.batches)
        return reply.assessment

    def _step(
        self, now: float, inputs: Sequence[Input], assessment: Assessment | None
    ) -> list[Output]:
        step = self._processor.step(now, inputs, assessment)
        if step is None:
            self._assessor.discard()
            return []
        if step.snapshot is not None:
            self._assessor.submit(step.snapshot, now)
        return list(step.outputs)

    def _publish(self, now: float, outputs: list[Output]) -> list[Message]:
        """Returns the messages of all the outputs, withheld or not."""
        messages, published = [to_map(output) for output in outputs], []
        for output, message in zip(outputs, messages, strict=True):
            if _has_lapsed(output):
                self._withheld += 1
                continue
            self._bus.publish(message)
            published.append((output, message))
        self._link.publish(now, [output for output, _ in published])
        for _, message in published:
            self._display.show(message)
        return messages

    def _health_report(self, now: float) -> HealthReport:
        parts = (self._processor, self._assessor, self._link, self._bus, self._recorder)
        report = self._health.report(
            now,
            {"ticks": self._ticks, "missed_ticks": self._missed_ticks, "withheld": self._withheld},
            *(part.counters() for part in (*parts, self._display) if part),
        )
        return replace(
            report,
            assessor=self._assessor.state,
            recorder=self._recorder.state(now) if self._recorder else None,
            input_error=self._bus.last_error,
        )

    def _announce(self, now: float) -> Ready:
        self._announced = True
        outputs, inputs = self._bus.outputs_address, self._bus.inputs_address
        self._display.notice(f"Ready. Decisions on {outputs}, inputs on {inputs}.")
        systemd.notify("READY=1")
        return Ready(now, outputs, inputs, str(self._recorder.path) if self._recorder else None)


def _has_lapsed(output: Output) -> bool:
    """The system can set the process aside mid-tick, for longer than a CONTINUE holds."""
    return (
        isinstance(output, LandingReport)
        and output.advisory is Advisory.CONTINUE
        and time.monotonic() >= output.valid_until
    )
