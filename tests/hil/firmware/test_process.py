"""What needs no firmware: small programs stand in for it."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from hil.firmware import process
from hil.firmware.process import FirmwareProcess
from hil.sim.firmware_settings import Binary
from interfaces.errors import InputError
from tests.hil.command import minima, written

ROOT = Path(__file__).parents[3]
COUNTER = """
import itertools, socket, sys
line = socket.socket(type=socket.SOCK_DGRAM)
for number in itertools.count():
    line.sendto(b"%d " % number, ("127.0.0.1", int(sys.argv[1])))
"""
OWNER = """
import socket, sys
from pathlib import Path
from hil.firmware.process import FirmwareProcess
from hil.sim.firmware_settings import Binary
firmware = FirmwareProcess(Binary.at(Path(sys.executable), allow_network=True), socket.SOCK_DGRAM)
try:
    firmware.start(["-c", sys.argv[1], str(firmware.ground.number)], {})
    print(firmware.advance().decode(), flush=True)
    sys.stdin.read()
finally:
    firmware.close()
"""


def can_isolate():
    try:
        FirmwareProcess(Binary.at(Path(sys.executable)), socket.SOCK_DGRAM).close()
    except InputError:
        return False
    return True


def started(program):
    firmware = FirmwareProcess(
        Binary.at(Path(sys.executable), allow_network=True), socket.SOCK_DGRAM
    )
    firmware.start(["-c", program, str(firmware.ground.number)], {})
    return closing(firmware)


def saying(expression):
    return f"import os\n{COUNTER}".replace('b"%d " % number', f"str({expression}).encode()")


def script(folder, text):
    path = written(folder / "arduplane", f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def has_ended(pid):
    end = time.monotonic() + 10
    while time.monotonic() < end:
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.02)
    return False


def fly(path):
    return minima("hil", "fly", "ardupilot-plane", "--firmware", path, "--allow-network")


def test_it_does_not_run_on_while_nobody_waits_for_it():
    with started(COUNTER) as firmware:
        for number in range(5):
            assert firmware.advance() == b"%d " % number
            time.sleep(0.03)


def test_it_sees_loopback_alone():
    if not can_isolate():
        pytest.skip("this system makes no network namespaces")
    with started(saying('(socket.if_nameindex(), os.readlink("/proc/self/ns/net"))')) as firmware:
        told = firmware.advance().decode()
    assert told.startswith("([(1, 'lo')], 'net:")
    assert str(Path("/proc/self/ns/net").readlink()) not in told


def test_without_a_namespace_it_is_refused_unless_allowed(tmp_path, monkeypatch):
    source = Path(process.launcher.__file__).read_text()
    denied = source.replace("_rehearse(libc) or _isolate(libc)", '"Operation not permitted"')
    monkeypatch.setattr(process.launcher, "__file__", str(written(tmp_path / "denied.py", denied)))
    binary = script(tmp_path, f"touch {tmp_path}/ran")
    with pytest.raises(InputError, match=r"no network namespace .* pass --allow-network"):
        minima("hil", "fly", "ardupilot-plane", "--firmware", binary)
    assert not (tmp_path / "ran").exists()
    with pytest.raises(InputError, match="ended with status 0"):
        fly(binary)
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            "echo one; echo no such model; exit 3",
            "ended with status 3; its last words: no such model$",
        ),
        ("kill -SEGV $$", r"died \(Segmentation fault\)$"),
        ("sleep 60", "has sent nothing"),
    ],
)
def test_a_failing_binary_gets_one_line_and_leaves_nothing(tmp_path, monkeypatch, text, complaint):
    monkeypatch.setattr(process, "_PATIENCE", 1.0 if "sleep" in text else 30.0)
    with pytest.raises(InputError, match=complaint):
        fly(script(tmp_path, f"sleep 60 & echo $$ $! $PWD > {tmp_path}/left; {text}"))
    own, child, folder = (tmp_path / "left").read_text().split()
    assert has_ended(own)
    assert has_ended(child)
    assert not Path(folder).exists()


def test_a_missing_or_wrong_binary_is_named(tmp_path):
    garbage = written(tmp_path / "garbage", "not a program")
    for path, complaint in (
        (tmp_path / "absent", "No such file"),
        (tmp_path, "a folder with no bin/px4"),
        (garbage, "not an executable file"),
    ):
        with pytest.raises(InputError, match=complaint):
            fly(path)
    garbage.chmod(0o755)
    with pytest.raises(InputError, match="cannot be run: Exec format error"):
        fly(garbage)
    with pytest.raises(InputError, match="not bin/px4 of a PX4 build folder"):
        minima("hil", "fly", "px4-plane", "--firmware", garbage, "--allow-network")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_it_does_not_outlive_minima(tmp_path, how):
    command = [sys.executable, "-c", OWNER, saying("os.getpid()")]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, **pipes) as owner:
        pid = int(owner.stdout.readline())
        assert Path(f"/proc/{pid}").exists()
        owner.send_signal(how)
    assert has_ended(pid)


def test_a_firmware_that_speaks_and_then_hangs_is_worth_another_try(monkeypatch):
    once = COUNTER.replace("itertools.count()", "[0]") + "import time; time.sleep(60)"
    binary = Binary.at(Path(sys.executable), allow_network=True)
    with closing(FirmwareProcess(binary, socket.SOCK_DGRAM)) as firmware:
        firmware.start(["-c", once, str(firmware.ground.number)], {})
        assert firmware.advance() == b"0 "
        monkeypatch.setattr(process, "_PATIENCE", 0.2)
        with pytest.raises(process.UnsoundFlightError, match="it hung"):
            firmware.advance()
