"""Watching processes that are not the test's own children, and so cannot be waited for."""

import time
from pathlib import Path


def eventually(condition, seconds):
    """The condition's first true value, or its false one at the deadline."""
    deadline = time.monotonic() + seconds
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return found


def state_and_parent(pid):
    """A process that is gone counts as a zombie."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except (OSError, ValueError):
        return "Z", 0
    return state, int(parent)


def alive(pid):
    return state_and_parent(pid)[0] != "Z"
