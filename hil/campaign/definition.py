"""A campaign as its TOML file describes it, and each run's draw from that."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from avionics.settings import Settings
from hil.firmware.recording import log_path
from hil.sim.encounter_model import ModelFile
from hil.sim.firmware_settings import Airframe, Binary
from hil.sim.scenario import Scenario, SimulatorName, load_scenario
from hil.trials.trial import check_flyable
from interfaces.configuration import load_configuration, merged, validate_configuration
from interfaces.errors import InputError

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*?)?\s*")
_RANGE_FORM = 'a range is { between = ["1 m", "5 m"] } in one unit, and may add either_sign = true'
_CHOICE_FORM = "a choice is { one_of = [1, 2] }, with no other key"
_STOCK_SCENARIOS = {"ardupilot": "ardupilot-plane", "px4": "px4-plane"}
_NO_AIRFRAME = Airframe().model_dump()


Target = Annotated[float | None, Field(ge=0, le=1)]


class EncounterTargets(Settings):
    """For one case. The figures are weighted."""

    most_collision_ratio: Target = None
    most_well_clear_ratio: Target = None
    most_reversed: Target = None  # of the encounters with advice
    beats_simple_rule: bool = False  # in both risk ratios


class Targets(Settings):
    most_needless: Target = None  # alarms, of the runs
    most_caused: Target = None  # accidents, of the runs
    least_prevented: Target = None  # of the accidents
    least_avoidable_prevented: Target = None
    most_false_assurances: Target = None  # of the accidents
    cases: dict[str, EncounterTargets] = Field(default_factory=dict)


class Member(Settings):
    """One aircraft of a campaign's fleet."""

    scenario: str
    vary: dict[str, Any] = Field(default_factory=dict)  # over the campaign's


class Campaign(Settings):
    format: Literal[1] = 1
    name: str
    description: str = ""
    kind: Literal["approaches", "encounters"] = "approaches"
    runs: int = Field(default=1000, ge=1)
    scenario: str = "good-approach"
    fleet: tuple[Member, ...] = ()  # in place of `scenario`; each flies all the cases in turn
    vary: dict[str, Any] = Field(default_factory=dict)  # scenario keys, for every run
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)  # more, taken in turn
    simulators: dict[SimulatorName, dict[str, Any]] = Field(default_factory=dict)
    expect: Targets = Targets()

    @model_validator(mode="after")
    def _targets_can_be_missed(self) -> Self:
        for key in self.expect.model_dump(exclude_none=True) if self.kind == "encounters" else ():
            if key not in ("least_prevented", "most_caused", "cases"):
                raise ValueError(f"expect.{key}: encounters have no go-arounds to count")
        for case in self.expect.cases:
            if self.kind != "encounters":
                raise ValueError("expect.cases: only encounters have risk ratios")
            if case not in (self.cases or (self.name,)):
                raise ValueError(f"expect.cases: there is no case {case!r}")
        return self


class Run(NamedTuple):
    case: str
    scenario: Scenario
    seed: int
    binary: Binary | None = None
    log: Path | None = None
    model: ModelFile | None = None  # of the intruders in an encounter


