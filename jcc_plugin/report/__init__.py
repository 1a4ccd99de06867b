"""A run or a plan as one HTML page. Importing this package is light: matplotlib loads when a page is drawn."""

from __future__ import annotations

import os
from collections.abc import Mapping

from jcc_plugin.errors import import_extra
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.output import write_atomically
from jcc_plugin.result import Result

__all__ = ["check_available", "write_report"]


def check_available() -> None:
    """Raise InputError, naming the extra to install, if pages cannot be drawn."""
    import_extra("matplotlib", "report")


def write_report(
    subject: Result | Plan,
    path: str | os.PathLike[str],
    *,
    scenario: Scenario | None = None,
    plans: Mapping[str, Plan] | None = None,
) -> None:
    """Write one HTML page that needs no network and no other file.

    Parameters
    ----------
    subject
        The result of a run, or a plan.
    scenario
        What the plan is for. A result holds its own.
    plans
        Plans by method, to set beside each other.

    Raises
    ------
    InputError
        If the plan has no scenario or does not fit it, the file cannot be written, or matplotlib is missing.
    """
    check_available()
    from jcc_plugin.report.compose import compose
    from jcc_plugin.report.page import html_page

    write_atomically(path, html_page(compose(subject, scenario, plans)))
