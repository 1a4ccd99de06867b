"""Which simulator runs what the user named, and the topology of it."""

from __future__ import annotations

from pathlib import Path

from jcc_plugin.adapter import Adapter, Target, adapter_named, adapters
from jcc_plugin.control.network import network_from
from jcc_plugin.control.remote import Remote
from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario

DEFAULT_SIMULATOR = "ns3"
_GLANCE_SECONDS, _GLANCE_FRAMES = 10.0, 20_000  # whichever comes first
_SOURCE_SUFFIXES = (".cc", ".cpp", ".cxx", ".c++", ".py")


def is_program(path: Path) -> bool:
    """Whether a file is source code for a simulator, and not a scenario or a topology."""
    return path.suffix.lower() in _SOURCE_SUFFIXES or (path.is_file() and _claimant(path) is not None)


def _claimant(program: Path) -> Adapter | None:
    return next((adapter for adapter in adapters().values() if adapter.claims(program)), None)


def choose_adapter(target: Target, sim: str | None) -> Adapter:
    """The adapter that `sim` names, else the one whose program or options these are, else ns-3."""
    if target.program is not None and not target.program.is_file():
        raise InputError(f"{target.program}: no such file")
    if sim is not None:
        return adapter_named(sim)
    if target.program is not None:
        if adapter := _claimant(target.program):
            return adapter
        raise InputError(
            f"{target.program}: this looks like no program for {' or '.join(sorted(adapters()))}; "
            "if it is one, name the simulator with --sim"
        )
    if target.scenario is None:
        for adapter in adapters().values():
            if any(option.selects and option.name in target.options for option in adapter.options):
                return adapter
        if not target.arguments:
            raise InputError("name a scenario, a topology or a program, or give a command after --")
    return adapter_named(DEFAULT_SIMULATOR)


def survey(target: Target, sim: str | None = None) -> Scenario:
    """The nodes and links of a user's program, with the load of its own traffic as it begins."""
    adapter = choose_adapter(target, sim)
    if (described := adapter.describe(target)) is not None:
        return described
    with adapter.launch(target) as channel, Remote(channel, target.timeout) as remote:
        network = network_from(remote.survey())
        if not remote.offers("rehearsal"):
            return network
        from jcc_plugin.verification.background import with_load  # it needs NumPy

        rehearsal = remote.rehearse(_GLANCE_SECONDS, _GLANCE_FRAMES)
        return with_load(network, rehearsal, rehearsal.seconds or _GLANCE_SECONDS)
