"""A count out of so many trials, with its uncertainty."""

from dataclasses import dataclass

from scipy.special import betaincinv

from hil.judging.checks import Check

_TAIL = 0.025


@dataclass(frozen=True, slots=True)
class Share:
    count: int
    trials: int

    @property
    def value(self) -> float | None:
        return self.count / self.trials if self.trials else None

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, which covers the true share at least 95 % of the time."""
        hits, misses = self.count, self.trials - self.count
        return (
            float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0,
            float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0,
        )

    def __str__(self) -> str:
        if self.value is None:
            return "0 of 0"
        low, high = (f"{100 * end:.1f}" for end in self.interval)
        return f"{self.count} of {self.trials}, {100 * self.value:.1f} % ({low} to {high})"

    def check(self, name: str, least: float, most: float) -> Check:
        """The share itself decides. With no trials nothing is shown, and so it fails."""
        low, high = self.interval
        wanted = f"at least {100 * least:g} %" if least else f"at most {100 * most:g} %"
        settled = least <= low <= high <= most or high < least or low > most
        doubt = "" if settled else "; the interval spans that, so more runs could overturn this"
        passed = self.value is not None and least <= self.value <= most
        return Check(name, passed, f"{self}; wanted {wanted}{doubt}")
