"""A small process that cleans up after us if we are killed outright.

It reads orders from a pipe. When the pipe closes, which the kernel does for a dead process, it ends the process groups
and removes the paths that were not forgotten by then. It hears of each child and folder even if we die while making
it. It runs as a script, so this file imports nothing of JCC.
"""

from __future__ import annotations

import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

GRACE_SECONDS = 2.0

_BARE_PYTHON = (sys.executable, "-I", "-S")
_REGISTER = str(Path(__file__).with_name("register.py"))
_START_MILLISECONDS = 30_000
_LONGEST_TEMPORARY_FOLDER = 70  # a socket's whole path must fit in about 100 bytes


class Reaper:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [*_BARE_PYTHON, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            bufsize=0,
        )

    def __enter__(self) -> Reaper:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def watch_path(self, path: Path) -> None:
        """Remove this file or folder in the end."""
        self._order(str(path.absolute()), 0.0)

    def make_folder(self, parent: Path, prefix: str) -> Path:
        """A new folder that only the user can enter, to be removed in the end."""
        folder = parent.absolute() / f"{prefix}{os.urandom(8).hex()}"
        self.watch_path(folder)
        folder.mkdir(mode=0o700)
        return folder

    def start(self, argv: Sequence[str], grace: float = GRACE_SECONDS, **options: Any) -> subprocess.Popen[bytes]:
        """As `Popen`, in a new process group that is ended in the end: SIGTERM, then SIGKILL after `grace` seconds."""
        assert self._process.stdin
        orders = self._process.stdin.fileno()
        reading, writing = os.pipe()
        with os.fdopen(reading, "rb", buffering=0) as failure:
            with os.fdopen(writing, "wb"):
                command = [*_BARE_PYTHON, _REGISTER, str(orders), str(writing), str(grace), *argv]
                child = subprocess.Popen(command, pass_fds=(orders, writing), start_new_session=True, **options)
            started = select.poll()
            started.register(failure, select.POLLIN)
            # A child that is slower still is left to the caller's own deadline.
            if started.poll(_START_MILLISECONDS) and (number := failure.read(16)):
                with child:
                    self.forget(child.pid)
                raise OSError(int(number), os.strerror(int(number)), argv[0])
        return child

    def forget(self, subject: Path | int) -> None:
        self._order(subject if isinstance(subject, int) else str(subject.absolute()), None)

    def _order(self, subject: str | int, grace: float | None) -> None:
        if self._process.stdin and not self._process.stdin.closed:
            with suppress(BrokenPipeError):
                self._process.stdin.write(json.dumps([subject, grace]).encode() + b"\n")

    def close(self) -> None:
        """Clean up what is still watched."""
        if self._process.stdin:
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5 * GRACE_SECONDS)


@contextmanager
def private_folder(reaper: Reaper) -> Iterator[Path]:
    """A temporary folder that can hold a socket, and a library for LD_PRELOAD, which is split at spaces and colons."""
    parent = tempfile.gettempdir()
    usable = len(os.fsencode(parent)) <= _LONGEST_TEMPORARY_FOLDER and not set(parent) & set(" :")
    folder = reaper.make_folder(Path(parent if usable else "/tmp"), "jcc-")
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def signal_group(group: int, number: int) -> bool:
    """Signal a process group, and say whether it still had a member."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def _serve() -> None:
    watched: dict[str | int, float | None] = {}
    for line in sys.stdin.buffer:
        with suppress(ValueError):
            subject, grace = json.loads(line)
            watched[subject] = grace
    left = {subject: grace for subject, grace in watched.items() if grace is not None}
    groups = {group: time.monotonic() + grace for group, grace in left.items() if isinstance(group, int)}
    for group in groups:
        signal_group(group, signal.SIGTERM)
    for group, deadline in groups.items():
        while time.monotonic() < deadline and signal_group(group, 0):
            time.sleep(0.02)
        signal_group(group, signal.SIGKILL)
    for path in (Path(subject) for subject in left if isinstance(subject, str)):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with suppress(OSError):
                path.unlink()


if __name__ == "__main__":
    _serve()
