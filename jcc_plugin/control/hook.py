"""Running the loop from inside a user's own script, where the simulator's end lives in the same process."""

from __future__ import annotations

import threading
from collections.abc import Callable

from jcc_plugin.control.loop import FilePath, drive
from jcc_plugin.control.options import RunOptions
from jcc_plugin.demand import Workload
from jcc_plugin.protocol.transport import Listener
from jcc_plugin.verification.result import Result

_CLEANUP_SECONDS = 60.0


class _ThreadListener(Listener):
    ending: str | None = None

    def _departure(self) -> str | None:
        return self.ending or super()._departure()


def attach(
    serve: Callable[[str], None], workload: Workload | FilePath | None = None, options: RunOptions | None = None
) -> Result:
    """Control a simulator's end, which `serve(endpoint)` runs in another thread. Returns when both have finished."""
    listener = _ThreadListener()

    def work() -> None:
        try:
            serve(listener.endpoint)
            listener.ending = "the simulator ended early"
        except Exception as error:
            listener.ending = f"the simulator failed: {error}"

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        with listener:
            return drive(listener, workload, options or RunOptions())
    finally:
        thread.join(_CLEANUP_SECONDS)
