"""Becomes the firmware, in a network namespace of its own.

It is run as a script, since only a process with one thread can enter a user namespace. It hands
its parent sockets that are inside the namespace, and is then told the command that uses them.
"""

import ctypes
import fcntl
import json
import os
import resource
import signal
import socket
import struct
import sys

_CLONE_NEWUSER, _CLONE_NEWNET = 0x10000000, 0x40000000
_PR_SET_PDEATHSIG, _PR_CAPBSET_DROP, _CAP_SYS_NICE = 1, 24, 23
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1
LONGEST_MESSAGE = 1 << 17


def _isolate(libc: ctypes.CDLL) -> str | None:
    """Why there can be no namespace, or None once inside one."""
    user, group = os.geteuid(), os.getegid()
    if libc.unshare(_CLONE_NEWNET) != 0:
        if libc.unshare(_CLONE_NEWUSER | _CLONE_NEWNET) != 0:
            return os.strerror(ctypes.get_errno())
        maps = {"setgroups": "deny", "uid_map": f"{user} {user} 1", "gid_map": f"{group} {group} 1"}
        for name, text in maps.items():
            with open(f"/proc/self/{name}", "w") as file:  # noqa: PTH123 (a slow import)
                file.write(text)
    with socket.socket() as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    return None


def _rehearse(libc: ctypes.CDLL) -> str | None:
    """As `_isolate`, but in a child: some systems grant a namespace and then no loopback in it."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            problem = _isolate(libc)
        except OSError as error:
            problem = error.strerror
        os.write(writer, (problem or "").encode())
        os._exit(0)
    os.close(writer)
    os.waitpid(child, 0)
    return os.read(reader, LONGEST_MESSAGE).decode() or None


def _launch(parent: socket.socket, kind: int, count: int) -> None:
    libc = ctypes.CDLL(None, use_errno=True)
    problem = _rehearse(libc) or _isolate(libc)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # At real-time priority, PX4's physics would starve its own links and the rest of the host.
    libc.prctl(_PR_CAPBSET_DROP, _CAP_SYS_NICE)
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
    sockets = [socket.socket(socket.AF_INET, kind) for _ in range(count)]
    socket.send_fds(parent, [json.dumps(problem).encode()], [each.fileno() for each in sockets])
    if order := parent.recv(LONGEST_MESSAGE):
        command, environment = json.loads(order)
        parent.set_inheritable(False)
        try:
            os.execve(command[0], command, environment)
        except OSError as error:
            sys.exit(f"it cannot be run: {error.strerror}")


if __name__ == "__main__":
    descriptor, kind, count = map(int, sys.argv[1:])
    _launch(socket.socket(fileno=descriptor), kind, count)
