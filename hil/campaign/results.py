"""What a campaign's runs add up to."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

from hil.batch.journal import Result
from hil.campaign.definition import Campaign, Draws
from hil.campaign.ratios import Ratios
from hil.campaign.shares import Share
from hil.judging.checks import Check, all_passed


class Figure(NamedTuple):
    key: str  # in JSON
    name: str
    share: Share


class Counts:
    """The score of one monitor: Minima's, unless it is the `baseline` of another."""

    def __init__(self, results: Sequence[Result]) -> None:
        self.results = results
        runs, doomed = len(results), [result for result in results if result["without"]]
        avoidable = [result for result in doomed if result.get("avoidable")]
        self.without = Share(len(doomed), runs)
        self.with_minima = Share(sum(bool(result["with"]) for result in results), runs)
        self.prevented = Share(sum(not result["with"] for result in doomed), len(doomed))
        self.avoided = Share(sum(not result["with"] for result in avoidable), len(avoidable))
        self.caused = Share(sum(bool(r["with"] and not r["without"]) for r in results), runs)
        self.needless = Share(
            sum(bool(r["went_around"] and not r["without"]) for r in results), runs
        )
        self.needless_alarms = Share(sum(map(is_needless, results)), runs)
        self.falsely_assured = Share(
            sum(bool(r.get("false_assurance")) for r in doomed), len(doomed)
        )

    @property
    def baseline(self) -> "Counts":
        """The simple gate's score on the same approaches."""
        return Counts([result | result["baseline"] for result in self.results])

    def share(self, key: str) -> Share:
        return Share(sum(result[key] for result in self.results), len(self.results))

    def by_case(self) -> dict[str, "Counts"]:
        cases = dict.fromkeys(result["case"] for result in self.results)
        return {case: Counts([r for r in self.results if r["case"] == case]) for case in cases}

    def figures(self, campaign: Campaign) -> list[Figure]:
        without = Figure("accidents_without", "Accidents if left alone", self.without)
        if campaign.kind == "approaches":
            assured = Figure("false_assurances", "False assurances", self.falsely_assured)
            return [without, *self.monitor_figures(), assured]
        return [
            without,
            Figure("accidents_with", "Accidents left", self.with_minima),
            Figure("prevented", "Accidents prevented", self.prevented),
            Figure("caused", "Accidents caused", self.caused),
            Figure("losses_of_well_clear", "Losses of well clear", self.share("lost_well_clear")),
            Figure("reversals", "Advice reversed", self.share("reversed")),
        ]

    def monitor_figures(self) -> list[Figure]:
        """Those that the gate has too."""
        return [
            Figure("accidents_with", "Accidents left", self.with_minima),
            Figure("prevented", "Accidents prevented", self.prevented),
            Figure("avoidable_prevented", "Avoidable ones prevented", self.avoided),
            Figure("caused", "Accidents caused", self.caused),
            Figure("needless_go_arounds", "Needless go-arounds", self.needless),
            Figure("needless_alarms", "Needless alarms", self.needless_alarms),
        ]

    def medians(self) -> dict[str, float | None]:
        """Of the warning before each accident, 0 if there was none, and of each rescue's height."""
        doomed = [result for result in self.results if result["without"]]
        samples = {
            "warning_s": [result["warning"] for result in doomed],
            "go_around_height_m": [r["height"] for r in doomed if r["went_around"]],
        }
        return {key: median(values) if values else None for key, values in samples.items()}

    def checks(self, campaign: Campaign) -> list[Check]:
        expect = campaign.expect
        targets = (
            ("needless alarms", self.needless_alarms, 0.0, expect.most_needless),
            ("accidents prevented", self.prevented, expect.least_prevented, 1.0),
            ("avoidable accidents prevented", self.avoided, expect.least_avoidable_prevented, 1.0),
            ("accidents caused", self.caused, 0.0, expect.most_caused),
            ("false assurances", self.falsely_assured, 0.0, expect.most_false_assurances),
        )
        checks = [
            share.check(name, least, most)
            for name, share, least, most in targets
            if least is not None and most is not None
        ]
        for case, wanted in expect.cases.items():
            checks += Ratios([r for r in self.results if r["case"] == case]).checks(case, wanted)
        return checks

    def regrets(self) -> Iterator[Result]:
        """The runs worth a look: accidents with Minima, false assurances, then needless alarms."""
        yield from (result for result in self.results if result["with"])
        saved = [result for result in self.results if not result["with"]]
        yield from (result for result in saved if result.get("false_assurance"))
        yield from filter(is_needless, saved)


