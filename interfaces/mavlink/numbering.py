"""Two sensors of a kind are numbered 0 and 1, whatever ids the autopilot gives them."""

_MOST_OF_A_KIND = 2


class Numbering:
    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}

    def of(self, device: int) -> int | None:
        """None for a third."""
        if len(self._numbers) < _MOST_OF_A_KIND:
            self._numbers.setdefault(device, len(self._numbers))
        return self._numbers.get(device)
