"""A processor that outlives its own bugs, in the same way live and in a replay."""

from collections.abc import Callable, Sequence

from avionics.assessment import Assessment
from avionics.inputs import Input, standing
from avionics.processor import Processor, ProcessorSettings, Step


class SupervisedProcessor:
    """After an exception the processor's state is in doubt, so a new one takes its place."""

    def __init__(
        self, settings: ProcessorSettings, seed: int, on_fault: Callable[[Exception], None]
    ) -> None:
        self._settings, self._seed, self._on_fault = settings, seed, on_fault
        self._processor = Processor(settings, seed)
        self._restarts = 0
        self._standing: list[Input] = []
        self._carried_over: list[Input] = []

    def step(
        self, now: float, inputs: Sequence[Input], assessment: Assessment | None
    ) -> Step | None:
        """None if the processor failed. Assessments of its snapshots must then be discarded."""
        inputs, self._carried_over = [*self._carried_over, *inputs], []
        try:
            step = self._processor.step(now, inputs, assessment)
        except Exception as error:
            self._on_fault(error)
            self._restarts += 1
            self._processor = Processor(self._settings, self._seed)
            # The plan and the map are offered once only, in case one was the cause.
            self._carried_over, self._standing = self._standing, []
            return None
        self._standing = standing([*self._standing, *inputs])
        return step

    def counters(self) -> dict[str, int]:
        return self._processor.counters() | {"processor_restarts": self._restarts}
