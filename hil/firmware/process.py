"""The firmware's process: kept to loopback, and stopped whenever the bench is not waiting for it.

The first port is set to raise SIGSTOP in the firmware when data reaches it. So the kernel halts the
firmware in the very call that sends its state, however long this process takes to get a core.
"""

import fcntl
import json
import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn

from hil.firmware import launcher
from hil.sim.firmware_settings import Binary
from interfaces.errors import InputError

_PATIENCE = 30.0  # s of the host's time for the firmware to say anything
LOOPBACK = "127.0.0.1"

_READ_SIZE = 1 << 16
_LAST_WORDS = 160  # characters


class UnsoundFlightError(InputError):
    """The bench failed this flight, which therefore must not be scored. Another try may succeed."""


class Port:
    """One MAVLink line, which the firmware opens: by connecting, or by its first datagram."""

    def __init__(self, line: socket.socket) -> None:
        self.socket = line
        line.bind((LOOPBACK, 0))
        line.setblocking(False)
        self.number: int = line.getsockname()[1]
        self._stream = line.type == socket.SOCK_STREAM
        self.connected = False
        self._halted: int | None = None  # the process group
        self._outgoing: list[bytes] = []
        if self._stream:
            line.listen()

    def halt_on_data(self, group: int) -> None:
        self._halted = group
        fcntl.fcntl(self.socket, fcntl.F_SETOWN, -group)
        fcntl.fcntl(self.socket, fcntl.F_SETSIG, signal.SIGSTOP)
        fcntl.fcntl(self.socket, fcntl.F_SETFL, os.O_NONBLOCK | os.O_ASYNC)

    def write(self, data: bytes) -> None:
        self._outgoing.append(data)

    def flush(self) -> None:
        if self.connected and self._outgoing:
            with suppress(ConnectionError):  # it has died, which the next wait reports
                for data in [b"".join(self._outgoing)] if self._stream else self._outgoing:
                    self.socket.sendall(data)
        self._outgoing.clear()

    def read(self) -> bytes:
        received = b""
        with suppress(BlockingIOError, ConnectionError):
            if not self.connected:
                self._connect()
            while data := self.socket.recv(_READ_SIZE):
                received += data
        if received and self._stream:  # a delayed ACK would hold data back by the host's clock
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        return received

    def _connect(self) -> None:
        if self._stream:
            line, _ = self.socket.accept()
            line.setblocking(False)
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.socket.close()
            self.socket = line
            if self._halted:
                self.halt_on_data(self._halted)
        else:
            self.socket.connect(self.socket.recvfrom(1, socket.MSG_PEEK)[1])
        self.connected = True

    def close(self) -> None:
        self.socket.close()


class FirmwareProcess:
    """Write its files into `folder`, `start` it, then `advance` it. Close it in the same thread."""

    def __init__(self, binary: Binary, kind: socket.SocketKind) -> None:
        if sys.platform != "linux":
            raise InputError("firmware can be flown only on Linux")
        self.binary = binary
        with ExitStack() as stack:
            self.folder = Path(stack.enter_context(TemporaryDirectory(prefix="minima-firmware-")))
            self._log = stack.enter_context((self.folder / "console.txt").open("w+b"))
            self._launcher, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
            stack.callback(self._launcher.close)
            with far:
                self._child = self._spawn(far.fileno(), kind)
            stack.callback(self._kill)
            self._exit = os.pidfd_open(self._child.pid)
            stack.callback(os.close, self._exit)
            answer, descriptors, _, _ = socket.recv_fds(self._launcher, launcher.LONGEST_MESSAGE, 2)
            if not answer:
                self._report_death()
            self.ground, self.companion = (Port(socket.socket(fileno=d)) for d in descriptors)
            stack.callback(self.ground.close)
            stack.callback(self.companion.close)
            if (problem := json.loads(answer)) and not binary.allow_network:
                raise InputError(
                    f"no network namespace can be made for the firmware ({problem}), and it listens"
                    " on every interface; allow user namespaces, or pass --allow-network"
                )
            self.ground.halt_on_data(self._child.pid)
            self.resources = stack.pop_all()

    def start(self, arguments: Sequence[str], environment: Mapping[str, str]) -> None:
        command = [str(self.binary.path), *arguments]
        self._launcher.send(json.dumps([command, {"PATH": os.defpath, **environment}]).encode())

    def keep_to_core(self, number: int) -> None:
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(self._child.pid, [cores[number % len(cores)]])

    def advance(self) -> bytes:
        """Let it run until it next sends to the ground station, and return that."""
        self.ground.flush()
        self.companion.flush()
        group = self._child.pid
        os.killpg(group, signal.SIGCONT)
        waiting = select.poll()
        waiting.register(self.ground.socket, select.POLLIN)
        waiting.register(self._exit, select.POLLIN)
        if not waiting.poll(_PATIENCE * 1000):
            if self.ground.connected:  # PX4 now and then locks up
                raise UnsoundFlightError(
                    f"firmware {self.binary.path}: it hung for {_PATIENCE:.0f} s, so the flight is"
                    " not scored"
                )
            self.fail(f"it has sent nothing for {_PATIENCE:.0f} s; is it the right simulator?")
        os.killpg(group, signal.SIGSTOP)  # so that the wait ends, whatever woke us
        state = os.waitid(os.P_PID, group, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        if state is None or state.si_code != os.CLD_STOPPED:
            self._report_death()
        return self.ground.read()

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"firmware {self.binary.path}: {problem}")

    def close(self) -> None:
        self.resources.close()

    def _spawn(self, descriptor: int, kind: int) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-I", "-S", launcher.__file__, str(descriptor), str(int(kind)), "2"],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            cwd=self.folder,
            pass_fds=[descriptor],
            process_group=0,  # in our session, so that if we die while it is stopped it gets SIGHUP
        )

    def _kill(self) -> int:
        if self._child.returncode is None:  # until it is reaped, its group's number is its own
            os.killpg(self._child.pid, signal.SIGKILL)
        return self._child.wait()

    def _report_death(self) -> NoReturn:
        code = self._kill()
        how = f"ended with status {code}" if code >= 0 else f"died ({signal.strsignal(-code)})"
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _READ_SIZE, 0))
        words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        self.fail(f"it {how}" + (f"; its last words: {words[:_LAST_WORDS]}" if words else ""))
