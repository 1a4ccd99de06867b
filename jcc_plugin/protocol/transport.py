"""The controller's end of a ZeroMQ channel."""

from __future__ import annotations

import ipaddress
import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import zmq
from zmq.utils import z85

from jcc_plugin._system.child import Process
from jcc_plugin._system.reaper import Reaper, private_folder
from jcc_plugin.errors import InputError, SimulatorError
from jcc_plugin.protocol.curve import load_keys
from jcc_plugin.protocol.messages import Error
from jcc_plugin.protocol.session import Role, Session
from jcc_plugin.protocol.sockets import ZmqChannel

_LAST_WORDS_SECONDS = 1.0


class Listener(ZmqChannel):
    """Binds an endpoint, and belongs to the first simulator that speaks.

    With no `endpoint` it is an ipc socket in a new folder that only the user can enter. A TCP endpoint beyond loopback
    needs `curve`, a file of keys, and then admits only the client named there.
    """

    def __init__(self, endpoint: str | None = None, curve: str | None = None) -> None:
        if endpoint is not None:
            _check_endpoint(endpoint, secured=curve is not None)
        keys = load_keys(curve) if curve else None
        if keys and not keys.server_secret:
            raise InputError(f"{curve}: server_secret is missing")
        super().__init__(zmq.ROUTER, "simulator")
        self.child: Process | None = None  # the process whose end also ends the waiting
        self.reaper = Reaper()
        self._peer: tuple[bytes, int] | None = None
        self._socket_file: Path | None = None
        self._folders = ExitStack()
        self._socket.router_mandatory = True
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        if keys and keys.server_secret:
            self._admitted: bytes = z85.decode(keys.client_public.encode())
            self._gate = self._context.socket(zmq.REP)
            self._gate.bind("inproc://zeromq.zap.01")
            self._poller.register(self._gate, zmq.POLLIN)
            self._socket.curve_secretkey = keys.server_secret.encode()
            self._socket.curve_server = True
        endpoint = endpoint or f"ipc://{self._folders.enter_context(private_folder(self.reaper))}/socket"
        try:
            self._socket.ipv6 = endpoint.startswith("tcp://[")
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}") from error
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        if self.endpoint.startswith("ipc://"):
            self._socket_file = Path(self.endpoint.removeprefix("ipc://")).absolute()
            self._socket_file.chmod(0o600)
            self.reaper.watch_path(self._socket_file)

    @property
    def connected(self) -> bool:
        """Whether a simulator has ever spoken."""
        return self._peer is not None

    def _remove_endpoint(self) -> None:
        if self._socket_file:
            self._socket_file.unlink(missing_ok=True)
            self.reaper.forget(self._socket_file)
        self._socket_file = None
        self._folders.close()

    def close(self) -> None:
        super().close()
        self._remove_endpoint()
        self.reaper.close()

    def _disconnected(self) -> bool:
        return self._peer is not None and self._peer[1] in self._closed_descriptors

    def _departure(self) -> str | None:
        if self.child and self.child.status() is not None:
            return "the simulator ended early" if self._peer else "the program ended before it connected to JCC"
        return super()._departure()

    def _failure(self, cause: str) -> SimulatorError:
        if self.child is None:
            return SimulatorError(cause)
        self.child.wait(_LAST_WORDS_SECONDS)
        return SimulatorError(f"{cause}{self.child.obituary()}")

    def _take(self, timeout_ms: int) -> list[bytes] | None:
        deadline = time.monotonic() + timeout_ms / 1000
        while (left := deadline - time.monotonic()) > 0 and (ready := dict(self._poller.poll(1 + int(left * 1000)))):
            if self._socket not in ready:
                self._check_client_key()
                continue
            identity, *frames = self._socket.recv_multipart(copy=False)
            if self._peer is None:
                self._peer = (identity.bytes, int(frames[0].get(zmq.SRCFD)))
                self._remove_endpoint()
            if identity.bytes == self._peer[0]:
                return [frame.bytes for frame in frames]
            busy = Session(Role.CONTROLLER).send(Error(code="failed", message="another simulation is connected"))
            with suppress(zmq.ZMQError):
                self._socket.send_multipart([identity.bytes, busy], zmq.NOBLOCK)
        return None

    def _check_client_key(self) -> None:
        """Answer one request of ZeroMQ's authentication protocol (RFC 27)."""
        version, request, *_, key = self._gate.recv_multipart()
        self._gate.send_multipart([version, request, b"200" if key == self._admitted else b"400", b"", b"", b""])

    def _put(self, frame: bytes) -> None:
        if self._peer is None:
            raise SimulatorError("no simulator has connected")
        self._socket.send_multipart([self._peer[0], frame])


def _check_endpoint(endpoint: str, *, secured: bool) -> None:
    scheme, _, address = endpoint.partition("://")
    if scheme == "ipc" and address and address[0] not in "@*":
        # ZeroMQ would delete whatever is there.
        if os.path.lexists(address):
            raise InputError(f"cannot listen on {endpoint}: {address} exists")
    elif scheme != "tcp":
        raise InputError(f"the endpoint {endpoint!r} must be ipc://PATH or tcp://ADDRESS:PORT")
    elif not secured and not _is_loopback(address.rpartition(":")[0].strip("[]")):
        raise InputError(f"{endpoint} is not a loopback address such as 127.0.0.1, so it needs keys: add --curve FILE")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
