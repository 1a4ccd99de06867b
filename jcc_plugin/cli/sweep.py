"""Solve, or simulate, every combination of some settings, and write one table
with its plots. FILE is a scenario, or with --workload a topology file or your
own program. Each finished point is saved, so the same command resumes a
stopped sweep.
"""

from __future__ import annotations

import argparse
import logging
import re
from pathlib import Path

from jcc_plugin.cli.console import show
from jcc_plugin.cli.extract import add_target_options, simulator_options
from jcc_plugin.cli.inputs import add_input_options, reading_options, workload_from
from jcc_plugin.cli.looping import add_period_options, period_options
from jcc_plugin.cli.report import add_figure_option
from jcc_plugin.cli.solve import add_solver_options, solver_options
from jcc_plugin.control.options import RunOptions
from jcc_plugin.errors import InputError
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.report.document import TEXT
from jcc_plugin.sweep.axes import read_axis
from jcc_plugin.sweep.runner import USUAL_WAIT, run_sweep
from jcc_plugin.sweep.table import Sweep
from jcc_plugin.sweep.wording import readable_table, tally
from jcc_plugin.text.progress import log
from jcc_plugin.text.tables import table

_ROWS_SHOWN = 40
_ASSIGNMENT = re.compile(r"(\w+\[.+\]\.\w+|[^=]+?)\s*=(.*)", re.DOTALL)
_EPILOG = """fields:
  energy_budget, period, cache_power, model
  cache, min_ratio, rate, delay, size, requests, ...   of all nodes, links, items
  nodes[s*].cache, links[a,b].rate, items[video].size  of some
  demand.zipf, groups[0].cache_share                   keys of the file's rules
  routes, gap, time_limit, arrivals, duration          options
  arg.NAME                                             your program's --NAME

values:
  2J,5J,none   a list                 1kB..9kB:5       five, evenly spaced
  x0.5,x1,x2   times the file's own   x0.1..x10:7log   seven, on a log scale

example:
  jcc sweep sensors.toml --vary energy_budget=10J..15J:6 --methods default,greedy"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the grid").add_argument
    add("--vary", action="append", default=[], metavar="FIELD=VALUES", help="a field and its values; may be repeated")
    add("--methods", metavar="A,B", help="the methods of `jcc solve`, and cache policies such as lru")
    add("--seeds", metavar="N", help="repeat each setting with the seeds 1 to N, or with a list or range such as 3..7")
    add("--simulate", action="store_true", help="measure each point as `jcc run` does; --sim implies this")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="DIR", help="the folder of the sweep (default: FILE's name, ending in -sweep)")
    add("--json", action="store_true", help="print the table and the points as JSON")
    add("--no-figures", action="store_true", help="write only the tables")
    add_figure_option(add)
    add = parser.add_argument_group("where it runs").add_argument
    add("-j", "--jobs", type=int, metavar="N", help="points at once (default: the cores, or 1 in Mininet)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster: tcp://host:8786, or a scheduler file")
    add(
        "--wait",
        type=float,
        default=USUAL_WAIT,
        metavar="SECONDS",
        help="give up on a cluster that has no worker for this long (default: %(default)g)",
    )
    add_target_options(parser)
    add_period_options(parser)
    add_solver_options(parser)
    add_input_options(parser)
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _EPILOG


def _varied(arguments: argparse.Namespace) -> dict[str, str]:
    pairs = []
    for text in arguments.vary:
        if not (match := _ASSIGNMENT.fullmatch(text)):
            raise InputError(f"--vary takes FIELD=VALUES, such as energy_budget=5J,10J, not {text!r}")
        pairs.append((match[1], match[2]))
    if arguments.methods is not None:
        pairs.append(("method", arguments.methods))
    if (seeds := arguments.seeds) is not None:
        if seeds.isdecimal() and not int(seeds):
            raise InputError("--seeds must be 1 or more")
        pairs.append(("seed", f"1..{seeds}" if seeds.isdecimal() else seeds))
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{repeated[0]} is varied twice")
    return dict(pairs)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.file is None and not arguments.passed_on and not simulator_options(arguments):
        raise InputError("name a scenario, a topology or a program, or give a command after --")
    vary, simulate = _varied(arguments), arguments.simulate or arguments.sim is not None
    timing = period_options(arguments)
    if not simulate and (idle := [name for name, value in timing.items() if value not in (None, "paced")]):
        raise InputError(f"--{idle[0]} goes with --simulate")
    folder = Path(arguments.output or f"{Path(arguments.file or 'jcc').stem.rpartition(':')[2]}-sweep")
    # When its scheduler is lost, Dask logs tracebacks that say no more than our error.
    for name in ("distributed.client", "distributed.batched", "tornado.application"):
        logging.getLogger(name).disabled = True
    sweep = run_sweep(
        arguments.file,
        vary,
        folder,
        workload=workload_from(arguments),
        simulate=simulate,
        options=RunOptions(timeout=arguments.timeout, **timing, **solver_options(arguments)),
        arguments=arguments.passed_on,
        sim=arguments.sim,
        sim_options=simulator_options(arguments),
        reading=reading_options(arguments),
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        wait=arguments.wait,
        formats=() if arguments.no_figures else arguments.figures,
    )
    data = {"format": "jcc-sweep/1", "simulated": sweep.simulated, "table": sweep.table, "points": sweep.points}
    show(json_text(data).rstrip() if arguments.json else _text(sweep, vary))
    written = (str(folder / name) for name in ("table.csv", "report.html") if (folder / name).exists())
    log.info("Wrote %s", " and ".join(written))
    return sweep.exit_status


def _text(sweep: Sweep, vary: dict[str, str]) -> str:
    readable = readable_table(sweep, [read_axis(*pair) for pair in vary.items()])
    # Only ASCII is safe on every terminal.
    plain = {ord("\N{PLUS-MINUS SIGN}"): "+/-", ord("\N{EN DASH}"): "-", ord("\N{MICRO SIGN}"): "u"}
    rows = [[str(cell).translate(plain) for cell in row] for row in readable.rows[:_ROWS_SHOWN]]
    lines = [table(list(readable.columns), rows, left=list(readable.columns.values()).count(TEXT))]
    if more := len(readable.rows) - len(rows):
        lines.append(f"... and {more:,} more in table.csv")
    return "\n".join([*lines, "", readable.note, f"{tally(sweep)}."])
