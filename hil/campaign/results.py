"""What a campaign's runs add up to."""

from collections.abc import Iterator, Sequence
from typing import Any

from hil.batch.journal import Result
from hil.campaign.definition import Campaign, Draws
from hil.campaign.shares import Share
from hil.checks import Check, all_passed


class Counts:
    def __init__(self, results: Sequence[Result]) -> None:
        self.results = results
        runs, doomed = len(results), [result for result in results if result["without"]]
        self.without = Share(len(doomed), runs)
        self.with_minima = Share(sum(bool(result["with"]) for result in results), runs)
        self.prevented = Share(sum(not result["with"] for result in doomed), len(doomed))
        self.caused = Share(sum(bool(r["with"] and not r["without"]) for r in results), runs)
        self.needless = Share(sum(map(is_needless, results)), runs)

    def share(self, key: str) -> Share:
        return Share(sum(result[key] for result in self.results), len(self.results))

    def by_case(self) -> dict[str, "Counts"]:
        cases = dict.fromkeys(result["case"] for result in self.results)
        return {case: Counts([r for r in self.results if r["case"] == case]) for case in cases}

    def shares(self, campaign: Campaign) -> list[tuple[str, str, Share]]:
        """Each with its JSON key and its name in words."""
        common = [
            ("accidents_without", "Accidents without Minima", self.without),
            ("accidents_with", "Accidents with Minima", self.with_minima),
            ("prevented", "Accidents prevented", self.prevented),
            ("caused", "Accidents caused", self.caused),
        ]
        if campaign.kind == "approaches":
            return [*common, ("needless_go_arounds", "Needless go-arounds", self.needless)]
        return [
            *common,
            ("losses_of_well_clear", "Losses of well clear", self.share("lost_well_clear")),
            ("reversals", "Advice reversed", self.share("reversed")),
        ]

    def checks(self, campaign: Campaign) -> list[Check]:
        most, least = campaign.expect.most_needless, campaign.expect.least_prevented
        checks = []
        if most is not None:
            checks.append(self.needless.check("needless go-arounds", 0, most))
        if least is not None:
            checks.append(self.prevented.check("accidents prevented", least, 1))
        return checks

    def regrets(self) -> Iterator[Result]:
        """The runs worth a look: accidents with Minima, and then needless go-arounds."""
        yield from (result for result in self.results if result["with"])
        yield from (r for r in self.results if is_needless(r) and not r["with"])


def is_needless(result: Result) -> bool:
    return bool(result["went_around"] and not result["without"])


def regret(result: Result) -> str:
    """What went wrong in one of `Counts.regrets`, in words."""
    what = result["with"] or "needless go-around"
    if "reason" not in result:
        return f"{what}{'' if result['without'] else ', caused by the manoeuvre'}"
    if result["reason"] is None:
        return f"{what}; no go-around was advised"
    height = "" if result["height"] is None else f" at {result['height']:.1f} m"
    return f"{what}; advised{height} for {result['reason']}"


def as_json(draws: Draws, counts: Counts) -> dict[str, Any]:
    campaign, checks = draws.campaign, counts.checks(draws.campaign)
    return {
        "campaign": campaign.name,
        "seed": draws.seed,
        **_figures(campaign, counts),
        "cases": {case: _figures(campaign, part) for case, part in counts.by_case().items()},
        "regrets": list(counts.regrets()),
        "checks": [check._asdict() for check in checks],
        "passed": all_passed(checks),
    }


def _figures(campaign: Campaign, counts: Counts) -> dict[str, Any]:
    shares = counts.shares(campaign)
    return {
        "runs": len(counts.results),
        "needless_go_arounds": counts.needless.count,
        **{key: share.count for key, _, share in shares},
        "intervals": {key: share.interval for key, _, share in shares},
    }
