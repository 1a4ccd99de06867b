"""A child process that cannot outlive us, block on its output, or write to our standard output."""

from __future__ import annotations

import codecs
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from jcc_plugin._system.reaper import GRACE_SECONDS, Reaper, signal_group
from jcc_plugin.errors import SimulatorError

_KEPT_LINES = 20
_KEPT_CHARACTERS = 16_384


class Process(Protocol):
    """What a channel needs to know of the simulator at its other end. `Child` explains each."""

    def status(self) -> int | None: ...

    def wait(self, timeout: float) -> int | None: ...

    def obituary(self) -> str: ...


class Child:
    """Runs `argv` in a process group of its own. Leaving the `with` block ends the whole group.

    `env` is added to our environment. With `echo` it reads our standard input and its output is copied to standard
    error; the last lines are kept either way. It has `grace` seconds between SIGTERM and SIGKILL.
    """

    def __init__(
        self,
        argv: Sequence[str],
        reaper: Reaper,
        *,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
        echo: bool = False,
        grace: float = GRACE_SECONDS,
    ) -> None:
        try:
            self._process = reaper.start(
                argv,
                grace,
                env={**os.environ, **(env or {})},
                cwd=cwd,
                stdin=None if echo else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise SimulatorError(f"cannot start {argv[0]}: {error.strerror}") from error
        self.pid = self._process.pid
        assert self._process.stdout
        self._pipe = os.fstat(self._process.stdout.fileno())
        self._reaper = reaper
        self._grace = grace
        self._tail = ""
        self._reader = threading.Thread(target=self._read, args=(echo,), daemon=True)
        self._reader.start()

    def __enter__(self) -> Child:
        return self

    def __exit__(self, *error: object) -> None:
        if self.status() is None:
            signal_group(self.pid, signal.SIGTERM)
            signal_group(self.pid, signal.SIGCONT)
            self.wait(self._grace)
        signal_group(self.pid, signal.SIGKILL)
        self.wait(GRACE_SECONDS)
        self._reaper.forget(self.pid)

    def _read(self, echo: bool) -> None:
        assert self._process.stdout
        decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        with self._process.stdout as output:
            # Not line by line, or a prompt would stay hidden while the program waits for its answer.
            while chunk := os.read(output.fileno(), 65_536):
                text = decoder.decode(chunk)
                self._tail = (self._tail + text)[-_KEPT_CHARACTERS:]
                if echo:
                    with suppress(OSError, ValueError):
                        _echo(chunk, text)

    def reads_output_of(self, pid: int) -> bool:
        """Whether the standard output of this descendant comes straight to us."""
        try:
            return os.path.samestat(Path(f"/proc/{pid}/fd/1").stat(), self._pipe)
        except OSError:
            return False

    def status(self) -> int | None:
        """The exit status, the negated signal that killed it, or None while it runs."""
        return self._process.poll()

    def wait(self, timeout: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)
            self._reader.join(0.3)
        return self.status()

    def obituary(self) -> str:
        """How it ended and its last lines, to follow the first words of an error."""
        return obituary(self.status(), self._tail)


def obituary(status: int | None, output: str) -> str:
    if status is None:
        ending = ""
    elif status < 0:
        ending = f" (killed by signal {-status}, {signal.strsignal(-status)})"
    else:
        ending = f" (exit status {status})"
    lines = "".join(f"\n  | {line.rstrip()}" for line in output.splitlines()[-_KEPT_LINES:])
    return f"{ending}. Its last lines:{lines}" if lines else ending


def _echo(chunk: bytes, text: str) -> None:
    """The very bytes, unless standard error takes only text, as in a notebook."""
    if binary := getattr(sys.stderr, "buffer", None):
        sys.stderr.flush()
        binary.write(chunk)
    else:
        sys.stderr.write(text)
    sys.stderr.flush()
