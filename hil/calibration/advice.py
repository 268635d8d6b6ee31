"""What a profile would have advised on recorded landings, by the processor itself."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby

from avionics.decision import Advisory, LandingReport
from avionics.landing.settings import Limits
from avionics.processor import ProcessorSettings
from hil.calibration.records import Landing
from hil.loop.log_time import LogTimeLoop

_ALARMS = (Advisory.GO_AROUND, Advisory.NO_SAFE_OPTION)
_LEAD = 1.0  # s before a final, from which it is assessed


@dataclass(frozen=True, slots=True)
class Advised:
    """The first alarm of one landing, or else its last advice."""

    landing: str
    sound: bool  # it touched down within the limits
    advisory: str
    height: float | None
    hazard: str | None
    reason: str

    @property
    def is_alarm(self) -> bool:
        return Advisory[self.advisory] in _ALARMS


def advice_on(settings: ProcessorSettings, landings: Sequence[Landing]) -> Iterator[Advised]:
    """Landings that follow one another in a log share one replay of it."""
    for _, of_one_flight in groupby(landings, lambda landing: landing.flight):
        finals = list(of_one_flight)
        reports = list(_reports(settings, finals))
        for landing in finals:
            first, last = landing.times
            during = [report for report in reports if first <= report.time <= last]
            yield _advised(landing, settings.landing.limits, during)


def _reports(settings: ProcessorSettings, landings: Sequence[Landing]) -> Iterator[LandingReport]:
    spans = [landing.times for landing in landings]
    with closing(LogTimeLoop(settings)) as loop:
        for now, inputs in landings[0].flight():
            if now > spans[-1][1]:
                return
            assess = any(first - _LEAD <= now <= last for first, last in spans)
            outputs = loop.step(now, inputs, assess=assess)
            yield from (output for output in outputs if isinstance(output, LandingReport))


def _advised(landing: Landing, limits: Limits, reports: Sequence[LandingReport]) -> Advised:
    along, right, sink = landing.touchdown.tolist()
    sound = -limits.short < along < limits.long and abs(right) < limits.off_centre
    sound = sound and sink < limits.sink
    alarms = [report for report in reports if report.advisory in _ALARMS]
    continued = [report for report in reports if report.advisory is Advisory.CONTINUE]
    if not (telling := alarms[:1] or continued):
        why = reports[-1].reason if reports else "no advice"
        return Advised(landing.name, sound, Advisory.UNAVAILABLE.name, None, None, why)
    told = telling[-1]
    return Advised(landing.name, sound, told.advisory.name, told.height, told.hazard, told.reason)
