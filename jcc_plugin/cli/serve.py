"""Wait for a simulation that you start yourself, under a debugger for instance, and run the loop with it.

The simulation needs JCC's helper, and the variables that this command prints in its environment.
"""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from jcc_plugin.cli.looping import add_loop_options, conclude, loop_options
from jcc_plugin.control.loop import Keep, drive
from jcc_plugin.errors import SimulatorError
from jcc_plugin.formats import load_workload
from jcc_plugin.protocol.curve import create_keys
from jcc_plugin.protocol.transport import Listener
from jcc_plugin.text.progress import log
from jcc_plugin.verification.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--workload", metavar="FILE", help="the items and what nodes can do (default: a sample)")
    add("--endpoint", help="ipc://PATH or tcp://ADDRESS:PORT, where * picks a port (default: a private ipc socket)")
    add("--curve", metavar="FILE", help="CURVE keys, which are needed beyond loopback; made if FILE does not exist")
    add(
        "--timeout",
        type=float,
        default=3600.0,
        metavar="SECONDS",
        help="give up on a simulation that is absent or makes no progress for this long (default: %(default)g)",
    )
    add_loop_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    options = loop_options(arguments)
    workload = load_workload(arguments.workload) if arguments.workload else None

    def serve(keep: Keep) -> Result:
        if arguments.curve and not Path(arguments.curve).exists():
            create_keys(arguments.curve)
            log.info("Wrote new keys to %s", arguments.curve)
        with Listener(arguments.endpoint, arguments.curve) as listener:
            keys = f" JCC_CURVE={shlex.quote(str(Path(arguments.curve).absolute()))}" if arguments.curve else ""
            log.info("Waiting. Start the simulation with:\n  JCC_ENDPOINT=%s%s", shlex.quote(listener.endpoint), keys)
            try:
                return drive(listener, workload, options, keep=keep)
            except SimulatorError as error:
                if listener.connected:
                    raise
                needs = "JCC_ENDPOINT and JCC_CURVE" if keys else "JCC_ENDPOINT"
                raise SimulatorError(
                    f"nothing connected to {listener.endpoint} in {arguments.timeout:g} s. "
                    f"The simulation needs JCC's helper, and {needs} in its environment; --timeout allows more time"
                ) from error
            except KeyboardInterrupt:
                if not listener.connected:
                    log.warning("nothing connected to %s", listener.endpoint)
                raise

    return conclude(arguments, serve)
