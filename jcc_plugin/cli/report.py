"""Turn the result of a run, a plan or a comparison into one HTML page that works offline."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jcc_plugin._system.files import check_writable
from jcc_plugin.cli.inputs import add_input_options, scenario_from
from jcc_plugin.cli.replayed import replays_from
from jcc_plugin.compare import Comparison
from jcc_plugin.errors import InputError
from jcc_plugin.formats import plan_from_dict, read_document
from jcc_plugin.formats.plan import load_large_plan
from jcc_plugin.model import Plan
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.report import FIGURE_FORMATS, check_available, write_report
from jcc_plugin.text.progress import log
from jcc_plugin.verification.result import Result
from jcc_plugin.verification.result_file import result_from_dict


def add_figure_option(add: Callable[..., object]) -> None:
    add(
        "--figures",
        type=lambda text: [word.strip().lower() for word in text.split(",")],
        default=FIGURE_FORMATS,
        metavar="A,B",
        help=f"the figures' formats (default: {','.join(FIGURE_FORMATS)})",
    )


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="the JSON of `jcc run`, `jcc solve` or `jcc compare`")
    add("-o", "--output", metavar="FILE", help="the page (default: RESULT's name, ending in .html)")
    add("--export", metavar="DIR", help="also save each figure, each table as CSV, and the inputs in this folder")
    add_figure_option(add)
    add("--scenario", metavar="FILE", help="the scenario or topology that a plan or a comparison is for")
    add_input_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    check_available()
    source = Path(arguments.result)
    subject = load_large_plan(source) or _subject(read_document(source), arguments.result)
    output = Path(arguments.output or (source.with_suffix(".html") if source.is_file() else "report.html"))
    if output.resolve() in (Path(name).resolve() for name in (source, arguments.scenario or source)):
        raise InputError(f"{output}: the page would replace its own input; name another file with -o")
    check_writable(output)
    if isinstance(subject, Result):
        if arguments.scenario or arguments.workload:
            raise InputError(f"{source}: a result holds its own scenario, so leave out --scenario and --workload")
    elif not arguments.scenario:
        raise InputError(f"{source}: a plan does not hold its network, so name its scenario with --scenario")
    scenario = scenario_from(arguments, arguments.scenario) if arguments.scenario else None
    if scenario and isinstance(subject, Plan) and subject.usable:
        try:
            evaluate(scenario, subject)
        except InputError as error:
            raise InputError(f"{source}: this is no plan for {arguments.scenario}: {error}") from None
    write_report(subject, output, scenario=scenario, export=arguments.export, formats=arguments.figures)
    log.info("Wrote %s%s", output, f", and its figures and tables in {arguments.export}" if arguments.export else "")
    return 0


def _subject(data: Any, name: str) -> Result | Plan | Comparison:
    kind = str(data.get("format")).partition("/")[0] if isinstance(data, dict) else None
    if kind == "jcc":
        raise InputError(f"{name}: this is a scenario; `jcc run {name} --report FILE` runs it and writes the page")
    if kind == "jcc-plan":
        return plan_from_dict(data, name=name)
    return _comparison(data, name) if kind == "jcc-comparison" else result_from_dict(data, name)


def _comparison(data: dict[str, Any], name: str) -> Comparison:
    entries = data.get("plans")
    if not isinstance(entries, list) or not entries or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{name}: plans: must be a list of plans, as `jcc compare --json` prints it")
    plans, over_budget = {}, {}
    for index, entry in enumerate(entries):
        lifted, place = entry.pop("over_budget", None), f"{name}: plans[{index}]"
        plan = plan_from_dict(entry, name=place)
        plans[plan.method] = plan
        if lifted:
            over_budget[plan.method] = plan_from_dict(lifted, name=f"{place}.over_budget")
    return Comparison(plans, over_budget, replays_from(data.get("replays", []), name))
