"""The profile that an autopilot's parameters give, and where another profile contradicts them."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

from avionics.inputs import Conflict
from interfaces.configuration import DERIVED, merged, read_configuration
from interfaces.derivation.arduplane import ARDUPLANE
from interfaces.derivation.facts import ANY, Fact, UnusableParameterError
from interfaces.derivation.px4 import PX4
from interfaces.profile_text import Setting, profile_text, spelt
from interfaces.profiles import Profile, profile_of

BASE = "any-plane"


@dataclass(frozen=True, slots=True)
class Derived:
    source: str  # in words, such as "the ArduPlane parameters of flight.tlog"
    facts: list[Fact]

    @classmethod
    def of(cls, values: Mapping[str, float], place: str) -> Self | None:
        """None if they are not an aeroplane's, or too few."""
        autopilot = next((each for each in (ARDUPLANE, PX4) if each.is_described_by(values)), None)
        if autopilot is None:
            return None
        try:
            return cls(f"the {autopilot.name} parameters of {place}", autopilot.facts(values))
        except UnusableParameterError as error:
            raise UnusableParameterError(f"{place}: {error}") from None

    @property
    def settings(self) -> list[Setting]:
        return [Setting(fact.key, fact.value, fact.unit, fact.origin) for fact in self.facts]

    @property
    def text(self) -> str:
        heading = [
            f"Derived from {self.source}.",
            f"What they do not tell is `{BASE}`'s wide prior, which each flight narrows. The "
            "touchdown limits are `small-plane`'s: give your own under [landing.limits].",
        ]
        return profile_text(heading, BASE, self.settings)

    def table(self) -> dict[str, Any]:
        """Just as its text would be read."""
        own = tomllib.loads(self.text)
        return merged(read_configuration("profile", own.pop("extends")), own | {"name": DERIVED})

    def profile(self) -> Profile:
        return profile_of(self.table(), f"the profile from {self.source}")


def conflicts(values: Mapping[str, float], profile: Profile) -> tuple[Conflict, ...]:
    """Where an autopilot's parameters contradict a profile. Unusable ones contradict nothing."""
    try:
        derived = Derived.of(values, "the autopilot")
    except UnusableParameterError:
        return ()
    found = []
    for fact in derived.facts if derived else ():
        stated: Any = reduce(getattr, fact.key.split("."), profile)
        wrong, foreign = fact.tolerance
        if fact.tolerance != ANY and (ratio := _ratio(stated, fact.value)) > wrong:
            words = spelt(stated, fact.unit), spelt(fact.value, fact.unit)
            found.append(Conflict(fact.key, *words, fact.origin, plain=ratio > foreign))
    return tuple(found)


def _ratio(one: Any, other: Any) -> float:
    if isinstance(one, str):
        return 1.0 if one == other else math.inf
    return float(max(one / other, other / one))
