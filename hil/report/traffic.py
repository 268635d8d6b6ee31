"""The traffic from above, with the course bands at the gravest moment."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame
from hil.judging.verdict import ALERT_LEVELS
from hil.report import charts
from hil.report.charts import Spec, axis, chart, line, points
from hil.report.page import Block, caption, plain, table
from hil.report.trace import Trace
from interfaces.bus.messages import Message
from interfaces.cli.display import advice, probability, surveillance, track_name

_LEVEL_COLOURS = (charts.GREY, charts.SKY, charts.ORANGE, charts.RED)
_REGIONS = {
    "CLEAR": ("Clear courses", charts.GREEN),
    "RECOVERY": ("Least bad courses", charts.PURPLE),
    "CORRECTIVE": ("Corrective band", charts.ORANGE),
    "WARNING": ("Warning band", charts.RED),
}
_MOST_TRACKS = 12
_RING_SHARE, _LEAST_RING = 0.3, 100.0  # of the range of the gravest track; m
_ARROW = 70  # pixels
_ARC_STEP = math.radians(3)


def traffic_blocks(trace: Trace) -> list[Block]:
    reports = [report for report in trace.topics["traffic"] if report["tracks"]]
    own = [fix for fix in trace.topics["navigation"] if fix["latitude_deg"] is not None]
    if not (reports and own):
        states = Counter(map(surveillance, trace.topics["traffic"]))
        usual = max(states, key=states.__getitem__, default="unavailable")
        mostly = "mostly " if len(states) > 1 else ""
        return [caption("Traffic", f"No tracks. Surveillance was {mostly}{usual}.")]
    gravest = max(reports, key=_gravity)
    then = min(own, key=lambda fix: abs(fix["time"] - gravest["time"]))
    frame = LocalFrame(_point(then))
    everything = _histories(reports)
    histories = everything[:_MOST_TRACKS]
    radius = max(_RING_SHARE * gravest["tracks"][0]["range"], _LEAST_RING)
    traces = [
        line("Own ship", *_plan(frame, own), charts.BLUE, width=3),
        points("Own ship, then", [0], [0], charts.BLUE, size=10) | {"showlegend": False},
        *_tracks(frame, histories),
        *_ring(gravest, radius),
    ]
    shown = {history[0]["id"] for history in histories}
    arrows = [_arrow(frame, track) for track in gravest["tracks"] if track["id"] in shown]
    words = "The ring shows what each course would lead to. "
    words += f"It and the arrows are at {gravest['elapsed']:.1f} s"
    words += f", when the advice was: {advice(gravest)}." if advice(gravest) else "."
    if len(everything) > len(histories):
        words += f" These are the {len(histories)} gravest or nearest of {len(everything)} tracks."
    north = axis("North (m)", scaleanchor="x")
    return [
        caption("Traffic", words),
        chart(traces, axis("East (m)"), north, height=520, annotations=arrows),
        table(
            (
                "Track",
                "Highest alert",
                "First alert",
                "Nearest",
                "Worst chance of losing well clear",
            ),
            map(_row, histories),
        ),
    ]


def _gravity(report: Message) -> tuple[int, int, float]:
    """The first moment of the most alerts at the highest level, or else the nearest pass."""
    levels, first = [track["level"] for track in report["tracks"]], report["tracks"][0]
    return max(levels), sum(levels), -(report["time"] if first["level"] else first["range"])


def _histories(reports: list[Message]) -> list[list[Message]]:
    histories = defaultdict(list)
    for report in reports:
        for track in report["tracks"]:
            histories[track["id"]].append(track | {"elapsed": report["elapsed"]})
    return sorted(
        histories.values(),
        key=lambda history: (-max(t["level"] for t in history), min(t["range"] for t in history)),
    )


def _point(place: Message) -> GeoPoint:
    return GeoPoint(place["latitude_deg"], place["longitude_deg"], 0.0)


def _plan(frame: LocalFrame, places: list[Message]) -> tuple[list[float], list[float]]:
    positions = [frame.position(_point(place)) for place in places]
    return [float(p[0]) for p in positions], [float(p[1]) for p in positions]


def _tracks(frame: LocalFrame, histories: list[list[Message]]) -> Iterator[Spec]:
    for level, colour in enumerate(_LEVEL_COLOURS):
        tracks = [track for history in histories for track in history if track["level"] == level]
        if tracks:
            name = f"Traffic, {ALERT_LEVELS[level]}" if level else "Traffic, no alert"
            labels = [plain(f"{track_name(t)} at {t['elapsed']:.1f} s") for t in tracks]
            yield points(name, *_plan(frame, tracks), colour, size=5) | {"text": labels}


def _ring(report: Message, radius: float) -> Iterator[Spec]:
    bands = report["guidance"]["course_bands"] if report["guidance"] else []
    for region, (name, colour) in _REGIONS.items():
        courses: list[float] = []
        for band in (band for band in bands if band["region"] == region):
            width = (band["high"] - band["low"]) % math.tau or math.tau
            steps = np.linspace(0, width, 2 + int(width / _ARC_STEP))
            courses += [*(band["low"] + steps), math.nan]
        if courses:
            yield line(
                name,
                radius * np.sin(courses),
                radius * np.cos(courses),
                colour,
                width=7,
                simplify=False,
            )


def _arrow(frame: LocalFrame, track: Message) -> Spec:
    """It ends at the aircraft and points along its course, with the name at its tail."""
    east, north, _ = frame.position(_point(track)).tolist()
    tail = {"ax": -_ARROW * math.sin(track["course"]), "ay": _ARROW * math.cos(track["course"])}
    style = {"arrowhead": 2, "arrowcolor": charts.INK, "bgcolor": "rgba(255,255,255,0.8)"}
    return {"x": east, "y": north, "text": plain(track_name(track)), **tail, **style}


def _row(history: list[Message]) -> tuple[str, ...]:
    alerted = [track for track in history if track["level"]]
    return (
        track_name(history[-1]),
        ALERT_LEVELS[max(track["level"] for track in history)],
        f"{alerted[0]['elapsed']:.1f} s" if alerted else "",
        f"{min(track['range'] for track in history):.0f} m",
        probability(max(track["probability"] or 0.0 for track in history)),
    )
