"""What is swept: a scenario, a topology with a workload, or a user's program with a workload."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from jcc_plugin.adapter import Target
from jcc_plugin.control.targets import is_program, survey
from jcc_plugin.demand import Workload, apply_workload
from jcc_plugin.errors import InputError
from jcc_plugin.formats import load_scenario, load_workload, read_document, scenario_from_dict, workload_from_dict
from jcc_plugin.formats.definitions import SCENARIO, checked
from jcc_plugin.model import Scenario
from jcc_plugin.model.validation import check_scenario
from jcc_plugin.sweep.axes import Axis, edit_rule, edit_scenario
from jcc_plugin.sweep.values import Value
from jcc_plugin.text.progress import unheard

FilePath = str | os.PathLike[str]
Changes = Sequence[tuple[Axis, Value]]


@contextmanager
def _varying(axis: Axis) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot vary {axis.name}: {error}") from None


class Subject:
    """Builds the scenario of each setting. `reading` holds the keywords of `load_scenario`."""

    def __init__(
        self,
        given: Scenario | FilePath | None,
        workload: Workload | FilePath | None,
        target: Target,
        sim: str | None,
        reading: Mapping[str, Any],
    ) -> None:
        self._given, self._sim, self._reading = given, sim, reading
        if workload is not None and not isinstance(workload, Workload):
            workload = load_workload(workload, encoding=reading.get("encoding"))
        self._workload = workload
        self.program = Path(given) if isinstance(given, str | os.PathLike) and is_program(Path(given)) else None
        self.hosted = given is None or self.program is not None
        self._target = replace(target, program=self.program, survey_only=True)
        self._networks: dict[tuple[str, ...], Scenario] = {}
        if self.hosted and workload is None:
            raise InputError("a sweep of a program needs --workload: `jcc init FILE -o workload.toml` writes one")
        if not self.hosted and target.arguments:
            raise InputError("only a program takes arguments after --")

    @property
    def name(self) -> str:
        return Path(self._given).name if isinstance(self._given, str | os.PathLike) else "the scenario"

    def arguments(self, changes: Changes) -> tuple[str, ...]:
        added = (f"--{axis.key}={value}" for axis, value in changes if axis.kind == "argument")
        return (*self._target.arguments, *added)

    def scenario(self, changes: Changes) -> Scenario:
        """Rules change first, then the other fields in the order given, and last the load, which rests on them."""
        for axis, _ in changes:
            with _varying(axis):
                if axis.kind == "argument" and not self.hosted:
                    raise InputError("only a program takes arguments")
                if self.hosted and "links" in axis.path:
                    raise InputError("a program builds its own links, so vary one of its arguments: arg.NAME=A,B")
        rules = [(axis, value) for axis, value in changes if axis.kind == "rule"]
        if self.hosted:
            scenario = apply_workload(self._edited_workload(rules), self._network(self.arguments(changes)))
        else:
            scenario = self._plain
            scenario = self._rebuilt(rules) if rules else scenario
        for axis, value in sorted(changes, key=lambda change: change[0].name == "load"):
            if axis.kind in ("setting", "nodes", "links", "items"):
                with _varying(axis):
                    scenario = edit_scenario(scenario, axis, value)
        return scenario

    def _network(self, arguments: tuple[str, ...]) -> Scenario:
        if arguments not in self._networks:
            self._networks[arguments] = survey(replace(self._target, arguments=arguments), self._sim)
        return self._networks[arguments]

    @cached_property
    def _plain(self) -> Scenario:
        return self._with(self._workload)

    def _with(self, workload: Workload | None) -> Scenario:
        if isinstance(self._given, Scenario):
            check_scenario(self._given)
            return self._given if workload is None else apply_workload(workload, self._given)
        return load_scenario(self._given, workload=workload, **self._reading)

    def _rebuilt(self, rules: Changes) -> Scenario:
        with unheard():
            if self._workload is not None:
                return self._with(self._edited_workload(rules))
            if isinstance(self._given, Scenario):
                raise InputError(f"cannot vary {rules[0][0].name}: rules are part of a file or of a workload")
            return scenario_from_dict(_edited(self._document, rules), name=self.name)

    @cached_property
    def _document(self) -> dict[str, Any]:
        """The scenario's file, with its tables read in and with what stands in for a missing rate or delay."""
        assert isinstance(self._given, str | os.PathLike)
        document = dict(load_workload(self._given, encoding=self._reading.get("encoding")).data)
        links = checked(SCENARIO, read_document(self._given), self.name).get("links", [])
        stated = {key: self._reading[key] for key in ("rate", "delay") if self._reading.get(key) is not None}
        defaults = document.get("defaults", {})
        defaults = {**defaults, "links": {"delay": 0.0, **stated, **defaults.get("links", {})}}
        return checked(SCENARIO, {**document, "defaults": defaults, "links": links}, self.name)

    def _edited_workload(self, rules: Changes) -> Workload:
        assert self._workload is not None
        if not rules:
            return self._workload
        return workload_from_dict(_edited(self._workload.data, rules), name=self._workload.name)


def _edited(document: Mapping[str, Any], rules: Changes) -> Mapping[str, Any]:
    for axis, value in rules:
        with _varying(axis):
            document = edit_rule(document, axis, value)
    return document
