"""One host's agent: it follows the server's commands, issues the host's requests and times them."""

from __future__ import annotations

import os
import time
from collections import deque
from functools import partial
from typing import NoReturn

import msgspec
import zmq

from jcc_mininet.agent import commands
from jcc_mininet.agent.exchange import Exchange
from jcc_mininet.agent.framing import Kind, Payload, Receiver
from jcc_mininet.agent.node import StoreAndForwardNode
from jcc_mininet.agent.payloads import Payloads
from jcc_mininet.system.event_loop import EventLoop
from jcc_mininet.system.kernel import enter
from jcc_plugin.errors import JccError

_NEWS_SECONDS = 0.5


class Agent:
    def __init__(self, endpoint: str, spawn: commands.Spawn, payloads: Payloads) -> None:
        # ZeroMQ's thread starts here and stays in the server's namespace, so control never crosses a link.
        self._control = zmq.Context().socket(zmq.DEALER)
        self._control.routing_id = b"%d" % spawn.number
        self._control.sndhwm = self._control.rcvhwm = 0
        self._control.connect(endpoint)
        self._decoder = msgspec.msgpack.Decoder(commands.Command)
        self._spawn, self._payloads = spawn, payloads
        self._loop = EventLoop()
        self._due: deque[tuple[float, int, int]] = deque()
        self._open: dict[int, tuple[int, float]] = {}  # by request: its item, and when it was issued
        self._answers: list[commands.Answer] = []
        self._settled = 0
        self._paused_at = self._lag = self._told_at = 0.0

    def run(self) -> NoReturn:
        try:
            enter(self._spawn.host)
            self._node = StoreAndForwardNode(self._payloads, self._fetch, self._loop)
            self._exchange = Exchange(self._loop, self._spawn.devices, self._node.request, self._tell)
            self._loop.watch(self._control.getsockopt(zmq.FD), lambda _: self._take_commands())  # type: ignore[arg-type]
            self._tell(commands.Started(os.getpid(), self._exchange.ports))
            self._loop.run()
        except Exception as error:
            self._tell(commands.Failure(str(error) if isinstance(error, JccError) else repr(error)))
            self._control.context.destroy(linger=1000)
        os._exit(1)

    def _tell(self, report: commands.Report) -> None:
        self._control.send(msgspec.msgpack.encode(report))
        # Sending can swallow the edge that announces a command.
        self._loop.at(0.0, self._take_commands)

    def _take_commands(self) -> None:
        while self._control.poll(0):
            self._execute(self._decoder.decode(self._control.recv()))

    def _execute(self, command: commands.Command) -> None:
        match command:
            case commands.Configure():
                self._loop.cancel_timers()
                self._exchange.rewire(command.circuits)
                self._node.configure(command.table)
                self._tell(commands.Done())
            case commands.Probe():
                self._probe(command.circuit, command.sizes)
            case commands.Start():
                self._node.begin_period()
                self._exchange.take_counts()
                self._due, self._lag = deque(command.requests), 0.0
                self._issue_due()
            case commands.Pause():
                self._paused_at = time.monotonic()
                self._loop.cancel_timers()
                self._exchange.rewire(())
                self._tell(commands.Done())
            case commands.Resume():
                pause = time.monotonic() - self._paused_at
                self._lag += pause
                for request, (item, issued) in list(self._open.items()):
                    self._issue(request, item, issued + pause)
                self._issue_due()
            case commands.IgnorePlan():
                self._node.ignore_plan(command.on)
            case commands.Checkpoint():
                self._node.checkpoint(command.name)
                self._tell(commands.Done())
            case commands.RollBack():
                self._node.roll_back(command.name)
                self._tell(commands.Done())
            case commands.Collect():
                self._tell(self._account())

    def _account(self) -> commands.Account:
        self._loop.cancel_timers()
        account = self._node.end_period()
        account.transfers, account.sent = self._exchange.take_counts()
        account.answers, self._answers, self._settled = self._answers, [], 0
        self._open.clear()
        self._due.clear()
        return account

    def _fetch(self, circuit: int, item: int, request: int, receiver: Receiver) -> None:
        self._exchange.ask(Kind.REQUEST, circuit, item, request, receiver)

    def _probe(self, circuit: int, sizes: tuple[int, ...]) -> None:
        if sizes:
            self._exchange.ask(Kind.PROBE, circuit, sizes[0], 0, lambda *_: self._probe(circuit, sizes[1:]))
        else:
            self._tell(commands.Probed(circuit))

    def _issue_due(self) -> None:
        if self._due and self._due[0][0] + self._lag <= time.monotonic():
            _, request, item = self._due.popleft()
            self._issue(request, item, None)
        if self._due:
            self._loop.at(self._due[0][0] + self._lag, self._issue_due)

    def _issue(self, request: int, item: int, issued: float | None) -> None:
        if self._node.entries[item].cut_off:
            self._settle(request)
        else:
            answered = partial(self._answered, request)
            self._open[request] = (item, issued or time.monotonic())
            self._node.issue(item, request, answered)

    def _answered(self, request: int, payload: Payload, served: int) -> None:
        now = time.monotonic()
        if request in self._open:
            _, issued = self._open[request]
            self._answers.append(commands.Answer(request, issued, now - issued, payload.bits, served))
            self._settle(request)

    def _settle(self, request: int) -> None:
        self._open.pop(request, None)
        self._settled += 1
        if not (self._open or self._due) or time.monotonic() - self._told_at > _NEWS_SECONDS:
            self._told_at = time.monotonic()
            self._tell(commands.Settled(self._settled))
