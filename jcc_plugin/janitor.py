"""A small process that cleans up after us if we are killed outright.

It reads orders from a pipe. When the pipe closes, which the kernel does for a dead process, it ends the process groups
and removes the paths that were not forgotten by then. It runs as a script, so this file imports nothing of JCC.
"""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

GRACE_SECONDS = 2.0


class Janitor:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            bufsize=0,
        )

    def __enter__(self) -> Janitor:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def watch_path(self, path: Path) -> None:
        """Remove this file or folder in the end."""
        self._order(str(path.absolute()), 0.0)

    def watch_group(self, group: int, grace: float = GRACE_SECONDS) -> None:
        """End this process group in the end: SIGTERM, then SIGKILL after `grace` seconds."""
        self._order(group, grace)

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
