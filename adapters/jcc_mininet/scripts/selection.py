"""Choosing a Topo and a link class from `--topo`, `--link` and what the user's files define."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jcc_mininet.job import Job
from jcc_mininet.scripts.source import explain
from jcc_plugin.errors import InputError


def chosen_topo(job: Job, names: Mapping[str, Any]) -> Any:
    """The Topo that `--topo` names, or else the only one that the files offer."""
    from mininet import topo, topolib
    from mininet.util import splitArgs

    built_in = {
        "minimal": topo.MinimalTopo,
        "single": topo.SingleSwitchTopo,
        "reversed": topo.SingleSwitchReversedTopo,
        "linear": topo.LinearTopo,
        "tree": topolib.TreeTopo,
        "torus": topolib.TorusTopo,
    }
    classes = {
        name: value
        for name, value in names.items()
        if isinstance(value, type) and issubclass(value, topo.Topo) and not value.__module__.startswith("mininet.")
    }
    listed = dict(names["topos"]) if isinstance(names.get("topos"), Mapping) else {}
    if job.topo is None:
        made = [value for value in names.values() if isinstance(value, topo.Topo)]
        if len(made) == 1 and not listed:
            return made[0]
        leaves = [name for name, kind in classes.items() if not set(kind.__subclasses__()) & set(classes.values())]
        choice = _only(list(listed) or leaves, job.label)
    else:
        choice = job.topo
    name, arguments, keywords = splitArgs(choice)
    offered = {**built_in, **classes, **listed}
    if name not in offered:
        raise InputError(f"--topo: there is no topology {name!r}; choose from {', '.join(map(str, offered))}")
    try:
        result = offered[name](*arguments, **keywords)
    except Exception as error:
        raise InputError(f"{explain(error, job.label)}; give arguments as in --topo {name},2,key=value") from error
    if not isinstance(result, topo.Topo):
        raise InputError(f"{job.label}: the topology {name!r} gave {type(result).__name__}, not a Topo")
    return result


def _only(candidates: list[str], label: str) -> str:
    if not candidates:
        raise InputError(f"{label}: it ran to its end, but put no node in a Mininet() and defined no Topo")
    if len(candidates) > 1:
        raise InputError(f"{label}: it has several topologies; pick one with --topo: {', '.join(map(str, candidates))}")
    return candidates[0]


def chosen_link(job: Job, names: Mapping[str, Any]) -> Any:
    """The class that `--link` names. Unlike in `mn` the default is `tc`, so that a Topo's bw and delay count."""
    from mininet import link
    from mininet.util import customClass

    offered = {"default": link.Link, "tc": link.TCLink, "tcu": link.TCULink, "ovs": link.OVSLink}
    if isinstance(names.get("links"), Mapping):
        offered.update(names["links"])
    choice = job.link or "tc"
    if (name := choice.partition(",")[0]) not in offered:
        raise InputError(f"--link: there is no link class {name!r}; choose from {', '.join(offered)}")
    return customClass(offered, choice)
