"""Starting a simulator as a child process, with a private channel to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from jcc_plugin._system.child import Child
from jcc_plugin._system.reaper import GRACE_SECONDS
from jcc_plugin.errors import SimulatorError
from jcc_plugin.protocol.transport import Listener
from jcc_plugin.text.progress import log


@contextmanager
def launch(
    argv: Sequence[str],
    *,
    env: Mapping[str, str] | None = None,
    cwd: Path | None = None,
    echo: bool = False,
    grace: float = GRACE_SECONDS,
    linger: float = 10.0,
) -> Iterator[Listener]:
    """Run `argv` with JCC_ENDPOINT set, and give the channel that it will connect to.

    After a block that ends well, the program has `linger` seconds to finish. `Child` explains the other arguments.
    """
    with Listener() as listener:
        variables = {**(env or {}), "JCC_ENDPOINT": listener.endpoint, "JCC_CURVE": ""}
        with Child(argv, listener.reaper, env=variables, cwd=cwd, echo=echo, grace=grace) as child:
            listener.child = child
            try:
                yield listener
            except SimulatorError:
                raise
            except BaseException:
                child.wait(0.3)  # time to read our `error` and say why it stops
                raise
            if linger:
                await_end(child, linger)


def await_end(child: Child, linger: float) -> None:
    """Let a program run on after the conversation. The measurements stand whatever it does then."""
    status = child.wait(linger)
    if status is None:
        log.warning("the program was still running %g s after JCC had finished, and was stopped", linger)
    elif status:
        log.warning("the program failed after JCC had finished%s", child.obituary())
