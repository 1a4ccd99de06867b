"""Running a sweep: what is missing of its grid, then its tables and its page."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from datetime import timedelta
from typing import Any

from jcc_plugin._system.files import write_atomically
from jcc_plugin.adapter import Target
from jcc_plugin.control.options import RunOptions
from jcc_plugin.control.targets import choose_adapter
from jcc_plugin.demand import Workload
from jcc_plugin.errors import InputError, JccError, SimulatorError
from jcc_plugin.model import Scenario
from jcc_plugin.report import FIGURE_FORMATS, check_available, check_formats
from jcc_plugin.report.publish import publish
from jcc_plugin.sweep.axes import Axis, read_axis
from jcc_plugin.sweep.cluster import check_scheduler, on_cluster
from jcc_plugin.sweep.grid import Cell, build_grid
from jcc_plugin.sweep.point import ERROR, Outcome
from jcc_plugin.sweep.pool import Arrivals, on_local_cores, usable_cores
from jcc_plugin.sweep.store import Store
from jcc_plugin.sweep.subject import FilePath, Subject
from jcc_plugin.sweep.table import Sweep, rows_csv, tabulate
from jcc_plugin.sweep.wording import setting_text, value_text
from jcc_plugin.text.progress import log, tick
from jcc_plugin.text.quantities import counted
from jcc_plugin.version import __version__

USUAL_WAIT = 3600.0
_FIGURES = ("gain-vs-*", "frontier", "error", "latency-vs-load")
_BEFORE_QUEUES = (
    "from release 0.1.0, whose plans and verdicts left queueing out, and which kept fewer figures; "
    "a new folder has them all run again"
)
_MOST_TOLD = 5  # errors and warnings; points.csv has every error


def run_sweep(
    subject: Scenario | FilePath | None,
    vary: Mapping[str, str | Iterable[Any]],
    folder: FilePath,
    *,
    workload: Workload | FilePath | None = None,
    simulate: bool = False,
    options: RunOptions | None = None,
    arguments: Sequence[str] = (),
    sim: str | None = None,
    sim_options: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    wait: float = USUAL_WAIT,
    formats: Sequence[str] = FIGURE_FORMATS,
) -> Sweep:
    """Solve or simulate every combination of the values in `vary`, except those that `folder` already holds.

    Parameters
    ----------
    subject, workload, options, arguments, sim, sim_options
        As for `run`.
    vary
        Values by field, such as `{"energy_budget": ["5J", "10J"], "method": "default,greedy", "seed": range(5)}`.
    folder
        Gets each point as it finishes, then `table.csv`, `points.csv`, `report.html` and the figures.
    reading
        Keywords of `load_scenario`, such as `{"rate": "1Gbps"}`.
    jobs
        How many points run at once on this machine. None takes every core, or one for an emulator.
    scheduler, wait
        The address or the scheduler file of a Dask cluster, and the seconds for which it may have no worker.
    formats
        The figures' formats. With none, there is no page either.

    Raises
    ------
    InputError, SimulatorError
        A point that fails raises nothing: its status is "error".
    """
    axes = [read_axis(name, values) for name, values in vary.items()]
    _check(axes, jobs, scheduler, formats)
    options, sim_options = options or RunOptions(), dict(sim_options or {})
    target = Target(arguments=tuple(arguments), timeout=options.timeout, options=sim_options)
    source = Subject(subject, workload, target, sim, reading or {})
    cells = build_grid(source, axes, options, simulate=simulate, sim=sim, sim_options=sim_options)
    store, points = Store(folder), {cell.key: cell.point for cell in cells}
    outcomes = store.finished(points)
    missing = {key: point for key, point in points.items() if key not in outcomes}
    if others := store.others(points):
        log.info("%s also holds %s for other inputs, which this sweep leaves out", folder, counted(others, "point"))
    if outcomes:
        log.info("Resuming: %s of %s are done", f"{len(outcomes):,}", counted(len(points), "point"))
    try:
        if missing and scheduler is not None:
            _collect(on_cluster(missing, scheduler, wait), axes, cells, store, outcomes)
        elif missing:
            target = replace(
                target, program=source.program, scenario=None if source.hosted else cells[0].point.scenario
            )
            cores = _simulations_at_once(target, sim) if simulate else usable_cores()
            _collect(on_local_cores(missing, jobs or cores), axes, cells, store, outcomes)
    except (JccError, KeyboardInterrupt):
        if outcomes:
            _write_tables(tabulate(axes, cells, outcomes, simulate), store)
            done = f"{len(outcomes):,} of {counted(len(points), 'point')}"
            log.info("%s are saved in %s; the same command resumes", done, folder)
        raise
    sweep = tabulate(axes, cells, outcomes, simulate)
    _write_tables(sweep, store)
    notes = _notes([outcomes[key] for key in points])
    for note in notes:
        log.warning("%s", note)
    if formats and _can_draw():
        from jcc_plugin.sweep.page import sweep_document

        document = sweep_document(sweep, axes, source.name, _record(axes, cells[0], outcomes.values()), notes)
        publish(document, store.folder / "report.html", store.folder, formats)
    return sweep


def _check(axes: Sequence[Axis], jobs: int | None, scheduler: str | None, formats: Sequence[str]) -> None:
    if not axes:
        raise InputError("say what to vary, as in --vary energy_budget=5J..20J:6, --vary cache=x0.5,x1,x2 or --seeds 5")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine; with --scheduler each thread of a worker runs one point")
    if scheduler is not None:
        check_scheduler(scheduler)
    check_formats(formats)


def _simulations_at_once(target: Target, sim: str | None) -> int:
    """Raises SimulatorError if the simulator is missing, which would otherwise fail every point."""
    adapter = choose_adapter(target, sim)
    if target.scenario is not None:
        for check in adapter.doctor(target.options):
            if check.required and not check.found:
                raise SimulatorError(f"{check.name}: {check.detail}")
    # Emulations that compete for the processor would measure each other.
    return 1 if adapter.real_time else usable_cores()


def _collect(
    arrivals: Arrivals, axes: Sequence[Axis], cells: Sequence[Cell], store: Store, outcomes: dict[str, Outcome]
) -> None:
    by_key = {cell.key: cell for cell in cells}
    started, earlier, errors = time.monotonic(), len(outcomes), 0
    with closing(arrivals):
        for arrival in arrivals:
            if isinstance(arrival, str):
                done, left = len(outcomes) - earlier, len(by_key) - len(outcomes)
                seconds = round((time.monotonic() - started) * left / done) if done else 0
                remarks = (
                    arrival,
                    errors and counted(errors, "error"),
                    seconds and f"{timedelta(seconds=seconds)} left",
                )
                tick(
                    ", ".join(["Sweeping", *(str(remark) for remark in remarks if remark)]), len(outcomes), len(by_key)
                )
                continue
            key, outcome = arrival
            outcomes[key] = store.save(by_key[key], outcome)
            if outcome.status == ERROR and (errors := errors + 1) <= _MOST_TOLD:
                row = {axis.column: value for axis, value in zip(axes, by_key[key].values, strict=True)}
                log.warning("%s: %s", setting_text(axes, row), outcome.message)


def _write_tables(sweep: Sweep, store: Store) -> None:
    """An earlier sweep's page and figures go, as they would no longer match."""
    for pattern in (
        "report.html",
        *(f"{name}.{kind}" for name in _FIGURES for kind in FIGURE_FORMATS),
    ):
        for file in store.folder.glob(pattern):
            file.unlink(missing_ok=True)
    write_atomically(store.folder / "table.csv", rows_csv(sweep.table))
    write_atomically(store.folder / "points.csv", rows_csv(sweep.points))


