"""The order in which an autopilot runs a mission's items, jumps and all."""

from collections import Counter
from collections.abc import Iterator

from interfaces.errors import InputError
from interfaces.mavlink.mission import DO_JUMP, DO_JUMP_TAG, DO_LAND_START, Mission, jump_target

_MAX_ITEMS = 20_000


def item_order(mission: Mission, notes: list[str]) -> Iterator[int]:
    """An endless loop is closed once. Then it gives way to the landing sequence, or ends."""
    taken: Counter[int] = Counter()  # of each counted jump
    endless: set[int] = set()  # those taken since the last counted one, which may lead elsewhere
    landings = [index for index, item in enumerate(mission) if item.command == DO_LAND_START]
    index = 1
    for _ in range(_MAX_ITEMS):
        if index >= len(mission):
            return
        item, repeats = mission[index], mission[index].params[1]
        if item.command not in (DO_JUMP, DO_JUMP_TAG):
            yield index
            index += 1
        elif taken[index] < repeats:
            taken[index] += 1
            endless.clear()
            index = _target(mission, index)
        elif repeats < 0 and index not in endless:
            endless.add(index)
            index = _target(mission, index)
        elif repeats < 0:
            landing = next((each for each in landings if each > index), None)
            then = f"lands from item {landing}" if landing else "ends there"
            notes.append(f"Item {index} jumps for ever. The study takes it once, and {then}.")
            index = landing or len(mission)
        else:
            index += 1
    raise InputError(f"its jumps run over {_MAX_ITEMS:,} items; lower their repeat counts")


def _target(mission: Mission, index: int) -> int:
    if not (target := jump_target(mission, mission[index])):  # item 0 is home
        wanted = mission[index].params[0]
        raise InputError(f"item {index} jumps to {wanted:g}, which is not in the mission")
    return target
