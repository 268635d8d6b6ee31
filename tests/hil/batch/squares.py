"""A task that costs nothing, in a module that a worker imports quickly."""


class Squares:
    def __init__(self, interrupt_at=None):
        self.calls, self._interrupt_at = [], interrupt_at

    def __call__(self, number):
        if number == self._interrupt_at:
            raise KeyboardInterrupt
        self.calls.append(number)
        return {"square": number**2}
