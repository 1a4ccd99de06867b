"""A child process that cannot outlive us, block on its output, or write to our standard output."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from jcc_plugin.errors import SimulatorError
from jcc_plugin.janitor import GRACE_SECONDS, Janitor, signal_group

_KEPT_LINES = 20
_LONGEST_LINE = 4096


class Child:
    """Runs `argv` in a process group of its own. Leaving the `with` block ends the whole group.

    `env` is added to our environment. With `echo` its output is copied to standard error; the last lines are kept
    either way. It has `grace` seconds between SIGTERM and SIGKILL.
    """

    def __init__(
        self,
        argv: Sequence[str],
        janitor: Janitor,
        *,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
        echo: bool = False,
        grace: float = GRACE_SECONDS,
    ) -> None:
        try:
            self._process = subprocess.Popen(
                argv,
                env={**os.environ, **(env or {})},
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise SimulatorError(f"cannot start {argv[0]}: {error.strerror}") from error
        self.pid = self._process.pid
        janitor.watch_group(self.pid, grace)
        self._janitor = janitor
        self._grace = grace
        self._lines: deque[str] = deque(maxlen=_KEPT_LINES)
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
        self._janitor.forget(self.pid)

    def _read(self, echo: bool) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            while line := output.readline(_LONGEST_LINE).decode(errors="replace"):
                self._lines.append(line.rstrip())
                if echo:
                    with suppress(OSError, ValueError):
                        sys.stderr.write(line)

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
        status = self.status()
        if status is None:
            ending = ""
        elif status < 0:
            ending = f" (killed by signal {-status}, {signal.strsignal(-status)})"
        else:
            ending = f" (exit status {status})"
        lines = "".join(f"\n  | {line}" for line in tuple(self._lines))
        return f"{ending}. Its last lines:{lines}" if lines else ending