class Draws:
    """A run depends on the campaign, the seed and its own number: not on how many there are."""

    def __init__(
        self,
        campaign: Campaign,
        seed: int,
        changes: dict[str, Any],
        binary: Binary | None = None,
        record: Path | None = None,
        models: Sequence[Path] = (),
    ) -> None:
        """`changes` are scenario keys that overrule the campaign's. `record` is a folder."""
        if models and campaign.kind != "encounters":
            raise InputError(f"--model: campaign {campaign.name} flies no encounters")
        self.binary, self.record = binary, record
        self._models = [ModelFile.at(path) for path in models]
        self.calibrated_on = 0  # landings of each aircraft, whose fit is in its `vary`
        self.campaign, self.seed, self.changes = campaign, seed, changes
        self.cases = campaign.cases or {campaign.name: {}}
        self._fleet = campaign.fleet or (Member(scenario=campaign.scenario),)
        self._bases = [
            load_scenario(m.scenario).model_dump(exclude={"expect"}) for m in self._fleet
        ]

    def identity(self) -> Any:
        """All that the results depend on. Finding it tries each case, and so reports mistakes."""
        return [
            self.campaign.model_dump(mode="json", include={"kind", "vary", "cases", "simulators"}),
            list(self.cases),
            self.seed,
            self._bases,
            [member.vary for member in self._fleet],
            self.changes,
            [scenario.load_profile().model_dump(mode="json") for scenario in self._samples()],
            self.binary and self.binary.digest,
            self.record and str(self.record),  # or a resumed campaign would lack some logs
            [model.digest for model in self._models],
        ]

    def check(self) -> None:
        """Refuse, before any is flown, a case that its simulator cannot fly."""
        for scenario in self._samples():
            check_flyable(scenario, self.binary, self.record)

    def _samples(self) -> list[Scenario]:
        return [self.run(n).scenario for n in range(len(self.cases) * len(self._fleet))]

    def setting(self) -> str:
        """What was flown, in words."""
        scenario = self.run(0).scenario
        flown = f", {scenario.simulator} simulator" if self.campaign.kind == "approaches" else ""
        if self._models:
            flown = f", intruders from {' and '.join(model.path.name for model in self._models)}"
        fitted = f", calibrated on {self.calibrated_on} landing(s)" * bool(self.calibrated_on)
        return f"Profile {scenario.profile}{fitted}{flown}, seed {self.seed}."

    def run(self, number: int) -> Run:
        random = np.random.default_rng([self.seed, number])
        seed, case = int(random.integers(1 << 31)), list(self.cases)[number % len(self.cases)]
        source = f"campaign {self.campaign.name}, case {case}"
        member = number // len(self.cases) % len(self._fleet)
        base, vary = self._bases[member], merged(self.campaign.vary, self._fleet[member].vary)
        simulator = (base | vary | self.cases[case] | self.changes)["simulator"]
        more = (keys for name, keys in self.campaign.simulators.items() if name == simulator)
        keys = merged(vary, next(more, {}))
        drawn = _drawn(merged(keys, self.cases[case]), random, f"{source}: ")
        label = {"name": f"{self.campaign.name}, run {number}", "description": f"Case: {case}."}
        table = overruled(merged(base | label, drawn), self.changes)
        scenario = validate_configuration(Scenario, table, source)
        log = self.record and log_path(self.record, scenario.name, seed)
        lap = number // len(self.cases) // len(self._fleet)
        model = self._models[lap % len(self._models)] if self._models else None
        return Run(case, scenario, seed, self.binary, log, model)


def load_campaign(name_or_path: str) -> Campaign:
    campaign = load_configuration(Campaign, "campaign", name_or_path)
    if campaign.model_fields_set <= {"name"}:
        raise InputError(f"campaign {name_or_path}: the file is empty")
    return campaign


def overruled(scenario: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A scenario that is moved to another simulator takes an aircraft of that, and its profile."""
    simulator = changes.get("simulator", "built-in")
    if simulator in ("built-in", scenario["simulator"]):
        return scenario | changes
    if simulator in _STOCK_SCENARIOS:
        stock = load_scenario(_STOCK_SCENARIOS[simulator]).model_dump()
        if scenario["simulator"] in _STOCK_SCENARIOS or scenario["firmware"] != _NO_AIRFRAME:
            return scenario | changes  # it describes its own
        return scenario | {key: stock[key] for key in ("firmware", "profile")} | changes
    airliner = (scenario | changes)["profile"] == "b737"
    aircraft, profile = ("737", "b737") if airliner else ("c172", "c172")
    return scenario | {"jsbsim_aircraft": aircraft, "profile": profile} | changes


def _drawn(value: Any, random: np.random.Generator, place: str) -> Any:
    """`value`, with a uniform draw in place of each range and choice."""
    if isinstance(value, list):
        return [_drawn(item, random, f"{place}{index}.") for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if "one_of" in value:
        choices = value["one_of"]
        if len(value) > 1 or not (isinstance(choices, list) and choices):
            raise InputError(f"{place.removesuffix('.')}: {_CHOICE_FORM}")
        return _drawn(choices[random.integers(len(choices))], random, place)
    if "between" not in value:
        return {key: _drawn(item, random, f"{place}{key}.") for key, item in value.items()}
    try:
        return _within(random, **value)
    except (TypeError, ValueError):
        raise InputError(f"{place.removesuffix('.')}: {_RANGE_FORM}") from None


def _within(random: np.random.Generator, between: list[Any], either_sign: bool = False) -> Any:
    (low, unit), (high, other_unit) = map(_split, between)
    if unit != other_unit or not (isinstance(between, list) and isinstance(either_sign, bool)):
        raise ValueError
    number = low + (high - low) * random.random()
    if either_sign and random.random() < 0.5:
        number = -number
    return f"{number:.6g} {unit}" if unit else number


def _split(quantity: object) -> tuple[float, str | None]:
    match = _QUANTITY.fullmatch(str(quantity))
    if match is None or not math.isfinite(float(match[1])):
        raise ValueError
    return float(match[1]), match[2]
