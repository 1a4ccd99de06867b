"""Mininet as a simulator of the `jcc` command."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec
from msgspec.structs import replace

from jcc_mininet.job import Blueprint, Job
from jcc_mininet.scripts.reading import read_job
from jcc_mininet.scripts.source import is_mininet_script
from jcc_mininet.system.installation import requirements, tool_path
from jcc_mininet.system.kernel import has_netem, has_ovs, module_command
from jcc_plugin._system.reaper import Reaper, private_folder
from jcc_plugin.adapter import Adapter, Channel, Check, Option, Target
from jcc_plugin.errors import InputError, SimulatorError
from jcc_plugin.model import Scenario
from jcc_plugin.model.radios import is_radio
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import format_quantity

_LONGEST_DRY_RUN = 30.0  # seconds
_MOST_NODES = 2000
_LOWEST_RATE = 4800.0  # bit/s


class MininetAdapter(Adapter):
    real_time = True
    options = (
        Option("custom", "Python files that define Topos, as for mn; they are executed", "FILE[,FILE]"),
        Option("topo", "a built-in or custom topology, as for mn: tree,depth=2,fanout=3", "NAME[,ARGS]", selects=True),
        Option("link", "the links of a Topo, as for mn: tc,bw=10,delay=2ms (default: tc)", "CLASS[,ARGS]"),
        Option("reducer", "your function(data, size) that shrinks an item in Mininet", "MODULE:FUNCTION"),
    )

    def doctor(self, options: Mapping[str, str]) -> list[Check]:
        checks = requirements()
        if all(check.found for check in checks):
            netem, ovs = has_netem(), has_ovs()
            no_netem = "not in this kernel: scenarios get their delays from a user-space process, scripts get none"
            no_ovs = "not running, and not needed: Linux bridges stand in"
            checks.append(Check("netem", netem, "delays links in the kernel" if netem else no_netem, required=False))
            checks.append(Check("Open vSwitch", ovs, "running" if ovs else no_ovs, required=False))
        return checks

    def claims(self, program: Path) -> bool:
        return is_mininet_script(program)

    def describe(self, target: Target) -> Scenario | None:
        if target.scenario is not None:
            return None
        reading = read_job(_job(target), min(target.timeout, _LONGEST_DRY_RUN))
        if reading.blueprint is None:
            raise InputError(reading.error)
        for warning in reading.warnings:
            log.warning("%s", warning)
        return Scenario(reading.blueprint.nodes, reading.blueprint.links)

    @contextmanager
    def launch(self, target: Target) -> Iterator[Channel]:
        from jcc_mininet.agent.reducers import load_reducer
        from jcc_mininet.scripts.reaper import reaping
        from jcc_plugin.launch import launch

        job = _job(target)
        load_reducer(job.reducer)
        job, shared = _rehearsed(job, target.timeout) if job.blueprint is None else (job, False)
        if lacking := [f"{check.name}: {check.detail}" for check in requirements() if not check.found]:
            raise SimulatorError(f"cannot run Mininet. {'. '.join(lacking)}")
        with ExitStack() as stack:
            folder = stack.enter_context(private_folder(stack.enter_context(Reaper())))
            if shared:
                # Asked here, since its tools cannot see their daemons from another PID namespace.
                job = replace(job, ovs=has_ovs(), ledger=str(stack.enter_context(reaping(folder))))
            (folder / "job.json").write_bytes(msgspec.json.encode(job))
            # When the first process of these namespaces ends, however it ends, the kernel removes all that is in them.
            walls = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc", *([] if shared else ["--net"])]
            command = [*walls, *module_command("jcc_mininet.runner"), str(folder)]
            environment = {"PATH": tool_path(), "PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
            yield stack.enter_context(launch(command, env=environment, echo=job.script is not None))


def _job(target: Target) -> Job:
    options, scenario = target.options, target.scenario
    custom = options.get("custom", "")
    files = (custom,) if Path(custom).is_file() else tuple(filter(None, custom.split(",")))
    job = Job(
        script=str(target.program) if target.program else None,
        arguments=target.arguments,
        custom=files,
        topo=options.get("topo"),
        link=options.get("link"),
        reducer=options.get("reducer"),
        seed=target.seed,
    )
    if scenario is not None:
        if job.custom or job.topo or job.link:
            raise InputError("--custom, --topo and --link describe a network, so they do not go with a scenario")
        _check_emulable(scenario)
        return replace(job, blueprint=Blueprint(scenario.nodes, scenario.links, scenario.events))
    if not (job.script or job.custom or job.topo):
        raise InputError("for Mininet, give the script itself and not a command: jcc run SCRIPT.py -- ARGUMENTS")
    return job


def _check_emulable(scenario: Scenario) -> None:
    if len(scenario.nodes) > _MOST_NODES:
        raise InputError(
            f"Mininet starts a shell for each node, so JCC emulates at most {_MOST_NODES:,}, "
            f"not {len(scenario.nodes):,}; use --sim ns3"
        )
    if any(map(is_radio, scenario.links)):
        log.warning("Mininet has no radios, so each of their links is a wire with no contention; ns-3 builds them")
    for link in scenario.links:
        if (rate := min(link.rate_from(link.a), link.rate_from(link.b))) < _LOWEST_RATE:
            raise InputError(
                f"link {link.a} - {link.b} has {format_quantity(rate, 'bit/s')}, and TCP times out in Mininet under "
                f"{format_quantity(_LOWEST_RATE, 'bit/s')}; raise the rate, or use --sim ns3"
            )


def _rehearsed(job: Job, timeout: float) -> tuple[Job, bool]:
    """The job as a dry run could read it, and whether it needs the machine's own network namespace."""
    reading = read_job(job, min(timeout, _LONGEST_DRY_RUN))
    if reading.error and (reading.conclusive or job.script is None):
        raise InputError(reading.error)
    if reading.unfit:
        raise InputError(f"{job.label}: {reading.unfit}")
    shared = reading.needs_machine or ((reading.needs_ovs or reading.blueprint is None) and has_ovs())
    return replace(job, python2=reading.python2), shared
