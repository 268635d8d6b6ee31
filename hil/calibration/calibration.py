"""A whole calibration: the fit, its trial on landings left out of it, and what to beware of."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from avionics.checks.blind_spots import blind_spots
from hil.calibration import measures
from hil.calibration.advice import Advised, advice_on
from hil.calibration.checking import Coverage, Trial, coverage_of, trials_of
from hil.calibration.evidence import Evidence
from hil.calibration.fitting import fit_landings
from hil.calibration.limits import UnmetLimit, unmet_limits
from hil.calibration.parameters import UNITS, Values, changed
from hil.calibration.records import Landing, Records
from interfaces.errors import InputError
from interfaces.profiles import Profile

ENOUGH_LANDINGS = 20

_FOLDS = 5
_MOST_NEEDLESS = 0.03  # alarms, of the sound landings
_FAR_OUT = 4.0  # sigmas
_WIND_RANGE = 2.0  # m/s between the lightest and the strongest, below which all are one wind
_DIGITS = 3


@dataclass(frozen=True, slots=True)
class Calibration:
    values: Values
    landings: int
    go_arounds: int
    earlier_landings: int  # that the starting profile was fitted to
    widening: float
    wind: tuple[float, float]  # the lightest and the strongest
    held_out: list[Coverage]  # each landing predicted by a fit that had not seen it
    before: list[Coverage]  # by the starting profile
    advice: list[Advised]  # on each landing, by a fit that had not seen it
    unmet_limits: list[UnmetLimit]
    warnings: list[str]
    failures: list[str]

    @property
    def passed(self) -> bool:
        return not self.failures


def calibrate(
    base: Profile, records: Records, progress: Callable[[str], None] = lambda _: None
) -> Calibration:
    landings = records.landings
    if not landings:
        raise InputError("found no landing that can be used, so there is nothing to fit")
    progress(f"Fitting {len(landings)} landing(s).")
    values = fit(base, records)
    fitted = changed(base, values)
    trials, advice = _held_out(base, landings, progress)
    before = [trial for n, each in enumerate(landings) for trial in trials_of(base, each, n)]
    winds = [math.hypot(*each.gates[min(each.gates)].belief.air.wind) for each in landings]
    wind, held_out = (min(winds), max(winds)), coverage_of(trials)
    notes = [f"{key} {words}" for key, words in (records.notes | blind_spots(fitted)).items()]
    return Calibration(
        values,
        len(landings),
        len(records.go_arounds),
        base.calibration.landings,
        Evidence(base.calibration.landings, len(landings)).widening,
        wind,
        held_out,
        coverage_of(before),
        advice,
        unmet_limits(fitted, landings, [each.height or 0.0 for each in advice]),
        [*_gaps(base, records, values, wind), *_surprises(trials), *notes],
        list(_failures(held_out, advice)),
    )


def fit(base: Profile, records: Records) -> Values:
    """Rounded as they are written, and in that order."""
    values = fit_landings(base, records.landings)
    values |= measures.go_around(changed(base, values), records.go_arounds)
    return {key: float(f"{values[key]:.{_DIGITS}g}") for key in UNITS if key in values}


def _held_out(
    base: Profile, landings: Sequence[Landing], progress: Callable[[str], None]
) -> tuple[list[Trial], list[Advised]]:
    """Each fold is fitted afresh from `base`, so that nothing of the others' outcomes leaks in."""
    folds = min(_FOLDS, len(landings))
    trials: list[Trial] = []
    advice: dict[int, Advised] = {}
    for fold in range(folds):
        progress(f"Trying the fit on landings left out of it: {fold + 1} of {folds}.")
        others = [each for n, each in enumerate(landings) if n % folds != fold]
        settings = changed(base, fit_landings(base, others))
        left_out = range(fold, len(landings), folds)
        trials += [trial for n in left_out for trial in trials_of(settings, landings[n], n)]
        advice |= zip(left_out, advice_on(settings, landings[fold::folds]), strict=True)
    return trials, [advice[n] for n in range(len(landings))]


def _failures(held_out: Sequence[Coverage], advice: Sequence[Advised]) -> Iterator[str]:
    if not held_out:
        yield "no landing was seen from high enough to check the fit"
    if any(each.too_low for each in held_out):
        yield "too many landings fall outside their intervals; do not trust this profile's risks"
    sound = [each for each in advice if each.sound]
    needless = [each for each in sound if each.is_alarm]
    if len(needless) > _MOST_NEEDLESS * len(sound):
        hazards = Counter(each.hazard or "a risk that is not known" for each in needless)
        causes = " and ".join(f"{hazard} ({count})" for hazard, count in hazards.most_common())
        yield f"it would alarm on {len(needless)} of {len(sound)} sound landings, for {causes}"
    if all(each.advisory == "UNAVAILABLE" for each in advice):
        yield f"it would give no advice: {advice[0].reason}"


def _gaps(
    base: Profile, records: Records, values: Values, wind: tuple[float, float]
) -> Iterator[str]:
    earlier = base.calibration
    if (landings := earlier.landings + len(records.landings)) < ENOUGH_LANDINGS:
        yield (
            f"after {landings} landing(s) the starting profile still counts for much; "
            "calibrate again from this one as more are flown"
        )
    if wind[1] - wind[0] < _WIND_RANGE and not earlier.landings:
        yield "every landing was in much the same wind, so the fit says little about any other"
    if not (records.go_arounds or earlier.go_arounds):
        yield "there is no go-around, so its climb and delay are still the starting profile's"
    if "autopilot.approach_speed" not in values:
        yield "there is no airspeed data, so the speed is still the starting profile's"


def _surprises(trials: Sequence[Trial]) -> Iterator[str]:
    worst: dict[str, float] = {}
    for trial in trials:
        sigmas = float(np.max(np.abs(trial.error) / trial.sigma))
        worst[trial.landing] = max(worst.get(trial.landing, 0.0), sigmas)
    for name, sigmas in worst.items():
        if sigmas > _FAR_OUT:
            yield (
                f"{name} ended {sigmas:.0f} sigmas from its prediction; it stays in the fit, "
                "but the model may lack its cause"
            )
