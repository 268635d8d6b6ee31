import contextlib
import json
import signal
import subprocess
import sys
import threading

from interfaces.bus.server import BusServer
from interfaces.cli.watching import Picture

CONTINUE = {
    "topic": "landing",
    "version": 1,
    "time": 9000.0,
    "valid_until": 9001.5,
    "advisory": "CONTINUE",
    "reason": "[red]landing shown safe",
    "risk": 1e-5,
    "risk_upper": 2e-5,
    "go_around_risk_upper": 1e-6,
}


def top_of_screen(picture, now):
    return [f"{label} {text}".strip() for label, text in picture.screen("bus", now)[2:4]]


def test_an_advisory_is_shown_only_while_it_holds():
    picture = Picture()
    assert top_of_screen(picture, 4.0) == [
        "Waiting for a processor. If it has keys, give --bus-keys."
    ]
    picture.add(CONTINUE, now=5.0)
    assert top_of_screen(picture, 6.0) == ["Landing CONTINUE", "[red]landing shown safe"]
    assert top_of_screen(picture, 7.0)[0] == "Landing EXPIRED (was CONTINUE)"
    assert top_of_screen(picture, 9.0)[0] == "NO PROCESSOR: nothing heard for 4 s"


def test_a_message_that_waited_in_a_queue_is_not_fresh():
    picture = Picture()
    picture.add(CONTINUE, now=5.0)
    picture.add(CONTINUE | {"time": 9001.0, "valid_until": 9002.5}, now=8.0)
    assert top_of_screen(picture, 8.0)[0] == "Landing EXPIRED (was CONTINUE)"


def test_watch_prints_the_bus_as_json():
    with contextlib.closing(BusServer("tcp://127.0.0.1:*", "tcp://127.0.0.1:*")) as bus:
        command = [sys.executable, "-m", "interfaces.cli", "watch", bus.outputs_address, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as watch:
            lines = []
            reader = threading.Thread(target=lambda: lines.append(watch.stdout.readline()))
            reader.start()
            for _ in range(600):
                bus.publish(CONTINUE)
                reader.join(0.1)
            watch.send_signal(signal.SIGTERM)
    assert json.loads(lines[0]) == CONTINUE
