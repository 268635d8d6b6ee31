"""An autopilot's parameters, and the facts of a profile that are read from them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from avionics.units import DEGREE
from interfaces.errors import InputError

USUAL_SLOPE = 4 * DEGREE  # of a final, where a fact depends on the mission

_THRUST_SIGMA, _DRAG_SIGMA = 0.35, 0.5  # since climb and sink rates are often set by guess
_GLIDE_RATIOS = (2.0, 25.0)
_SINK_TAKEN_OFF = 0.3  # of what the flare asks for; it has little time


class Known(NamedTuple):
    """A parameter that is read, by its newest name."""

    default: float | None  # None if nothing can be derived without it
    least: float = 0.0
    most: float = 1000.0
    formerly: tuple[str, float] | None = None  # its old name, and that one's units in one of these


class UnusableParameterError(InputError):
    """A value that no aircraft could be flown with."""


class Tolerance(NamedTuple):
    """The ratios to a fact beyond which a profile is wrong, and is another aircraft's."""

    wrong: float
    foreign: float


ANY = Tolerance(math.inf, math.inf)


class Parameter(NamedTuple):
    name: str  # as this firmware has it
    value: float  # in the newest name's units
    is_default: bool
    is_given: bool = True

    def __str__(self) -> str:
        if not self.is_given:
            return f"{self.name} (not given)"
        return f"{self.name} (default)" if self.is_default else self.name

    def allows(self, wrong: float = 1.0, foreign: float = math.inf) -> "Tolerance":
        """One that was not given contradicts no profile."""
        return Tolerance(wrong, foreign) if self.is_given else ANY


@dataclass(frozen=True, slots=True)
class Fact:
    key: str
    value: float | str
    unit: str
    origin: str
    tolerance: Tolerance = ANY


Reader = Callable[[str], Parameter]


@dataclass(frozen=True, slots=True)
class Autopilot:
    """How one firmware's parameters describe its aircraft."""

    name: str
    known: Mapping[str, Known]
    derive: Callable[[Reader], Iterator[Fact]]

    @property
    def names(self) -> list[str]:
        return [*self.known, *(each.formerly[0] for each in self.known.values() if each.formerly)]

    def is_described_by(self, values: Mapping[str, float]) -> bool:
        """Whether they hold every parameter that nothing can be derived without."""
        return all(
            name in values or (known.formerly and known.formerly[0] in values)
            for name, known in self.known.items()
            if known.default is None
        )

    def facts(self, values: Mapping[str, float]) -> list[Fact]:
        return list(self.derive(lambda name: self._read(values, name)))

    def _read(self, values: Mapping[str, float], name: str) -> Parameter:
        known, scale = self.known[name], 1.0
        if name not in values and known.formerly and known.formerly[0] in values:
            name, scale = known.formerly
        if name not in values:
            assert known.default is not None
            return Parameter(name, known.default, is_default=True, is_given=False)
        value = values[name] / scale
        if not known.least <= value <= known.most:
            bounds = f"{known.least * scale:g} to {known.most * scale:g}"
            raise UnusableParameterError(
                f"{name} is {values[name]:g}; a profile needs it from {bounds}"
            )
        is_default = known.default is not None and math.isclose(value, known.default, rel_tol=1e-6)
        return Parameter(name, value, is_default)


def airframe_facts(
    minimum: Parameter, cruise: Parameter, fastest: Parameter, climb: Parameter, sink: Parameter
) -> Iterator[Fact]:
    """From the speeds, and the rates at full and at idle throttle in cruise.

    A rate that was left at its default tells nothing of the airframe.
    """
    yield Fact("aircraft.best_glide_speed", minimum.value, "m/s", f"taken to be {minimum}")
    if not sink.is_default:
        pressure = (cruise.value / minimum.value) ** 2
        ratio = cruise.value / sink.value * (pressure + 1 / pressure) / 2
        ratio = min(max(ratio, _GLIDE_RATIOS[0]), _GLIDE_RATIOS[1])
        yield Fact("aircraft.best_glide_ratio", ratio, "", f"from {sink} at {cruise}")
        yield Fact("aircraft.drag_sigma", _DRAG_SIGMA, "", "wide, until the flight shows the drag")
    if not climb.is_default:
        thrust = (climb.value + sink.value) / cruise.value
        yield Fact("aircraft.thrust_to_weight", thrust, "", f"({climb} + {sink}) / {cruise}")
        yield Fact("aircraft.thrust_sigma", _THRUST_SIGMA, "", "the same for the thrust")
    yield Fact("ground.cruise_speed", cruise.value, "m/s", f"{cruise}")
    yield Fact("ground.max_speed", max(fastest.value, cruise.value), "m/s", f"{fastest}")


def flare_facts(
    speed: float, altitude: Parameter, seconds: Parameter, asked: Parameter
) -> Iterator[Fact]:
    """A flare that begins at an altitude, or so many seconds up, and asks for a sink rate."""
    sink, usual = USUAL_SLOPE * speed, f"on a final of {math.degrees(USUAL_SLOPE):.0f}°"
    height = max(altitude.value, seconds.value * sink, 0.3)
    yield Fact("autopilot.flare_height", height, "m", f"{altitude} or {seconds}, {usual}")
    yield Fact("autopilot.idle_height", height, "m", "the throttle closes in the flare")
    touchdown = sink + _SINK_TAKEN_OFF * (asked.value - sink)
    yield Fact("autopilot.touchdown_sink", touchdown, "m/s", f"part of the way to {asked}")
