"""CURVE keys: a folder of ZeroMQ certificates, as `zmq.auth.create_certificates` writes them."""

from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.auth import load_certificate
from zmq.utils import z85

from interfaces.errors import InputError

_PROCESSOR = "processor"
_KEY_BYTES = 32


class _Pair(NamedTuple):
    public: bytes
    secret: bytes


def secure_server(socket: zmq.Socket[bytes], folder: Path) -> None:
    socket.curve_publickey, socket.curve_secretkey = _pair(folder / f"{_PROCESSOR}.key_secret")
    socket.curve_server = True


def secure_client(socket: zmq.Socket[bytes], folder: Path) -> None:
    own = _client_files(folder, "key_secret")[0]
    socket.curve_publickey, socket.curve_secretkey = _pair(own)
    socket.curve_serverkey = _certificate(folder / f"{_PROCESSOR}.key")[0]


def admitted_clients(folder: Path) -> frozenset[bytes]:
    """The public keys that may connect, unencoded."""
    return frozenset(z85.decode(_certificate(path)[0]) for path in _client_files(folder, "key"))


def _client_files(folder: Path, suffix: str) -> list[Path]:
    paths = sorted(path for path in folder.glob(f"*.{suffix}") if path.stem != _PROCESSOR)
    if not paths:
        raise InputError(f"{folder}: no client's NAME.{suffix} is in this folder")
    return paths


def _pair(path: Path) -> _Pair:
    public, secret = _certificate(path)
    if secret is None:
        raise InputError(f"{path}: the secret key is missing")
    return _Pair(public, secret)


def _certificate(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = load_certificate(path)
        sound = all(len(z85.decode(key)) == _KEY_BYTES for key in (public, secret or public))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or 'no such file'}") from None
    except Exception:  # whatever the cause, its text may quote the key
        sound = False
    if not sound:
        raise InputError(f"{path}: not a ZeroMQ CURVE certificate")
    return public, secret
