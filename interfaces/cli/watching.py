"""Following the bus for `minima watch`. What has expired is never shown as current."""

import json
import sys
import time
from collections import deque

from rich.live import Live
from rich.table import Table
from rich.text import Text

from interfaces.bus import Subscriber
from interfaces.bus.clocks import DriverClocks
from interfaces.bus.messages import Message
from interfaces.cli import display
from interfaces.runtime.health import VALIDITY
from interfaces.text import printable

_REFRESH_PERIOD = 0.2
_TRACKS_SHOWN = 5
_EVENTS_SHOWN = 6
_ALARM = "bold white on red"
_ADVISORY_STYLES = {"IDLE": "bold", "CONTINUE": "bold green", "UNAVAILABLE": "bold yellow"}
_ALERT_STYLES = ("", "yellow", "bold yellow", _ALARM)
_PROCESSOR = "processor"

_Row = tuple[str, Text]  # a label, and what stands beside it
_GAP: _Row = ("", Text())


class Picture:
    """The newest message of each topic. `now` is on the watcher's clock."""

    def __init__(self) -> None:
        self._newest: dict[str, Message] = {}
        self._clocks = DriverClocks()
        self._narrator = display.Narrator()
        self._events: deque[str] = deque(maxlen=_EVENTS_SHOWN)

    def add(self, message: Message, now: float) -> list[str]:
        """Returns the message's news, as lines."""
        self._clocks.observe(_PROCESSOR, message["time"], now)
        standing = self._newest.get("landing", {}).get("advisory")
        self._newest[message["topic"]] = message
        lines = self._narrator.lines(message)
        if message["topic"] != "landing" or message["advisory"] != standing:
            self._events.extend(lines)
        return lines

    def silence(self, now: float) -> float | None:
        """For how long the processor has been dead; None while it lives or before it is heard."""
        age = min((self._age(message, now) for message in self._newest.values()), default=0.0)
        return age if age > VALIDITY else None

    def screen(self, address: str, now: float) -> list[_Row]:
        rows = [_row("Minima", f"{address}   not certified", "dim"), _GAP]
        if not self._newest:
            return [*rows, _row("", "Waiting for a processor. If it has keys, give --bus-keys.")]
        if (silence := self.silence(now)) is not None:
            rows.append(_row("", f" NO PROCESSOR: nothing heard for {silence:.0f} s ", _ALARM))
        else:
            rows += [*self._landing(now), _GAP, *self._traffic(), *self._ground(), _GAP]
            rows += self._health()
        return [*rows, _GAP, *(("", Text(line, "dim", no_wrap=True)) for line in self._events)]

    def _age(self, message: Message, now: float) -> float:
        return now - float(message["time"]) - (self._clocks.offset(_PROCESSOR) or 0.0)

    def _landing(self, now: float) -> list[_Row]:
        message = self._newest.get("landing")
        if message is None:
            return [_row("Landing", "no decision yet")]
        advisory = message["advisory"]
        name = advisory.replace("_", " ")
        if self._age(message, now) > message["valid_until"] - message["time"]:
            return [_row("Landing", f"EXPIRED (was {name})", _ADVISORY_STYLES["UNAVAILABLE"])]
        rows = [_row("Landing", name, _ADVISORY_STYLES.get(advisory, _ALARM))]
        rows.append(_row("", message["reason"]))
        if advisory != "IDLE":
            rows.append(_row("", display.landing_figures(message).strip()))
        notes = message.get("profile_notes", {})
        return rows + [_row("Profile", f"{key} {words}", _ALARM) for key, words in notes.items()]

    def _traffic(self) -> list[_Row]:
        message = self._newest.get("traffic")
        if message is None:
            return [_row("Traffic", "no report yet")]
        tracks = message["tracks"]  # the most urgent first
        status = f"{len(tracks)} tracked, {display.surveillance(message)}"
        rows = [_row("Traffic", status, "" if message["status"] == "WATCHING" else "yellow")]
        if advice := display.advice(message):
            rows.append(_row("", advice.upper(), _ALARM))
        for track in tracks[:_TRACKS_SHOWN]:
            rows.append(_row("", display.track_line(track), _ALERT_STYLES[track["level"]]))
        return rows

    def _ground(self) -> list[_Row]:
        message = self._newest.get("ground")
        if message is None:
            return []
        style = "" if message["verdict"] == "BELOW" else "yellow"
        return [_GAP, _row("Ground", display.ground_line(message), style)]

    def _health(self) -> list[_Row]:
        message = self._newest.get("health")
        if message is None:
            return []
        rates = [
            f"{display.input_name(name)} {stream['rate']:.0f} Hz"
            for name, stream in message["inputs"].items()
            if not stream["silent"] and stream["rate"] >= 0.5
        ]
        rows = [_row("Inputs", ", ".join(rates) or "none")]
        for name, stream in message["inputs"].items():
            if stream["silent"]:
                text = f"{display.input_name(name)} silent for {stream['age']:.0f} s"
                rows.append(_row("", text, "bold yellow"))
        for fault in self._newest.get("navigation", {}).get("faults", ()):
            rows.append(_row("Fault", fault, "bold yellow"))
        return [*rows, _row("Timing", _timing(message))]


def show_screen(subscriber: Subscriber, address: str) -> None:
    picture = Picture()
    with Live(screen=True, auto_refresh=False) as live:
        while True:
            live.update(_grid(picture.screen(address, time.monotonic())), refresh=True)
            refresh = time.monotonic() + _REFRESH_PERIOD
            while (left := refresh - time.monotonic()) > 0:
                if message := subscriber.receive(left):
                    picture.add(message, time.monotonic())


def print_lines(subscriber: Subscriber, address: str, *, as_json: bool) -> None:
    print(f"Listening to {printable(address)}.", file=sys.stderr)
    picture, was_dead = Picture(), False
    while True:
        if message := subscriber.receive(_REFRESH_PERIOD):
            news = picture.add(message, time.monotonic())
            for line in [json.dumps(message)] if as_json else news:
                print(line, flush=True)
        dead = picture.silence(time.monotonic()) is not None
        if dead != was_dead:
            print(f"The processor {'has gone silent' if dead else 'is back'}.", file=sys.stderr)
        was_dead = dead


def _timing(health: Message) -> str:
    timing = health["timing"]
    if timing is None:
        return "unknown"
    parts = [
        f"slowest tick {timing['tick_work'] * 1000:.1f} ms",
        f"{health['counters']['missed_ticks']} missed",
    ]
    if timing["assessment_time"] is not None:
        parts.append(f"assessment {timing['assessment_time'] * 1000:.0f} ms")
    parts += [f"{part} {health[part].lower()}" for part in ("assessor", "recorder") if health[part]]
    return ", ".join(parts)


def _row(label: str, text: str, style: str = "") -> _Row:
    return label, Text.assemble((printable(text), style))


def _grid(rows: list[_Row]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    for row in rows:
        grid.add_row(*row)
    return grid