def is_needless(result: Result) -> bool:
    """Whether there was a go-around, or NO_SAFE_OPTION, on an approach that would end well."""
    return bool((result["went_around"] or result.get("alarmed")) and not result["without"])


def regret(result: Result) -> str:
    """What went wrong in one of `Counts.regrets`, in words."""
    if "reason" not in result:
        return f"{result['with']}{'' if result['without'] else ', caused by the manoeuvre'}"
    what = result["with"] or ("a false assurance" if result["without"] else "a needless alarm")
    if result["reason"] is None:
        return f"{what}; no alarm was raised"
    if result["height"] is None:
        return f"{what}; no safe option, for {result['reason']}"
    return f"{what}; go-around advised at {result['height']:.1f} m for {result['reason']}"


def as_json(draws: Draws, counts: Counts) -> dict[str, Any]:
    campaign, checks = draws.campaign, counts.checks(draws.campaign)
    return {
        "campaign": campaign.name,
        "seed": draws.seed,
        **_score(campaign, counts),
        "cases": {case: _score(campaign, part) for case, part in counts.by_case().items()},
        "regrets": list(counts.regrets()),
        "checks": [check._asdict() for check in checks],
        "passed": all_passed(checks),
    }


def _score(campaign: Campaign, counts: Counts) -> dict[str, Any]:
    score = {"runs": len(counts.results), "needless_go_arounds": counts.needless.count}
    score |= _counted(counts.figures(campaign))
    if campaign.kind != "approaches":
        return score | Ratios(counts.results).as_json()
    gate = counts.baseline
    baseline = _counted(gate.monitor_figures()) | gate.medians()
    return score | counts.medians() | {"avoidable": counts.avoided.trials, "baseline": baseline}


def _counted(figures: Sequence[Figure]) -> dict[str, Any]:
    intervals = {figure.key: figure.share.interval for figure in figures}
    return {figure.key: figure.share.count for figure in figures} | {"intervals": intervals}


def score_table(campaign: Campaign, counts: Counts) -> list[tuple[str, ...]]:
    """Rows of words under a heading: each figure for Minima, and for the gate if it has one."""
    if campaign.kind != "approaches":
        return [
            ("Counts, not weighted", "Minima"),
            *((name, str(share)) for _, name, share in counts.figures(campaign)),
        ]
    gate = counts.baseline
    peers = {figure.key: str(figure.share) for figure in gate.monitor_figures()}
    rows = [(name, str(share), peers.get(key, "")) for key, name, share in counts.figures(campaign)]
    names = (("Median warning", "s"), ("Median go-around height", "m"))
    for (name, unit), *values in zip(
        names, counts.medians().values(), gate.medians().values(), strict=True
    ):
        ours, theirs = ("none" if value is None else f"{value:.1f} {unit}" for value in values)
        rows.append((name, ours, theirs))
    return [("", "Minima", "The simple gate"), *rows]


def ratio_tables(campaign: Campaign, counts: Counts) -> Iterator[list[tuple[str, ...]]]:
    """For each case of a campaign of encounters, its weighted figures under a heading."""
    for case, part in counts.by_case().items() if campaign.kind == "encounters" else ():
        heading = (f"{case}, weighted", "Minima", "The simple rule")
        yield [heading, *Ratios(part.results).rows()]
