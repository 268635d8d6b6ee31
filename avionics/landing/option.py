"""One option under one failure condition, as a margin over standard normal numbers."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from avionics.arrays import Floats
from avionics.flight.lanes import LANES, pack, unpack
from avionics.flight.model import NEVER, Conditions, build_model
from avionics.flight.rollout import Stirring, roll_out_packed
from avionics.flight.state import NOISE_CHANNELS, Noise, Outcome, Triple
from avionics.flight.terrain import LEVEL
from avionics.landing import limits
from avionics.landing.behaviour import Normal
from avionics.landing.conditions import Condition
from avionics.landing.corridor import Corridor, Passage, TerrainDraw
from avionics.landing.risks import Touchdown
from avionics.landing.sampling import StartSampler
from avionics.landing.situation import ApproachSettings, Situation
from avionics.landing.start import Draw, StartDistribution
from avionics.navigation.belief import State
from avionics.rare import cosine_basis
from avionics.rare import noise as rare_noise
from avionics.rare.model import LazyMargin
from avionics.rare.noise import Undrawn

_SLOW_FLIGHT = 0.8  # of the expected ground speed: rollouts leave time for a flight this slow
_PREVIEW = 3 * LANES  # flights; their sigma is good to 5 %
_MOST_STEPS = 500  # a longer rollout takes up to double steps; far out, the go-around decides
_STALL = -1  # the last hazard of either option
_EARLY_MODES = 3
_LATE_MODES = pack(Noise(gusts=Triple(4, 5, 10), track=2, height=4))[:, 0].astype(int)


@dataclass(frozen=True, slots=True)
class Option:
    go_around_time: float  # NEVER to land
    duration: float  # of its rollouts, and so of its exposure to new failures
    critical_time: float  # about when it comes closest to an accident
    corridor: Corridor | None = None  # the mapped ground that it must clear

    @property
    def lands(self) -> bool:
        return self.go_around_time == NEVER


def landing_option(settings: ApproachSettings, situation: Situation) -> Option:
    belief, rotation, autopilot = situation.belief, situation.rotation, settings.autopilot
    mean = belief.hypotheses[0].mean
    along = (rotation @ mean[: State.HEIGHT])[0]
    present = (rotation @ mean[State.VELOCITY_EAST : State.VELOCITY_UP])[0]
    tailwind = (rotation @ belief.air.wind)[0]
    settled = autopilot.approach_speed + tailwind + autopilot.headwind_share * max(-tailwind, 0)
    speed = max(min(present, settled), autopilot.approach_speed / 4)
    flare_time = autopilot.flare_height / (situation.slope * speed)
    duration = max(settings.landing.limits.long - along, 0) / (_SLOW_FLIGHT * speed) + flare_time
    touchdown = max(autopilot.aim_offset - along, 0) / speed + flare_time / 2
    duration = min(duration, 2 * settings.landing.horizon)
    corridor = Corridor(settings, situation, lands=True) if situation.relief else None
    return Option(NEVER, float(duration), float(touchdown), corridor)


def go_around_option(
    settings: ApproachSettings, decided_after: float, climb_out: Corridor | None = None
) -> Option:
    start = decided_after + settings.autopilot.command_latency
    recovery = settings.autopilot.recovery_time
    return Option(start, start + recovery, start + recovery / 4, climb_out)


class OptionMargin(LazyMargin):
    """Call it with (samples, dim) standard normals for (samples, hazards) margins."""

    def __init__(
        self,
        settings: ApproachSettings,
        situation: Situation,
        option: Option,
        condition: Condition,
        step: float | None = None,
        present: StartDistribution | None = None,
    ) -> None:
        self._settings = settings
        self._situation = situation
        self._option = option
        self._stall_sigma = situation.behaviour.stall_sigma if situation.behaviour else 0.0
        self._sampler = StartSampler(settings, situation, condition, option.duration, present)
        conditions = Conditions(
            situation.slope,
            self._sampler.turbulence,
            situation.belief.air.density_ratio,
            situation.belief.altimeter_range,
            option.go_around_time,
        )
        finest = settings.landing.step
        self._step = step = step or min(max(finest, option.duration / _MOST_STEPS), 2 * finest)
        aircraft = situation.behaviour.aircraft if situation.behaviour else settings.aircraft
        self._model = pack(build_model(aircraft, settings.autopilot, conditions, step))
        self._steps = math.ceil(option.duration / step)
        self._draws = Draw.COUNT + (len(TerrainDraw) if option.corridor else 0)
        self.dim = self._draws + self._steps * NOISE_CHANNELS
        hazards = limits.TOUCHDOWN_HAZARDS if option.lands else limits.GO_AROUND_HAZARDS
        self.hazards = (option.corridor.hazard, *hazards) if option.corridor else hazards

    def __call__(self, normal: Floats | Undrawn) -> Floats:
        draws, noise = self._split(normal)
        margins = self._margins(*self._flown(draws, noise))
        margins[:, _STALL] -= self._stall_sigma * draws[Draw.STALL]
        return margins

    def _margins(self, outcomes: Floats, passage: Passage | None) -> Floats:
        zone, slope = self._settings.landing.limits, self._situation.slope
        if self._option.lands:
            margins = limits.touchdown_margins(outcomes, zone, slope)
            unit = slope * (zone.short + zone.long)  # the height that an undershoot is weighed in
        else:
            unit = self._settings.aircraft.wingspan
            margins = limits.go_around_margins(outcomes, unit)
        if passage is None:
            return margins
        return np.vstack([passage.clearances(outcomes) / unit, margins.T]).T

    def outcomes(self, normal: Floats | Undrawn) -> Outcome:
        return unpack(Outcome, self._flown(*self._split(normal))[0])

    def _split(self, normal: Floats | Undrawn) -> tuple[Floats, Stirring]:
        """The numbers that make the start, in rows, and those that stir the flight."""
        if isinstance(normal, Undrawn):
            return normal.columns(self._draws), Stirring.drawn(normal, self._draws, self._steps)
        rows = np.ascontiguousarray(normal.T, np.float32)
        return rows[: self._draws], Stirring.of(rows[self._draws :])

    def _flown(self, draws: Floats, noise: Stirring) -> tuple[Floats, Passage | None]:
        start, corridor = self._sampler.packed(draws[: Draw.COUNT]), self._option.corridor
        passage = Passage(corridor, start, draws[Draw.COUNT :]) if corridor else None
        ground, load_factor = passage.ground if passage else LEVEL, self._situation.load_factor
        return roll_out_packed(self._model, start, load_factor, noise, ground), passage

    def few_flights(self, seed: tuple[int, ...]) -> tuple[Floats, Passage | None]:
        """The packed outcomes of a few plain flights, and their passage over any mapped ground."""
        noise = rare_noise.Noise(seed, self.dim)
        return self._flown(*self._split(noise.undrawn(noise.take(_PREVIEW))))

    def preview(self, seed: tuple[int, ...]) -> tuple[str, Touchdown]:
        """From a few plain flights: the limit fewest sigmas away, and where they come down."""
        outcomes, passage = self.few_flights(seed)
        margins = self._margins(outcomes, passage)
        sigmas = margins.mean(axis=0) / (margins.std(axis=0) + 1e-6)
        along, right, _ = unpack(Outcome, outcomes).position
        spread = (along.mean(), along.std(), right.mean(), right.std())
        return self.hazards[int(np.argmin(sigmas))], Touchdown(*map(float, spread))

    def clearance(self, seed: tuple[int, ...]) -> Normal:
        """From a few plain flights: the height that they have to spare."""
        outcomes, passage = self.few_flights(seed)
        lowest = passage.spare_heights(outcomes) if passage else unpack(Outcome, outcomes).lowest
        return Normal(float(lowest.mean()), float(lowest.std()))

    def search_basis(self) -> Floats:
        """The start, and the noise's slow modes: most of them around the critical time."""
        step, reach = self._step, self._settings.autopilot.recovery_time
        critical = self._option.critical_time
        edges = np.clip(
            [0, (critical - 1.5 * reach) / step, (critical + reach) / step], 0, self._steps
        )
        first, middle, last = map(int, edges)
        return _search_basis(self._draws, self.dim, first, middle, last)


@lru_cache(maxsize=4)  # an option's conditions all share one
def _search_basis(draws: int, dim: int, first: int, middle: int, last: int) -> Floats:
    rows = np.arange(draws, dim).reshape(-1, NOISE_CHANNELS).T
    series = []
    for channel, late_modes in zip(rows, _LATE_MODES, strict=True):
        series += [(channel[first:middle], _EARLY_MODES), (channel[middle:last], late_modes)]
    basis = cosine_basis(
        dim,
        range(draws),
        [(inputs, min(modes, len(inputs))) for inputs, modes in series if len(inputs)],
    )
    basis.flags.writeable = False
    return basis
