"""CURVE keys for an endpoint that others can reach. Both sides read one file."""

from __future__ import annotations

import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path

import msgspec
import zmq

from jcc_plugin.errors import InputError

_Z85_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


@dataclass(frozen=True)
class CurveKeys:
    server_public: str
    client_public: str
    client_secret: str
    server_secret: str | None = None  # a copy for the simulator's machine can leave it out


def load_keys(path: str | os.PathLike[str]) -> CurveKeys:
    try:
        keys = msgspec.json.decode(Path(path).read_bytes(), type=CurveKeys)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"{path}: not a file of CURVE keys: {error}") from error
    for name, key in asdict(keys).items():
        if key is not None and not _Z85_KEY.fullmatch(key):
            raise InputError(f"{path}: {name} is not a Z85 key of 40 characters")
    return keys


def create_keys(path: str | os.PathLike[str]) -> None:
    """Write new keys to a new file that only the user can read."""
    (server_public, server_secret), (client_public, client_secret) = zmq.curve_keypair(), zmq.curve_keypair()
    keys = CurveKeys(server_public.decode(), client_public.decode(), client_secret.decode(), server_secret.decode())
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as stream:
            json.dump(asdict(keys), stream, indent=1)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error
