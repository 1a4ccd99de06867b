"""A run or a plan as one HTML page. Importing this package is light: matplotlib loads when a page is drawn.

May import `model`, `solvers`, `compare`, `replayed`, `explain`, `codecs`, `formats`, `verification`, `control`.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from jcc_plugin._system.user_cache import cache_folder, can_keep, user_folder
from jcc_plugin.compare import Comparison
from jcc_plugin.errors import InputError, import_extra
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.verification.result import Result

__all__ = ["FIGURE_FORMATS", "check_available", "check_formats", "write_report"]

FIGURE_FORMATS = ("pdf", "svg", "png")


def check_available() -> None:
    """Raise InputError, naming the extra to install, if pages cannot be drawn."""
    usual = (user_folder("CACHE"), user_folder("CONFIG"))
    named = os.environ.get("MPLCONFIGDIR")
    folders = [Path(named).absolute()] if named else [folder and folder / "matplotlib" for folder in usual]
    if "matplotlib" in sys.modules or all(folder and can_keep(folder) for folder in folders):
        import_extra("matplotlib", "report")
        return
    # Only while matplotlib chooses its folders, which it then remembers: the user's programs must not inherit this.
    os.environ["MPLCONFIGDIR"] = str(cache_folder("matplotlib"))
    try:
        matplotlib = import_extra("matplotlib", "report")
        matplotlib.get_configdir()
        matplotlib.get_cachedir()
    finally:
        del os.environ["MPLCONFIGDIR"]
        os.environ.update({"MPLCONFIGDIR": named} if named else {})


def check_formats(formats: Sequence[str]) -> None:
    if unknown := [kind for kind in formats if kind not in FIGURE_FORMATS]:
        raise InputError(f"figures are saved as {', '.join(FIGURE_FORMATS)}, not {unknown[0]!r}")


def write_report(
    subject: Result | Plan | Comparison,
    path: str | os.PathLike[str],
    *,
    scenario: Scenario | None = None,
    plans: Mapping[str, Plan] | None = None,
    export: str | os.PathLike[str] | None = None,
    formats: Sequence[str] = FIGURE_FORMATS,
) -> None:
    """Write one HTML page that needs no network and no other file.

    Parameters
    ----------
    subject
        The result of a run, a plan, or a comparison of methods.
    scenario
        What a plan or a comparison is for. A result holds its own.
    plans
        Plans by name, to set beside a plan.
    export
        A folder that also gets each figure, each table as CSV, and the inputs.
    formats
        The figures' formats, of "pdf", "svg" and "png".

    Raises
    ------
    InputError
        If a plan has no scenario or does not fit it, a file cannot be written, or matplotlib is missing.
    """
    check_available()
    from jcc_plugin.report.plan_page import plan_document
    from jcc_plugin.report.publish import publish
    from jcc_plugin.report.run_page import run_document

    check_formats(formats)
    if isinstance(subject, Result):
        document = run_document(subject)
    elif scenario is None:
        raise InputError("a plan's report needs the scenario that the plan is for")
    elif isinstance(subject, Comparison):
        first = max(subject.plans.values(), key=lambda plan: plan.usable)
        document = plan_document(scenario, first, subject.plans, subject.over_budget, subject.replays)
    else:
        document = plan_document(scenario, subject, plans or {}, {}, {})
    publish(document, path, export, formats)
