"""The rare-event methods against known answers, and the default against OpenTURNS.

`python -m hil.benchmarks.rare` prints the tables of docs/rare-events.md.
"""

import importlib.util
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from avionics.rare import METHODS, estimate, warm_up
from hil.benchmarks.rare_problems import CURVED, LINEAR, PROBLEMS, Problem

TOLERANCE = 0.25
_WIDE = 1920
_TARGET_ERROR = 0.1
_PEER_BLOCK = 100
_PEER_MOST_BLOCKS = 500


@dataclass(frozen=True)
class Score:
    """One method on one problem, over many seeds. Ratios are of the estimate to the truth."""

    runs: int
    trusted: int
    wrong: int  # trusted, and off by more than the tolerance
    bound_misses: int
    error: float  # root mean square of ratio - 1
    spread: float  # standard deviation of the ratio
    reported_error: float  # median
    calls: float  # mean
    cpu_ms: float  # mean, the margin included


def score(problem: Problem, seeds: Iterable[int], dim: int | None = None, **options: Any) -> Score:
    """With `dim`, each seed also turns the problem a different way in that many dimensions."""
    results, cpu = [], 0.0
    for seed in seeds:
        posed = problem.rotated(dim, seed) if dim else problem
        start = time.process_time()
        results.append(estimate(posed.margin, posed.dim, seed=seed, **options))
        cpu += time.process_time() - start
    errors = np.array([result.probability for result in results]) / problem.probability - 1
    trusted = np.array([result.trusted for result in results])
    return Score(
        runs=len(results),
        trusted=int(trusted.sum()),
        wrong=int(np.sum(trusted & (np.abs(errors) > TOLERANCE))),
        bound_misses=sum(result.upper < problem.probability for result in results),
        error=float(np.sqrt(np.mean(errors**2))),
        spread=float(errors.std()),
        reported_error=float(np.median([result.relative_error for result in results])),
        calls=float(np.mean([result.calls for result in results])),
        cpu_ms=1e3 * cpu / len(results),
    )


def rare_figures(seeds: int = 10) -> dict[str, float]:
    """`auto` to 10 % error at 1e-9 in 1920 dimensions, without its check by plain samples."""
    warm_up()
    figures: dict[str, float] = {}
    for problem in (LINEAR, CURVED):
        scored = score(problem, range(seeds), _WIDE, relative_error=_TARGET_ERROR, plain_calls=0)
        figures |= {
            f"rare_{problem.name}_cpu_ms": scored.cpu_ms,
            f"rare_{problem.name}_calls": scored.calls,
            f"rare_{problem.name}_error": scored.error,
            f"rare_{problem.name}_trusted_share": scored.trusted / scored.runs,
        }
    return figures


def openturns_figures() -> dict[str, float]:
    """`rare_figures` beside FORM with importance sampling. Takes about a minute.

    OpenTURNS makes no check by plain samples; the `checked` figures are `auto`'s with its own.
    Empty if OpenTURNS, from the `peers` extra, is not installed.
    """
    if importlib.util.find_spec("openturns") is None:
        return {}
    figures = rare_figures()
    for problem in (LINEAR, CURVED):
        probability, cpu_ms = _form_with_importance_sampling(problem.rotated(_WIDE, seed=0))
        checked = score(problem, range(3), _WIDE, relative_error=_TARGET_ERROR)
        figures |= {
            f"rare_{problem.name}_checked_cpu_ms": checked.cpu_ms,
            f"rare_{problem.name}_checked_calls": checked.calls,
            f"openturns_{problem.name}_cpu_ms": cpu_ms,
            f"openturns_{problem.name}_error": abs(probability / problem.probability - 1),
            f"rare_{problem.name}_speedup": cpu_ms / figures[f"rare_{problem.name}_cpu_ms"],
        }
    return figures


def _form_with_importance_sampling(problem: Problem) -> tuple[float, float]:
    import openturns as ot

    ot.RandomGenerator.SetSeed(0)
    # Normal(1920) itself runs out of memory in OpenTURNS's transformation.
    inputs = ot.JointDistribution([ot.Normal()] * problem.dim)
    margin = ot.PythonFunction(
        problem.dim, 1, func_sample=lambda rows: problem.margin(np.asarray(rows))[:, None]
    )
    output = ot.CompositeRandomVector(margin, ot.RandomVector(inputs))
    event = ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)
    start = time.process_time()
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    form = ot.FORM(solver, event)
    form.run()
    sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampler.setBlockSize(_PEER_BLOCK)
    sampler.setMaximumOuterSampling(_PEER_MOST_BLOCKS)
    sampler.setMaximumCoefficientOfVariation(_TARGET_ERROR)
    sampler.run()
    return sampler.getResult().getProbabilityEstimate(), 1e3 * (time.process_time() - start)


def method_tables(seeds: int = 20, **options: Any) -> str:
    """Every method on every problem in its own dimensions, as two Markdown tables."""
    warm_up()
    scores = {p: [score(p, range(seeds), method=m, **options) for m in METHODS] for p in PROBLEMS}

    def table(cell: Callable[[Score], str]) -> str:
        rows = [["Problem", "p", *(f"`{method}`" for method in METHODS)]]
        rows.append(["---"] * len(rows[0]))
        rows += [[p.name, f"{p.probability:.1e}", *map(cell, row)] for p, row in scores.items()]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    every = [scored for row in scores.values() for scored in row]
    misses, wrong = sum(s.bound_misses for s in every), sum(s.wrong for s in every)
    totals = f"{seeds * len(every)} runs: {wrong} trusted and wrong, {misses} bounds too low"
    return "\n\n".join([table(_accuracy), table(_cost), totals])


def _accuracy(scored: Score) -> str:
    if not np.isfinite(scored.reported_error):
        return "no estimate"
    figures = (scored.error, scored.spread, scored.reported_error)
    cell = " / ".join(f"{100 * figure:.0f}" for figure in figures)
    return cell if scored.trusted == scored.runs else f"{cell} ({scored.trusted})"


def _cost(scored: Score) -> str:
    return f"{scored.calls / 1e3:.0f}k, {scored.cpu_ms:.0f} ms"


if __name__ == "__main__":
    print("With plain_calls=0:", method_tables(plain_calls=0), sep="\n\n")
    print("\nBy default:", method_tables(), sep="\n\n")
