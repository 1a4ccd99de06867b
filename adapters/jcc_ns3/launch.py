"""Starting ns-3: our own program for a scenario, or the user's program with the hook preloaded."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from jcc_ns3.ai_channel import AiChannel, require_ai
from jcc_ns3.build import Builder, preload_library
from jcc_ns3.hook import Hook, appended
from jcc_ns3.installation import Ns3, find_ns3, require_cppyy
from jcc_ns3.network_file import network_file
from jcc_ns3.options import CPP_SUFFIXES, STOP_RULES, TRANSPORTS
from jcc_ns3.program import Program
from jcc_ns3.radios import scenario_program
from jcc_plugin._system.child import Child
from jcc_plugin._system.reaper import Reaper, private_folder
from jcc_plugin.adapter import Channel, Target
from jcc_plugin.errors import InputError, JccError, SimulatorError
from jcc_plugin.formats.units import parse_quantity
from jcc_plugin.launch import await_end, launch
from jcc_plugin.model import Scenario
from jcc_plugin.protocol.transport import Listener

_TEARDOWN_SECONDS = 60.0


@dataclass(frozen=True)
class _Started:
    channel: Listener | AiChannel
    child: Child


@contextmanager
def launch_scenario(scenario: Scenario, target: Target) -> Iterator[Channel]:
    """Build the scenario's network in ns-3."""
    over_ai = _choice(target, "transport", TRANSPORTS) == "ns3ai"
    network = network_file(scenario, 1 if target.seed is None else target.seed)
    builder = Builder(find_ns3(target.options.get("ns3_path")))
    if over_ai:
        require_ai(builder.ns3)
    program = builder.make(scenario_program(builder, scenario), *([builder.ai_binding] if over_ai else []))
    with Reaper() as reaper, private_folder(reaper) as folder, closing(AiChannel(reaper)) as ai:
        (folder / "network").write_bytes(network)
        if over_ai:
            ai.open(builder)
        # A user's settings for their own ns-3 programs must not change a scenario's result, or abort it.
        variables = dict.fromkeys(("NS_GLOBAL_VALUE", "NS_ATTRIBUTE_DEFAULT", "NS_LOG"), "")
        variables["JCC_STOP"] = _stop_rule(target)
        with _start([str(program), str(folder / "network")], variables, ai if over_ai else None, echo=False) as started:
            yield started.channel
            await_end(started.child, _TEARDOWN_SECONDS)


@contextmanager
def launch_program(target: Target) -> Iterator[Channel]:
    """Run the user's program or command, and join it when it calls Simulator::Run."""
    if sys.platform != "linux":
        raise SimulatorError("hooking into a program needs Linux. Here, add JccHelper to it and use `jcc serve`")
    over_ai = _choice(target, "transport", TRANSPORTS) == "ns3ai"
    settings = _settings(target)
    command, variables = _command(target)
    preload = preload_library()
    with (
        Reaper() as reaper,
        private_folder(reaper) as folder,
        closing(Hook(preload, folder)) as hook,
        closing(AiChannel(reaper)) as ai,
        _start(command, {**variables, **settings, **hook.variables}, ai if over_ai else None, echo=True) as started,
    ):

        def prepare(ns3: Ns3, needs_module: bool) -> Path | None:
            builder = Builder(ns3)
            if over_ai:
                ai.open(builder)
            return builder.make(builder.library, check=started.channel.check) if needs_module else None

        hook.attach(started.child, target.timeout, prepare)
        started.channel.child = program = Program(started.child, hook)
        if target.survey_only:
            yield started.channel
            return
        try:
            yield started.channel
        except JccError as error:
            program.finish_despite(error, target.timeout)
            raise
        program.finish(target.timeout)


@contextmanager
def _start(
    argv: Sequence[str], variables: Mapping[str, str], ai: AiChannel | None, *, echo: bool
) -> Iterator[_Started]:
    if ai is None:
        with launch(argv, env=variables, echo=echo, linger=0) as listener:
            assert isinstance(listener.child, Child)
            yield _Started(listener, listener.child)
    else:
        with Child(argv, ai.reaper, env={**variables, "JCC_ENDPOINT": ai.endpoint}, echo=echo) as child:
            ai.child = child
            yield _Started(ai, child)


def _command(target: Target) -> tuple[list[str], dict[str, str]]:
    """The command to run, and what it needs in its environment."""
    if target.program is None:
        if not shutil.which(target.arguments[0]):
            raise InputError(f"{target.arguments[0]}: there is no such command, or it is not executable")
        return list(target.arguments), {}
    if not os.access(target.program, os.R_OK):
        raise InputError(f"{target.program}: cannot read: permission denied")
    ns3 = find_ns3(target.options.get("ns3_path"), near=target.program)
    if target.program.suffix.lower() in CPP_SUFFIXES:
        builder = Builder(ns3)
        what = target.program.name + ("" if builder.library.target.exists() else " and JCC's module")
        return [str(builder.make(builder.users_program(target.program), what=what)), *target.arguments], {}
    variables = {"PYTHONUNBUFFERED": "1"}
    if (bindings := ns3.include.parent / "bindings/python").is_dir():
        variables["PYTHONPATH"] = appended("PYTHONPATH", str(bindings), os.pathsep)
    elif not ns3.wheel_version and (target.options.get("ns3_path") or not find_spec("ns")):
        raise SimulatorError(f"{ns3} has no Python bindings. Enable them in its build, or install jcc-plugin[ns3]")
    require_cppyy(ns3)
    return [sys.executable, str(target.program.absolute()), *target.arguments], variables


def _stop_rule(target: Target) -> str:
    """How a simulation that JCC shares ends. Empty where JCC is to work in copies."""
    in_place = "ns3_stop" in target.options or _choice(target, "ns3_in_place", ("false", "true")) == "true"
    return _choice(target, "ns3_stop", STOP_RULES) if in_place else ""


def _settings(target: Target) -> dict[str, str]:
    variables = {"JCC_STOP": _stop_rule(target)}
    if target.survey_only:
        variables["JCC_EXTRACT"] = "pending"
    if target.seed is not None:
        # Of two values, some releases of ns-3 take the first and some the last.
        others = [each for each in os.environ.get("NS_GLOBAL_VALUE", "").split(";") if not each.startswith("RngRun=")]
        variables["NS_GLOBAL_VALUE"] = ";".join(filter(None, (*others, f"RngRun={target.seed}")))
    if start := target.options.get("ns3_start"):
        try:
            seconds = parse_quantity(start, "time")
        except ValueError as error:
            raise InputError(f"--ns3-start: {error}") from error
        if not 0 <= seconds <= 1e9:
            raise InputError(f"--ns3-start must be from 0 to 1e9 seconds, not {start}")
        default = f"ns3::JccBridge::StartTime={seconds:.9f}s"
        variables["NS_ATTRIBUTE_DEFAULT"] = appended("NS_ATTRIBUTE_DEFAULT", default, ";")
    return variables


def _choice(target: Target, option: str, choices: Sequence[str]) -> str:
    value = target.options.get(option, choices[0])
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")
    return value