def _versions(outcomes: Iterable[Outcome]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {"jcc": [__version__]}
    for name, version in sorted({pair for outcome in outcomes for pair in outcome.versions.items()}):
        found[name] = sorted({*found.get(name, ()), version})
    return found


def _notes(outcomes: Sequence[Outcome]) -> list[str]:
    mixed = [f"{name} {' and '.join(each)}" for name, each in _versions(outcomes).items() if len(each) > 1]
    warnings = Counter(warning for outcome in outcomes for warning in dict.fromkeys(outcome.warnings))
    notes = [f"{warning} (in {counted(count, 'point')})" for warning, count in warnings.most_common(_MOST_TOLD)]
    if old := sum("lost" in k.figures and "predicted_baseline_mean_latency" not in k.figures for k in outcomes):
        notes.insert(0, f"this sweep has {counted(old, 'point')} {_BEFORE_QUEUES}")
    return [f"the points come from different versions: {'; '.join(mixed)}"] * bool(mixed) + notes


def _can_draw() -> bool:
    try:
        check_available()
    except InputError as error:
        log.warning("there are tables but no figures: %s", error)
        return False
    return True


def _record(axes: Sequence[Axis], cell: Cell, outcomes: Iterable[Outcome]) -> dict[str, str]:
    varied, usual = {axis.name for axis in axes}, asdict(RunOptions())
    chosen = {name: value for name, value in asdict(cell.point.options).items() if value != usual[name]}
    return {
        **{name: ", ".join(each) for name, each in _versions(outcomes).items()},
        **{axis.name: ", ".join(value_text(axis, value) for value in axis.values) for axis in axes},
        **{name: str(value) for name, value in {**chosen, **cell.point.sim_options}.items() if name not in varied},
    }
