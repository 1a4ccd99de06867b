"""How to repeat a run from what its result records."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from jcc_plugin.control.options import RunOptions
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.report.document import TEXT, Attachment, Block, Cell, Command, Section, Table
from jcc_plugin.verification.result import Result


def repeat_section(result: Result) -> Section:
    inputs = result.inputs
    files = {f"{key}.json": inputs[key] for key in ("scenario", "workload") if isinstance(inputs.get(key), dict)}
    blocks: list[Block] = []
    if files:
        versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
        blocks.append(f"Save the input as the run used it, and give this command. The run had {versions}.")
        blocks += (Attachment(name, json_text(data)) for name, data in files.items())
        blocks.append(Command(shlex.join(_command(result))))
        if inputs.get("program"):
            blocks.append("The program is not in the result. Its SHA-256 is below, to check that it has not changed.")
        elif "sim" not in inputs:
            blocks.append("Then start your simulation as before: the result does not record how.")
    facts = {
        "version": result.versions,
        "setting": result.settings,
        "input": {key: value for key, value in inputs.items() if f"{key}.json" not in files},
    }
    rows: list[list[Cell]] = [
        [kind, name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)]
        for kind, values in facts.items()
        for name, value in values.items()
        if value not in (None, [], (), {})
    ]
    columns = dict.fromkeys(("Kind", "Name", "Value"), TEXT)
    blocks.append(Table("record", "Versions, settings and inputs", columns, rows, folded=True))
    return Section("Repeat", blocks)


def _command(result: Result) -> Iterator[str]:
    inputs = result.inputs
    # Only a simulator that JCC launched has a record of its launch.
    yield from ("jcc", "run" if "sim" in inputs else "serve")
    if "scenario" in inputs:
        yield "scenario.json"
    elif program := str(inputs.get("program") or ""):
        yield f"./{program}" if program.startswith("-") else program
    if "workload" in inputs:
        yield from ("--workload", "workload.json")
    defaults = asdict(RunOptions())
    yield from _flags({name: value for name, value in result.settings.items() if value != defaults.get(name)})
    yield from _flags({"sim": inputs.get("sim")})
    if isinstance(options := inputs.get("sim_options"), dict):
        yield from _flags({name: value == "true" or value for name, value in options.items()})
    if isinstance(arguments := inputs.get("arguments"), list) and arguments:
        yield from ("--", *map(str, arguments))


def _flags(values: Mapping[str, Any]) -> Iterator[str]:
    for name, given in values.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is True:
                yield flag
            elif value is not None:
                yield from [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
