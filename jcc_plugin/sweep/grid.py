"""Every combination of the axes' values, as points that are ready to run."""

from __future__ import annotations

import hashlib
import math
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

import msgspec

from jcc_plugin.control.options import RunOptions, arrivals_for
from jcc_plugin.errors import InputError
from jcc_plugin.formats.filling import require_complete
from jcc_plugin.model import Event, Item, Link, Node, Scenario, Wire
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.sweep.axes import OPTIONS, SIMULATION_OPTIONS, Axis
from jcc_plugin.sweep.point import Point
from jcc_plugin.sweep.program import read_program
from jcc_plugin.sweep.subject import Subject
from jcc_plugin.sweep.values import MOST_POINTS, Value
from jcc_plugin.text.progress import log, tick
from jcc_plugin.version import __version__

RESULTS = "results"
_KEY_LENGTH = 20
# How many fields each had when sweeps were first stored. Fields are only ever added at the end.
_FIRST_FIELDS = {Scenario: 9, Node: 11, Link: 11, Item: 7, Event: 9, Wire: 9, RunOptions: 11}
_CORRECTED = {"paper": "+1"}  # methods whose stored points are not what they give now


@dataclass(frozen=True)
class Cell:
    values: tuple[Value, ...]  # one for each axis
    key: str  # a digest of all that decides the outcome, so that changed inputs give another
    scenario_key: str  # a digest of its scenario alone
    point: Point

    @property
    def result_file(self) -> str:
        return f"{RESULTS}/{self.key}.json"

    @property
    def scenario_file(self) -> str:
        return f"{RESULTS}/scenario-{self.scenario_key}.json"


def build_grid(
    subject: Subject,
    axes: Sequence[Axis],
    options: RunOptions,
    *,
    simulate: bool,
    sim: str | None,
    sim_options: dict[str, str],
) -> list[Cell]:
    """Raises InputError for a fault in any point, before the first has run."""
    _check(axes, options, simulate)
    program = read_program(subject.program) if subject.program else None
    total = math.prod(len(axis.values) for axis in axes)
    variants: dict[tuple[Value, ...], tuple[Scenario, str]] = {}
    cells: list[Cell] = []
    for values in product(*(axis.values for axis in axes)):
        tick("Checking the points", len(cells), total)
        changes = [(axis, value) for axis, value in zip(axes, values, strict=True) if axis.kind != "option"]
        chosen: dict[str, Any] = {a.key: value for a, value in zip(axes, values, strict=True) if a.kind == "option"}
        if chosen.get("spare") == "none":
            chosen["spare"] = None
        arguments = subject.arguments(changes)
        if (variant := tuple(value for _, value in changes)) not in variants:
            scenario = subject.scenario(changes)
            if not (simulate and subject.hosted):
                require_complete(scenario, subject.name, ("rate",))
            code = program.digest if program else _command_digest(arguments)
            variants[variant] = scenario, _digest(replace(scenario, routes={}), [*scenario.routes.values()], code)
        scenario, digest = variants[variant]
        point = Point(
            scenario=scenario,
            options=replace(options, **chosen),
            simulate=simulate,
            sim=sim,
            sim_options=sim_options,
            hosted=subject.hosted,
            program=program,
            arguments=arguments,
        )
        patient = replace(point.options, timeout=RunOptions.timeout)  # more patience changes no finished point
        patient = replace(patient, arrivals=arrivals_for(scenario, patient) if simulate else "paced")
        revision = __version__ + _CORRECTED.get(patient.method, "")
        key = _digest(revision, digest, patient, simulate and (sim, sim_options, arguments))
        cells.append(Cell(values, key, digest, point))
    _warn_of_idle_axes(axes, cells)
    return cells


def _check(axes: Sequence[Axis], options: RunOptions, simulate: bool) -> None:
    names = [axis.name for axis in axes]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{repeated[0]} is varied twice")
    if "load" in names and (options.duration is not None or {"period", "duration"} & {*names}):
        raise InputError("the load sets the period's length, so it goes with no other period or duration")
    if (total := math.prod(len(axis.values) for axis in axes)) > MOST_POINTS:
        raise InputError(f"this grid has {total:,} points, and the limit is {MOST_POINTS:,}")
    if options.periods != 1 or options.against:
        raise InputError("a sweep runs one optimised period and no rivals; the method lru measures LRU caches")
    for name in ("method", "gap", "routes", "time_limit"):
        if (value := getattr(options, name)) is not None:
            OPTIONS[name].shape.read_in(name, value)
    for axis in axes:
        if axis.kind == "option" and axis.scales:
            raise InputError(f"cannot vary {axis.name}: it takes plain values, not factors")
        if not simulate and (axis.name in SIMULATION_OPTIONS or axis.path[0] == "events"):
            raise InputError(f"cannot vary {axis.name} without --simulate")
        if simulate and axis.name == "periods":
            raise InputError("cannot vary periods with --simulate: `jcc run --periods` measures several")


def _digest(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(_essence(parts))).hexdigest()[:_KEY_LENGTH]


def _essence(value: Any) -> Any:
    """Without the later fields that are at their defaults, so that a stored sweep still knows its points."""
    if isinstance(value, tuple | list):
        return [_essence(part) for part in value]
    if isinstance(value, ItemTable):
        columns = (*value.contents[:3], value.source, value.content, value.sink, value.requests, value.floor)
        names = (value.nodes, value.names, value.ids, value.contents.version_sets, sorted(value.paths.items()))
        return [*names, *(hashlib.sha256(column.tobytes()).hexdigest() for column in columns)]
    if isinstance(value, dict):
        return dict(sorted(value.items()))
    if (first := _FIRST_FIELDS.get(type(value))) is None:
        return value
    pairs = ((field, getattr(value, field.name)) for field in fields(value))
    return {f.name: _essence(part) for place, (f, part) in enumerate(pairs) if place < first or part != f.default}


def _command_digest(arguments: Sequence[str]) -> str | None:
    found = shutil.which(arguments[0]) if arguments else None
    return hashlib.sha256(Path(found).read_bytes()).hexdigest() if found else None


def _warn_of_idle_axes(axes: Sequence[Axis], cells: Sequence[Cell]) -> None:
    for place, axis in enumerate(axes):
        others = {(cell.values[:place] + cell.values[place + 1 :], cell.key) for cell in cells}
        if len(axis.values) > 1 and len(others) * len(axis.values) == len(cells):
            log.warning("varying %s changes nothing in this scenario", axis.name)
