"""One approach: its risks over time, and its vertical profile."""

from collections.abc import Iterator
from itertools import groupby

from hil.judging.judge import Judge
from hil.report import charts
from hil.report.charts import Spec, axis, band, chart, limit, line, log_axis, points
from hil.report.page import Block, caption
from hil.report.trace import Trace, elapsed
from interfaces.bus.messages import Message

_SHADES = {"GO_AROUND": charts.RED, "NO_SAFE_OPTION": charts.PURPLE, "UNAVAILABLE": charts.GREY}
_DEPTH = 1e-5  # how far under the threshold the scale reaches
_SIGMAS = 1.96


def approach_blocks(trace: Trace, messages: list[Message]) -> list[Block]:
    threshold = trace.settings.landing.threshold
    return [
        caption(
            "Risks",
            "The chance of an accident on landing, and on going around one cycle later. Minima "
            "continues while either bound is under the threshold, unless the approach is already "
            "lost. Risks below the scale lie on its floor.",
        ),
        _risks(messages, threshold),
        caption(
            "Vertical profile",
            "Each bar is the touchdown predicted from that height: 95 % of landings, under the "
            "likeliest condition.",
        ),
        _profile(trace, messages),
    ]


def _risks(messages: list[Message], threshold: float) -> Block:
    floor, times = threshold * _DEPTH, elapsed(messages)

    def risk(key: str) -> list[float | None]:
        return [None if m[key] is None else max(m[key], floor) for m in messages]

    traces = [
        line("Landing, bound", times, risk("risk_upper"), charts.BLUE),
        points("Landing, estimate", times, risk("risk"), charts.BLUE, size=4),
        line("Go-around, bound", times, risk("go_around_risk_upper"), charts.ORANGE),
        points("Go-around, estimate", times, risk("go_around_risk"), charts.ORANGE, size=4),
    ]
    scale = log_axis("Probability", floor / 2, 2, dtick=2)
    shapes = [limit("Threshold", y=threshold), *_advisories(messages)]
    return chart(traces, axis("Time (s)"), scale, shapes=shapes)


def _advisories(messages: list[Message]) -> Iterator[Spec]:
    spells = [next(spell) for _, spell in groupby(messages, lambda message: message["advisory"])]
    last, named = messages[-1], set()
    ends = [*elapsed(spells[1:]), last["elapsed"] + last["valid_until"] - last["time"]]
    for first, end in zip(spells, ends, strict=True):
        if (advisory := first["advisory"]) in _SHADES:
            name, colour = advisory.replace("_", " "), _SHADES[advisory]
            yield band(name, first["elapsed"], end, colour, in_legend=advisory not in named)
            named.add(advisory)


def _profile(trace: Trace, messages: list[Message]) -> Block:
    placed = [m for m in messages if m["height"] is not None and m["distance"] is not None]
    foreseen = [m for m in placed if m.get("touchdown") and None not in m["touchdown"].values()]
    told = [m for m in placed if m["advisory"] == "GO_AROUND"][:1]
    spread = points(
        "Predicted touchdown",
        [m["touchdown"]["along"] for m in foreseen],
        [m["height"] for m in foreseen],
        charts.ORANGE,
        size=4,
    )
    widths = [round(_SIGMAS * m["touchdown"]["along_sigma"], 2) for m in foreseen]
    traces = [
        *(_truth(trace.trial.judge) if trace.trial else ()),
        line("Estimated path", *_places(placed), charts.BLUE),
        spread | {"error_x": {"array": widths, "width": 0, "thickness": 1.5}},
        points("Go-around advised", *_places(told), charts.RED, size=13, symbol="triangle-up"),
    ]
    limits = trace.settings.landing.limits
    zone = band("Touchdown zone", -limits.short, limits.long, charts.GREEN)
    along = axis("Along the runway, from the landing point (m)")
    return chart(traces, along, axis("Height (m)", rangemode="tozero"), shapes=[zone])


def _places(messages: list[Message]) -> tuple[list[float], list[float]]:
    return [-m["distance"] for m in messages], [m["height"] for m in messages]


def _truth(judge: Judge) -> Iterator[Spec]:
    along, height = [p.along for p in judge.places], [p.height for p in judge.places]
    yield line("True path", along, height, charts.GREY, width=5)
    if touchdown := judge.touchdown:
        mark = points("True touchdown", [touchdown.along], [0], charts.INK, size=10, symbol="x")
        yield mark | {"cliponaxis": False}
