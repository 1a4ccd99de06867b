"""The fork server: it imports everything once, and forks an agent for each line of its input, until that ends."""

from __future__ import annotations

import gc
import os
import signal
import sys
from contextlib import suppress

import msgspec

from jcc_mininet.agent.agent import Agent
from jcc_mininet.agent.commands import Spawn
from jcc_mininet.agent.payloads import SensorPayloads
from jcc_mininet.agent.reducers import load_reducer
from jcc_mininet.system.kernel import allow_many_files, become_worker


def main(endpoint: str, reducer_name: str) -> None:
    payloads = SensorPayloads(load_reducer(reducer_name or None))
    allow_many_files()
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin.buffer:
        if os.fork() == 0:
            try:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                become_worker("jcc-agent", priority=1)
                Agent(endpoint, msgspec.json.decode(line, type=Spawn), payloads).run()
            finally:
                os._exit(1)
    # It leads a process group of its own, which holds the agents. They are gone when the wait fails.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.killpg(os.getpid(), signal.SIGTERM)
    with suppress(ChildProcessError):
        os.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
