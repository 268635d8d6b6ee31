"""Where the bus listens, and where it refuses to."""

import ipaddress
import socket
from pathlib import Path

from interfaces.errors import InputError

_MAX_PORT = 65535


def checked_address(address: str, *, may_expose: bool) -> str:
    """`address` as ZeroMQ binds it. Nothing is bound here."""
    scheme, _, place = address.partition("://")
    if scheme == "ipc" and place:
        _check_vacant(address, place)
        return address
    host, _, port = place.rpartition(":")
    if scheme != "tcp" or not host or not _is_port(port):
        raise InputError(f"{address}: expected tcp://HOST:PORT or ipc://PATH")
    host = "127.0.0.1" if host == "localhost" else host
    if not may_expose and not _is_loopback(host):
        raise InputError(
            f"{address}: other computers could reach the bus there; "
            "give --bus-keys FOLDER, or --insecure"
        )
    return f"tcp://{host}:{port}"


def _is_port(text: str) -> bool:
    return text == "*" or (text.isascii() and text.isdigit() and int(text[:6]) <= _MAX_PORT)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:  # "*", or the name of an interface
        return False


def _check_vacant(address: str, place: str) -> None:
    """ZeroMQ deletes whatever is at an IPC path, be it a live socket or someone's file."""
    path = Path(place)
    try:
        if not path.exists():
            return
        if not path.is_socket():
            raise InputError(f"{address}: a file that is not a socket is in the way")
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            probe.connect(place)
    except ConnectionRefusedError:  # left by a process that has gone
        return
    except OSError as error:
        raise InputError(f"{address}: {error.strerror or error}") from None
    raise InputError(f"{address}: Address already in use")
