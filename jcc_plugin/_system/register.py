"""The first moments of a child: it tells the reaper its own id, and then becomes the command.

A parent could die between starting a child and telling the reaper. The child holds the reaper's pipe open until it
has spoken, so it cannot be missed. This is a script, since a `preexec_fn` can deadlock a program that has threads.
"""

import os
import signal
import sys
from contextlib import suppress


def _become(orders: int, failure: int, grace: float, argv: list[str]) -> None:
    """If the command cannot start, its errno is written to `failure`."""
    with suppress(BrokenPipeError):
        os.write(orders, f"[{os.getpid()}, {grace}]\n".encode())
    os.close(orders)
    os.set_inheritable(failure, False)
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvp(argv[0], argv)
    except OSError as error:
        os.write(failure, str(error.errno).encode())
        sys.exit(127)


if __name__ == "__main__":
    _become(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), sys.argv[4:])
