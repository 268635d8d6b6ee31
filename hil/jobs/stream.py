"""`minima hil stream`."""

import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from hil.judging.checks import Check, accident_checks, advice_checks
from hil.judging.verdict import Tally
from hil.replay.overlay import Ticks
from hil.report.flight import write_flight_report
from hil.report.outlets import Outlets
from hil.report.trace import Trace
from hil.sim.scenario import Expectations
from hil.stream.listener import ListeningAutopilot
from hil.stream.player import Player
from hil.stream.programme import Programme
from hil.stream.target import Target, Wiring
from interfaces.cli.bus_options import DEFAULT_INPUTS, DEFAULT_OUTPUTS
from interfaces.errors import InputError
from interfaces.runtime.health import VALIDITY
from interfaces.runtime.signing_key import read_signing_key

_LAPSES = ("the assessment is late", "the assessment was cut short")
_HEARD_ON_MAVLINK = {"advisory", "alerts", "accident", "latency"}


def wiring_of(to: str, decisions: str | None, bus_keys: Path | None, key: Path | None) -> Wiring:
    if not to.startswith(("tcp://", "ipc://")):
        url = "udpout:" + to.removeprefix("udp:") if to.startswith("udp:") else to
        return Wiring(url, None, decisions, bus_keys, read_signing_key(key) if key else None)
    host, _, port = to.rpartition(":")
    if decisions is None and not DEFAULT_INPUTS.endswith(f":{port}"):
        raise InputError(
            f"{to} is read as the bus's inputs, so --decisions must give its outputs; "
            "for MAVLink over TCP, write tcp:HOST:PORT"
        )
    return Wiring(None, to, decisions or f"{host}:{DEFAULT_OUTPUTS.rpartition(':')[2]}", bus_keys)


def stream_programme(programme: Programme, wiring: Wiring, outlets: Outlets) -> bool:
    expect, trial = programme.expect, programme.trial
    unheard = {name for name, wanted in expect if wanted is not None} - _HEARD_ON_MAVLINK
    if wiring.bus_outputs is None and (outlets.report or unheard):
        need = "--report" if outlets.report else f"expect.{min(unheard)}"
        raise InputError(f"{need} needs the bus's messages: give --decisions tcp://HOST:7460")
    tally, trace = Tally(), Trace(programme.profile, trial, computed_here=False)
    with closing(Target(wiring, programme.profile.period)) as target:
        target.greet(programme.state)
        outlets.printer.notice(f"The target answers. Playing {programme.name}.")
        player, lapses = Player(target), 0
        for message in player.play(_obeying(programme, target, tally)):
            tally.add(message)
            lapses += message["topic"] == "landing" and message["reason"].endswith(_LAPSES)
            if outlets.report:
                trace.add(message)
            outlets.printer.message(message)
            if message["topic"] == "text" and not outlets.as_json:
                outlets.printer.say(message["text"])
    checks = _checks(programme, player, tally)
    lines = list(_lines(programme, player))
    if lapses:
        lines.append(
            f"Warning: {lapses} decision(s) were a fallback, for want of an assessment in time."
        )
    if outlets.report:
        write_flight_report(outlets.report, programme.name, trace, lines, checks)
    figures = {"latency": target.latencies.figures(), "bench_lateness": player.worst_lateness}
    outlets.print_verdict(time.monotonic(), checks, **figures)
    return outlets.conclude(programme.name, lines, checks)


def _obeying(programme: Programme, target: Target, tally: Tally) -> Ticks:
    """A simulated aircraft goes around on the advice, whether or not it is commanded."""
    for tick in programme.ticks:
        yield tick
        advised = {*tally.advisories, *(target.autopilot.advisories if target.autopilot else ())}
        if programme.trial and (target.commanded or "GO_AROUND" in advised):
            programme.trial.go_around()


def _checks(programme: Programme, player: Player, tally: Tally) -> list[Check]:
    target, expect = player.target, programme.expect
    silence = f"the longest silence was {player.longest_silence:.1f} s, of {VALIDITY:g} s allowed"
    checks = [Check("answers", player.longest_silence <= VALIDITY, silence)]
    if target.autopilot and target.wiring.bus_outputs is None:
        checks += _heard_checks(target.autopilot, expect)
    else:
        checks += advice_checks(tally, expect)
    if programme.trial:
        checks += accident_checks(programme.trial.accident(), expect)
    limit = expect.latency or 2 * programme.profile.period  # the life of a decision
    worst = max(map(max, target.latencies.samples.values()), default=None)
    found = "no decision came" if worst is None else f"at worst {1000 * worst:.0f} ms"
    passed = worst is not None and worst <= limit
    return [*checks, Check("latency", passed, f"{found}, of {1000 * limit:.0f} ms allowed")]


def _heard_checks(autopilot: ListeningAutopilot, expect: Expectations) -> Iterator[Check]:
    tally = Tally()
    tally.advisories |= autopilot.advisories
    yield from advice_checks(tally, Expectations(advisory=expect.advisory))
    if expect.alerts is not None:
        heard = "some, which only the bus can count" if autopilot.alerted else "none"
        passed = autopilot.alerted == bool(expect.alerts)
        yield Check("alerts", passed, f"expected {expect.alerts}, got {heard}")


def _lines(programme: Programme, player: Player) -> Iterator[str]:
    if programme.trial:
        yield programme.trial.judge.ending
    for warning in programme.spoiler.warnings() if programme.spoiler else ():
        yield f"Warning: {warning}."
    for topic, figures in player.target.latencies.figures().items():
        median, worst = (f"{1000 * figures[key]:.0f} ms" for key in ("median", "worst"))
        count = figures["decisions"]
        yield f"Sensor to {topic} decision: median {median}, worst {worst}, in {count} decisions."
    yield f"The bench itself sent up to {1000 * player.worst_lateness:.0f} ms late."
