"""The choice among options. It knows nothing of where their risks come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

NOT_BETTER = "not clearly better"

_CLEARLY_BETTER = 0.5  # a later option must halve a risk to displace an earlier one
_FAR_BETTER = 0.1  # or do this much for one that is tolerable


class Action(Enum):
    CONTINUE = "continue"
    GO_AROUND = "go around"
    MANOEUVRE = "manoeuvre"


@dataclass(frozen=True, slots=True)
class Option:
    name: str
    action: Action
    objection: str | None = None  # why it is not shown safe
    barred: bool = False  # the objection rules it out, even as the least bad
    tolerable: bool = False  # if it must be flown, its risk is not worth an alarm
    keeps_well_clear: bool = True
    accident: float | None = 0.0  # on the runway or in the air; None where it is not known
    accident_upper: float = 0.0
    ground: float = 0.0  # the risk to people below, in any unit


class Choice(NamedTuple):
    option: Option
    losers: dict[str, str]  # why each of the others lost, by name


def choose(options: Sequence[Option]) -> Choice | None:
    """`options` come in order of preference. None when too little is known to say."""
    safe = [option for option in options if option.objection is None]
    if safe:
        best, *rivals = [option for option in safe if option.keeps_well_clear] or safe
        for rival in rivals:
            if best.action is Action.MANOEUVRE and spares_people(rival, best):
                best = rival
    else:
        allowed = [option for option in options if not option.barred]
        if not allowed or any(option.accident is None for option in allowed[:2]):
            return None
        best = allowed[0]
        for rival in allowed[1:]:
            if _is_less_bad(rival, best):
                best = rival
    return Choice(best, {o.name: _why_it_lost(o, best) for o in options if o is not best})


def spares_people(option: Option, other: Option) -> bool:
    return option.ground < _CLEARLY_BETTER * other.ground


def _is_less_bad(rival: Option, best: Option) -> bool:
    if rival.accident is None or best.accident is None:
        return False
    better = rival.accident < (_FAR_BETTER if best.tolerable else _CLEARLY_BETTER) * best.accident
    return better and rival.accident_upper <= best.accident_upper


def _why_it_lost(option: Option, best: Option) -> str:
    if option.objection is not None:
        return option.objection
    if best.keeps_well_clear and not option.keeps_well_clear:
        return "does not keep well clear"
    if option.action is not Action.CONTINUE and best.action is Action.CONTINUE:
        return "not needed"
    if best.action is Action.MANOEUVRE and spares_people(best, option):
        return "passes over more people"
    return NOT_BETTER
