"""What `jcc run` and `jcc serve` share: the options of the loop, and showing and saving its result."""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from jcc_plugin._system.files import check_writable
from jcc_plugin.cli.console import show
from jcc_plugin.cli.replayed import policy_names
from jcc_plugin.cli.solve import add_solver_options, solver_options
from jcc_plugin.control.loop import Keep
from jcc_plugin.control.options import ARRIVALS, RunOptions
from jcc_plugin.errors import InputError, JccError
from jcc_plugin.formats.units import parse_quantity
from jcc_plugin.model.policy import ADMISSIONS, EVICTIONS
from jcc_plugin.report import check_available, write_report
from jcc_plugin.text.progress import log
from jcc_plugin.text.tables import printable
from jcc_plugin.verification.result import Result
from jcc_plugin.verification.result_file import result_json, save_result
from jcc_plugin.verification.summary import ENERGY_CAVEAT, causes, conditions, summarise

_QUICK_SAVE = 0.1  # seconds
_SAVE_SPACING = 20  # the time between slower saves, over the time that one takes


def add_loop_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("-o", "--output", metavar="FILE", help="save the result as JSON, after each period")
    add("--report", metavar="FILE", help="write the result as one HTML page")
    add("--seed", type=int, help="the seed of the requests, the solver and the simulator (default: 1)")
    add(
        "--periods",
        type=int,
        default=1,
        metavar="N",
        help="optimised periods, each planned from earlier ones; a trace is cut into that many (default: 1)",
    )
    add(
        "--against",
        type=policy_names,
        action="extend",
        default=[],
        metavar="POLICY",
        help="run each period again under the 'first' plan, or under a cache policy: "
        f"{', '.join(EVICTIONS)}, alone or after {' or '.join(f'{name}-' for name in ADMISSIONS[1:])}; "
        "may be repeated, or a list with commas",
    )
    add("--spare", metavar="POLICY", help="the plan pins what it is sure of, and this policy runs the rest of a cache")
    add("--speed", type=float, metavar="FACTOR", help="replay a trace this many times faster than its own times")
    add_period_options(parser)
    add_solver_options(parser)


def add_period_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--arrivals",
        choices=ARRIVALS,
        help="requests take turns, come at random, or follow the trace (default: the scenario's arrivals, else the "
        "trace; else at random beside a cache policy, and paced without one)",
    )
    add(
        "--duration",
        metavar="TIME",
        help="spread a period's requests over this time; 'auto' leaves room for each (default: the scenario's period)",
    )
    add(
        "--tolerance",
        type=float,
        metavar="SHARE",
        help="the relative error that passes (default: 0.01 on point-to-point, 0.05 on CSMA, 0.1 on wireless and in "
        "Mininet)",
    )


def _duration(text: str | None) -> float | Literal["auto"] | None:
    if text is None:
        return None
    try:
        return "auto" if text == "auto" else parse_quantity(text, "time")
    except ValueError as error:
        raise InputError(f"--duration: {error}") from error


def period_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"arrivals": arguments.arrivals, "duration": _duration(arguments.duration), "tolerance": arguments.tolerance}


def loop_options(arguments: argparse.Namespace) -> RunOptions:
    return RunOptions(
        seed=arguments.seed,
        periods=arguments.periods,
        against=tuple(arguments.against),
        spare=arguments.spare,
        speed=arguments.speed,
        timeout=arguments.timeout,
        **period_options(arguments),
        **solver_options(arguments),
    )


def conclude(arguments: argparse.Namespace, work: Callable[[Keep], Result]) -> int:
    """Do a run, keeping its finished periods on disk whatever ends it, and return the exit status."""
    for path in filter(None, (arguments.output, arguments.report)):
        check_writable(path)
    if arguments.report:
        check_available()
    store = Path(arguments.output or _spare_file())
    latest: Result | None = None
    next_save = 0.0

    def keep(result: Result) -> None:
        nonlocal latest, next_save
        latest = result
        # Each save writes every period so far, so a long run must not do it after each.
        if result.periods and (began := time.monotonic()) >= next_save:
            save_result(result, store)
            took = time.monotonic() - began
            next_save = began + _SAVE_SPACING * took * (took > _QUICK_SAVE)

    try:
        result = work(keep)
    except (JccError, KeyboardInterrupt):
        if latest and latest.periods:
            if next_save:
                with suppress(JccError):
                    save_result(latest, store)
            if store.exists():
                log.info("The finished periods (%d) are saved in %s", len(latest.periods), store)
        if latest and arguments.json:
            show(result_json(latest))
        raise
    if arguments.output:
        save_result(result, store)
    show(result_json(result) if arguments.json else summarise(result))
    if arguments.json:
        for line in causes(result):
            log.warning("%s", line)
        log.info("%s\n%s", printable(conditions(result)), ENERGY_CAVEAT)
    if arguments.report:
        write_report(result, arguments.report)
        log.info("Wrote %s", arguments.report)
    if not arguments.output:
        store.unlink(missing_ok=True)
    return 0 if result.verdict == "pass" else 1


def _spare_file() -> Path:
    """Where an unfinished run is kept when the user named no file."""
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
    return folder / f"jcc-unfinished-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.json"
