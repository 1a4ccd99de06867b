"""Running the whole loop, on a simulator that we launch or one that connects to us."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from jcc_plugin.adapter import Channel, Target
from jcc_plugin.control.controller import Controller
from jcc_plugin.control.head_start import compiling_solver
from jcc_plugin.control.network import network_from
from jcc_plugin.control.options import RunOptions, arrivals_for
from jcc_plugin.control.remote import Remote
from jcc_plugin.control.sampling import lasting_sample
from jcc_plugin.control.targets import choose_adapter, is_program
from jcc_plugin.demand import Workload, apply_workload
from jcc_plugin.errors import InputError
from jcc_plugin.formats import load_scenario, load_workload, scenario_to_dict
from jcc_plugin.formats.limits import MAX_SIMULATED_REQUESTS
from jcc_plugin.formats.scenario import recorded_workload
from jcc_plugin.model import Scenario
from jcc_plugin.model.validation import check_scenario
from jcc_plugin.text.progress import kept_warnings
from jcc_plugin.verification.result import Result

FilePath = str | os.PathLike[str]
Keep = Callable[[Result], None]

SAMPLE_NOTE = (
    "SAMPLE WORKLOAD: no --workload was given, so the items, caches and costs are made up; "
    "`jcc init FILE -o workload.toml` saves a workload to edit"
)


def run(
    subject: Scenario | FilePath | None,
    workload: Workload | FilePath | None = None,
    *,
    arguments: Sequence[str] = (),
    sim: str | None = None,
    sim_options: Mapping[str, str] | None = None,
    options: RunOptions | None = None,
    keep: Keep | None = None,
    notes: Sequence[str] = (),
) -> Result:
    """Simulate a baseline period, push a plan, simulate again, and check the prediction.

    Parameters
    ----------
    subject
        A scenario, or the path of a scenario, a topology or a user's program. With None, `arguments` is a command.
    workload
        The items and what nodes can do, for a subject that has none. Without it a sample workload runs.
    arguments
        For the user's program.
    sim, sim_options
        The simulator ("ns3" or "mininet") and its own options, such as `{"ns3_path": "~/ns-3.44"}`.
    keep
        Gets the unfinished result after the first plan and after each period.
    notes
        Sentences to record in the result, such as where the input came from.

    Raises
    ------
    InputError, NoPlanError, SimulatorError
        A measurement that contradicts the prediction raises nothing: the result's verdict is "fail".
    """
    options = options or RunOptions()
    target = Target(
        arguments=tuple(arguments), seed=options.seed, timeout=options.timeout, options=dict(sim_options or {})
    )
    with kept_warnings() as warnings:
        workload = _loaded(workload)
        if subject is not None and not isinstance(subject, Scenario) and not is_program(Path(subject)):
            subject, workload = load_scenario(subject, workload=workload, sample=True), None
    if isinstance(subject, Scenario):
        if arguments:
            raise InputError("only a program takes arguments after --")
        scenario = subject if workload is None else apply_workload(workload, subject)
        check_scenario(scenario)
        _check_demand(scenario, options)
        options = replace(options, seed=1 if options.seed is None else options.seed)
        target = replace(target, scenario=scenario, seed=options.seed)
    elif subject is not None:
        target = replace(target, program=Path(subject))
    adapter, demand = choose_adapter(target, sim), target.scenario or workload
    # Compiling would disturb a simulator that measures the wall clock.
    with nullcontext() if adapter.real_time else compiling_solver(demand, options), adapter.launch(target) as channel:
        return drive(channel, demand, options, keep=keep, inputs=_inputs(target, sim), notes=(*notes, *warnings))


def drive(
    channel: Channel,
    demand: Scenario | Workload | FilePath | None,
    options: RunOptions,
    *,
    keep: Keep | None = None,
    inputs: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
) -> Result:
    """Run the loop with the simulator at the other end of `channel`, from `hello` to `goodbye`."""
    inputs = dict(inputs or {})
    with Remote(channel, options.timeout, options.time_limit) as remote:
        remote.notes[:0] = notes
        network = network_from(remote.survey())
        if isinstance(demand, Scenario):
            wanted = demand
        else:
            if (workload := _loaded(demand)) is None:
                remote.note(SAMPLE_NOTE)
                workload, network = lasting_sample(remote, network)
            wanted = apply_workload(workload, network)
            inputs["workload"] = recorded_workload(workload, wanted)
            _check_demand(wanted, options)
        result = Controller(remote, wanted, options, inputs, keep or (lambda _: None)).run()
    return replace(result, notes=tuple(remote.notes))


def _loaded(workload: Workload | FilePath | None) -> Workload | None:
    return load_workload(workload) if isinstance(workload, str | os.PathLike) else workload


def _check_demand(scenario: Scenario, options: RunOptions) -> None:
    arrivals = arrivals_for(scenario, options)
    most = {item.id: item.requests for item in scenario.items}
    for event in scenario.events:
        if event.item is not None and event.period <= options.periods:
            most[event.item] = max(most[event.item], event.requests or 0)
    total = sum(most.values())
    if scenario.follows_order and scenario.order and (arrivals == "trace" or options.periods > 1):
        total = max(map(len, scenario.order.parts(options.periods)))
    if not total:
        raise InputError("there are no requests to simulate: give items in the scenario, or with --workload")
    if total > MAX_SIMULATED_REQUESTS:
        raise InputError(f"a period has {total:,} requests, and at most {MAX_SIMULATED_REQUESTS:,} can be simulated")


def _inputs(target: Target, sim: str | None) -> dict[str, Any]:
    inputs: dict[str, Any] = {"sim": sim, "sim_options": dict(target.options), "arguments": list(target.arguments)}
    if target.scenario is not None:
        inputs["scenario"] = scenario_to_dict(target.scenario)
    if target.program is not None:
        inputs["program"] = str(target.program)
        inputs["program_sha256"] = hashlib.sha256(target.program.read_bytes()).hexdigest()
    return inputs
