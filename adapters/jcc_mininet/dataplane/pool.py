"""Starting agents, talking to them over ZeroMQ, and noticing when one dies."""

from __future__ import annotations

import os
import secrets
import signal
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

import msgspec
import zmq

from jcc_mininet.agent import commands
from jcc_mininet.network.view import Network, shown
from jcc_mininet.system.kernel import module_command
from jcc_plugin._system.reaper import GRACE_SECONDS, signal_group
from jcc_plugin.errors import SimulatorError

_Report = TypeVar("_Report", bound=commands.Report)
_WATCH_SECONDS = 0.25
_ANSWER_SECONDS = 60.0


class Unreachable(SimulatorError):
    """The agent on `host` could not connect its part of a circuit."""

    def __init__(self, host: str, circuit: int, cause: str) -> None:
        super().__init__(cause)
        self.host, self.circuit = host, circuit


class Silence(SimulatorError):
    """Agents that are alive did not answer in time."""


class AgentPool:
    """The agents, by host. `pulse` is called often during every wait. Leaving the `with` block ends them all."""

    def __init__(self, network: Network, reducer: str | None, pulse: Callable[[], None]) -> None:
        self.agents: dict[str, commands.Started] = {}
        self._network, self._reducer, self._pulse = network, reducer, pulse
        self._numbers: dict[str, int] = {}
        self._hosts: list[str] = []
        self._decoder = msgspec.msgpack.Decoder(commands.Report)
        self._watched_at = 0.0

    def __enter__(self) -> AgentPool:
        with ExitStack() as stack:
            context = zmq.Context()
            stack.callback(context.destroy, linger=0)
            self._socket = context.socket(zmq.ROUTER)
            self._socket.sndhwm = self._socket.rcvhwm = 0
            # An abstract socket leaves no file behind. Having no permissions either, it admits only our own user.
            self._socket.setsockopt(zmq.IPC_FILTER_UID, os.geteuid())
            endpoint = f"ipc://@jcc-{secrets.token_hex(8)}"
            self._socket.bind(endpoint)
            self._fork_server = subprocess.Popen(
                [*module_command("jcc_mininet.agent"), endpoint, self._reducer or ""],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
                bufsize=0,
            )
            stack.callback(self._shut_down)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def _shut_down(self) -> None:
        assert self._fork_server.stdin
        self._fork_server.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._fork_server.wait(GRACE_SECONDS)
        signal_group(self._fork_server.pid, signal.SIGKILL)
        self._fork_server.wait()

    def start_on(self, hosts: Iterable[str]) -> None:
        """See that each of these hosts has an agent."""
        assert self._fork_server.stdin
        new = [host for host in dict.fromkeys(hosts) if host not in self._numbers]
        for host in new:
            self._numbers[host] = len(self._hosts)
            self._hosts.append(host)
            spawn = commands.Spawn(self._numbers[host], self._network.prepare_host(host), self._network.devices(host))
            with suppress(BrokenPipeError):
                self._fork_server.stdin.write(msgspec.json.encode(spawn) + b"\n")
        self.agents.update(self.gather(commands.Started, len(new)))

    def send(self, host: str, command: commands.Command) -> None:
        self._socket.send_multipart([b"%d" % self._numbers[host], msgspec.msgpack.encode(command)])

    def ask(self, questions: Mapping[str, commands.Command], kind: type[_Report]) -> dict[str, _Report]:
        for host, command in questions.items():
            self.send(host, command)
        return dict(self.gather(kind, len(questions)))

    def gather(
        self, kind: type[_Report], count: int, patience: float = _ANSWER_SECONDS
    ) -> Iterator[tuple[str, _Report]]:
        """The next `count` reports of one kind."""
        deadline = time.monotonic() + patience
        while count:
            if (heard := self.listen(deadline)) is None:
                raise Silence(f"{count} of the agents did not answer within {patience:.0f} s")
            if isinstance(heard[1], kind):
                count -= 1
                yield heard[0], heard[1]

    def listen(self, deadline: float) -> tuple[str, commands.Report] | None:
        """The next report and its host, or None at the deadline."""
        while (left := deadline - time.monotonic()) > 0:
            self._pulse()
            if self._socket.poll(1 + int(1000 * min(left, _WATCH_SECONDS))):
                number, frame = self._socket.recv_multipart()
                host, report = self._hosts[int(number)], self._decoder.decode(frame)
                if not isinstance(report, commands.Failure):
                    return host, report
                if report.circuit is not None:
                    raise Unreachable(host, report.circuit, report.message)
                raise SimulatorError(f"the agent on {shown(host)} failed: {report.message}")
            self._watch()
        return None

    def _watch(self) -> None:
        if time.monotonic() - self._watched_at < _WATCH_SECONDS:
            return
        self._watched_at = time.monotonic()
        if self._fork_server.poll() is not None:
            raise SimulatorError("the agents died with the process that starts them")
        for host, started in self.agents.items():
            if not Path(f"/proc/{started.pid}").exists() and not self._socket.poll(0):
                raise SimulatorError(f"the agent on {shown(host)} died")
