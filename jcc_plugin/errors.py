"""Errors that are the user's to act on. The command line prints them without a traceback."""

from __future__ import annotations

import importlib
from types import ModuleType


class JccError(Exception):
    """Base of every error that JCC raises on purpose."""

    exit_status = 2


class InputError(JccError, ValueError):
    """A file, option or argument is wrong. The message names the file, the place and the cause."""

    exit_status = 2


class NoPlanError(JccError):
    """No feasible plan exists, or none was found in time, where the work cannot go on without one."""

    exit_status = 3


class SimulatorError(JccError):
    """The simulator is missing, failed, went silent or broke the protocol."""

    exit_status = 4


class InternalError(JccError):
    """JCC's own checks contradict each other, so its answer is not to be trusted."""

    exit_status = 70  # EX_SOFTWARE

    def __init__(self, contradiction: str) -> None:
        super().__init__(f"internal error: {contradiction}. This is a fault in JCC: please report it, with the input")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the package {module.partition('.')[0]!r}, from the extra {extra!r}: "
            f"install jcc-plugin[{extra}] (in a clone: pip install '.[{extra}]')"
        ) from error
