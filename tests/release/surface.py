"""Reads the public surface of the installed JCC: signatures from the code, and flags from the command line."""

import argparse
import contextlib
import dataclasses
import enum
import inspect
from importlib import import_module
from unittest import mock


def _parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name} | ({} if p.default is p.empty else {"default": _plain(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def _plain(value):
    return value if isinstance(value, str | int | float | None) else type(value).__name__


def describe(module, name):
    thing = getattr(import_module(module), name)
    if not inspect.isclass(thing):
        return {"calls": {"": _parameters(thing)} if callable(thing) else {}, "attributes": []}
    if issubclass(thing, enum.Enum):
        return {"calls": {}, "attributes": [f"{member.name}={member.value}" for member in thing]}
    if issubclass(thing, Exception):
        return {"calls": {}, "attributes": [f"is {base.__name__}" for base in thing.__mro__]}
    if name == "Workload":  # its attributes are not public
        return {"calls": {}, "attributes": []}
    members = {key: member for key, member in inspect.getmembers(thing) if not key.startswith("_")}
    calls = {key: _parameters(member) for key, member in members.items() if inspect.isfunction(member)}
    fields = []
    if dataclasses.is_dataclass(thing):
        calls[""], fields = _parameters(thing), [field.name for field in dataclasses.fields(thing)]
    abstract = sorted(getattr(thing, "__abstractmethods__", ()))
    return {"calls": calls, "attributes": sorted({*members, *fields}), "abstract": abstract}


def flags(command):
    """By flag, or by number for a positional argument."""
    from jcc_plugin.cli.main import main

    parsers = []

    def keep(parser, file=None):
        parsers.append(parser)

    with mock.patch.object(argparse.ArgumentParser, "print_help", keep), contextlib.suppress(SystemExit):
        main([command, "--help"])
    found, position = {}, 0
    for action in parsers[0]._actions:
        position += not action.option_strings
        for name in action.option_strings or [str(position)]:
            found[name] = {
                "takes": action.nargs != 0,
                "required": action.required,
                "choices": list(action.choices) if action.choices else None,
                "default": _plain(action.default),
            }
    return found
