"""Runs the user's files, and steps in once their network is ready.

That is where the script opens the CLI, waits for a key, stops the network or ends. `start()` would be too early:
scripts add routes after it, and MiniEdit's never call it.
"""

from __future__ import annotations

import builtins
import signal
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import ModuleType
from typing import Any

from jcc_mininet.job import Job
from jcc_mininet.scripts.python2 import translate_imports
from jcc_mininet.scripts.selection import chosen_link, chosen_topo
from jcc_mininet.scripts.source import LIBRARY, parse
from jcc_mininet.system.installation import system_packages

_MOST_QUESTIONS = 20


def intercept(owner: Any, name: str, replacement: Callable[..., Any]) -> None:
    """Replace a function or method by one that gets the original as its first argument."""
    original = getattr(owner, name)

    @wraps(original)
    def intercepted(*arguments: Any, **keywords: Any) -> Any:
        return replacement(original, *arguments, **keywords)

    setattr(owner, name, intercepted)


class Handover:
    """Calls `act` once, with the first network that is ready.

    A script that is still busy `patience` seconds after it built its network is interrupted for that call.
    """

    def __init__(self, act: Callable[[Any], None], patience: float) -> None:
        self.nets: list[Any] = []
        self.done = False
        self.interrupted = False
        self.questions: list[str] = []  # each was answered with an empty line
        self._act = act
        self._patience = patience
        self._listening = True

    def run(self, job: Job) -> None:
        from mininet.net import Mininet
        from mininet.node import OVSBridge

        self._install()
        self._listening = job.topo is None
        if job.python2:
            translate_imports(LIBRARY)
        names: dict[str, Any] = {}
        for path in job.custom:
            _merge(names, _execute(path, "custom", (), job.python2))
        if job.script:
            _merge(names, _execute(job.script, "custom" if job.topo else "__main__", job.arguments, job.python2))
        self.offer()
        if not self.done:
            for started_on_import in list(self.nets):
                started_on_import.stop()
            net = Mininet(chosen_topo(job, names), switch=OVSBridge, controller=None, link=chosen_link(job, names))
            self._listening = True
            self.offer(net, start=True)

    def latest(self) -> Any:
        return next((net for net in reversed(self.nets) if net.hosts or net.switches), None)

    def offer(self, net: Any = None, *, start: bool = False) -> None:
        net = self.latest() if net is None else net
        if self._listening and not self.done and net in self.nets and (net.hosts or net.switches):
            if start or not net.built:
                net.start()
            self.stand_down()
            self._act(net)

    def stand_down(self) -> None:
        self.done = True
        signal.setitimer(signal.ITIMER_REAL, 0)

    def _install(self) -> None:
        from mininet.cli import CLI
        from mininet.net import Mininet

        def created(original: Any, net: Any, *arguments: Any, **keywords: Any) -> None:
            self.nets.append(net)
            vars(net).update(hosts=[], switches=[], built=False)
            original(net, *arguments, **keywords)

        def advanced(original: Any, net: Any, *arguments: Any, **keywords: Any) -> None:
            signal.setitimer(signal.ITIMER_REAL, 0)
            original(net, *arguments, **keywords)
            if not self.done:
                signal.setitimer(signal.ITIMER_REAL, self._patience)

        def stopping(original: Any, net: Any, *arguments: Any, **keywords: Any) -> None:
            # In a `finally` block after an error, the network is not ready but broken.
            if sys.exc_info()[1] is None or isinstance(sys.exc_info()[1], SystemExit):
                self.offer(net)
            elif not self.done:
                self.failed_with(sys.exc_info()[1])
            if net in self.nets:
                self.nets.remove(net)
                original(net, *arguments, **keywords)

        def command_line(original: Any, cli: Any, mininet: Any, *arguments: Any, **keywords: Any) -> None:
            if keywords.get("script"):
                original(cli, mininet, *arguments, **keywords)
            else:
                self.offer(mininet)

        def asked(_original: Any, prompt: object = "") -> str:
            if any(net.built for net in self.nets):
                self.offer()
            self.questions.append(str(prompt).strip())
            if len(self.questions) > _MOST_QUESTIONS:
                raise EOFError("it keeps asking")
            return ""

        def hooked(_original: Any, net: Any, *_: Any, **__: Any) -> None:
            # The command's own workload and options count, so there is no result for the script to go on with.
            self.offer(net)
            raise SystemExit

        def interrupt(*_: Any) -> None:
            self.interrupted = True
            self.offer()

        intercept(sys.modules["jcc_mininet"], "attach", hooked)
        intercept(Mininet, "__init__", created)
        intercept(Mininet, "build", advanced)
        intercept(Mininet, "start", advanced)
        intercept(Mininet, "stop", stopping)
        intercept(CLI, "__init__", command_line)
        intercept(builtins, "input", asked)
        signal.signal(signal.SIGALRM, interrupt)

    def failed_with(self, error: BaseException | None) -> None:
        """The script is stopping its network because of this error."""


def _merge(names: dict[str, Any], more: dict[str, Any]) -> None:
    """As in `mn`, each file adds to the tables of those before it."""
    tables = {key: {**names.get(key, {}), **more[key]} for key in ("topos", "links") if isinstance(more.get(key), dict)}
    names.update({key: value for key, value in more.items() if key not in ("topos", "links")}, **tables)


def _execute(path: str, name: str, arguments: tuple[str, ...], python2: bool) -> dict[str, Any]:
    """Run a file as Python would, and give its names."""
    code = compile(parse(path, python2=python2), path, "exec", dont_inherit=True)
    sys.argv = [path, *arguments]
    sys.path.insert(0, str(home := Path(path).resolve().parent))
    while (home / "__init__.py").exists() and home != home.parent:
        # It is part of a package, and is meant to be run with -m.
        sys.path.append(str(home := home.parent))
    if folder := system_packages():
        # The script was written for the system's Python, and may import what only that one has.
        sys.path.append(str(folder))
    sys.modules[name] = module = ModuleType(name)
    module.__file__ = path
    try:
        exec(code, vars(module))
    except SystemExit as error:
        if error.code:
            raise
    return vars(module)
