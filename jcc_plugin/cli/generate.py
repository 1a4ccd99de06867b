"""Write a seeded scenario. With no arguments: a small uneven tree on which caches, energy and fidelity all bind."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from typing import Any

from jcc_plugin import generate
from jcc_plugin._system.files import check_writable
from jcc_plugin.cli.inputs import add_topology_options, topology_from
from jcc_plugin.errors import InputError
from jcc_plugin.formats import save_scenario, scenario_to_dict
from jcc_plugin.formats.filling import require_complete
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.formats.units import Kind, parse_quantity
from jcc_plugin.model import Scenario
from jcc_plugin.text.progress import log

_TOPOLOGY_OPTIONS = ("format", "rate", "delay", "no_coordinates", "encoding", "units")
_CATALOGUE_OPTIONS = ("contents", "size_spread", "regions", "regional", "versions", "catalogue_share")
# The options that only some kinds take.
_OPTIONS_OF_KIND = {
    "uneven": ("seed", "items_per_leaf", "no_floors", "loose"),
    "paper": (),
    "paper-uneven": ("seed",),
    "zipf": ("seed", "no_floors", "loose", "topology", "items", "exponent", "size", "sources", "sinks", "cache_share"),
    "cdn": ("seed", "topology", "exponent", "size", "sources", "sinks", "transient", *_CATALOGUE_OPTIONS),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        nargs="?",
        default="uneven",
        choices=_OPTIONS_OF_KIND,
        metavar="KIND",
        help="uneven: a random tree with uneven nodes, links and items (default); paper: the paper's binary tree; "
        "paper-uneven: a random tree with the paper's uneven parameters; "
        "zipf: items with Zipf popularity on a random tree or on --topology; "
        "cdn: one catalogue that every user asks for, on a tree of caches or on --topology",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .json, .toml or .yaml file (default: standard output)"
    )
    parser.add_argument("--nodes", type=int, metavar="N", help="the size of the tree (default 31)")
    parser.add_argument("--seed", type=int, metavar="N", help="the same seed gives the same scenario (default 0)")
    parser.add_argument(
        "--requests",
        type=int,
        metavar="N",
        help="in a period: for the most popular item (default 1000), or with zipf and cdn for all items (default 2000)",
    )
    parser.add_argument("--model", choices=("network", "paper"), help="default: paper for its trees, else network")
    parser.add_argument("--period", metavar="TIME", help="default: the paper's 10s for its trees, else a light load")
    parser.add_argument(
        "--arrivals",
        choices=("poisson", "paced"),
        help="default: poisson, except in the paper's model, which has no queues",
    )
    budget = parser.add_mutually_exclusive_group()
    budget.add_argument("--energy-budget", metavar="ENERGY", help="such as 50J, or none; a small one may allow no plan")
    budget.add_argument(
        "--loose", action="store_true", help="allow the energy of doing nothing, not just near the least possible"
    )
    parser.add_argument("--no-floors", action="store_true", help="put no limit on the loss of fidelity")
    parser.add_argument("--items-per-leaf", type=int, metavar="N", help="for uneven (default 1)")
    zipf = parser.add_argument_group("zipf and cdn")
    zipf.add_argument("--topology", metavar="FILE", help="a topology or scenario, in place of a random tree")
    zipf.add_argument("--items", type=int, metavar="N", help="for zipf: how many items (default 50)")
    zipf.add_argument("--exponent", type=float, metavar="X", help="of their popularity (default 0.8)")
    zipf.add_argument("--size", help="of each item (default 2kB, or 50kB for cdn)")
    nodes = "names, wildcards, or all, leaves, inner, centre"
    zipf.add_argument("--sources", nargs="+", metavar="NODE", help=f"{nodes} (default leaves; cdn: the centre)")
    zipf.add_argument("--sinks", nargs="+", metavar="NODE", help="likewise (default the root or centre; cdn: leaves)")
    zipf.add_argument(
        "--cache-share",
        type=float,
        metavar="X",
        help="for zipf: each node's room, as a share of all items (default: the nodes' own caches, or else 0.05)",
    )
    add = parser.add_argument_group("cdn").add_argument
    add("--contents", type=int, metavar="N", help="the size of the catalogue (default 100)")
    add("--size-spread", type=float, metavar="X", help="sizes lie within this factor of --size (default 1)")
    add("--regions", type=int, metavar="N", help="groups of nearby sinks, each with a ranking of its own")
    add("--regional", type=float, metavar="X", help="the share of requests that follow that ranking (default 0.5)")
    add("--versions", type=float, nargs="+", metavar="X", help="the fractions that a content may be shrunk to")
    add("--transient", action="store_true", help="contents last one period, so each copy is filled by a miss")
    add("--catalogue-share", type=float, metavar="X", help="each cache's room (default: its own, or else 0.05)")
    add_topology_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    _refuse_stray_options(arguments)
    if arguments.output:
        check_writable(arguments.output)
    scenario = _generated(arguments)
    arrivals = arguments.arrivals or scenario.arrivals or ("poisson" if scenario.model == "network" else None)
    scenario = replace(scenario, arrivals=arrivals)
    if arguments.period is not None:
        scenario = generate.with_period(scenario, _quantity(arguments, "period", "time"))
    if arguments.energy_budget is not None:
        unlimited = arguments.energy_budget.lower() == "none"
        budget = None if unlimited else _quantity(arguments, "energy_budget", "energy")
        scenario = replace(scenario, energy_budget=budget)
    if arguments.output:
        save_scenario(scenario, arguments.output)
        log.info("Wrote %s: %d nodes, %d items", arguments.output, len(scenario.nodes), len(scenario.items))
    else:
        sys.stdout.buffer.write(json_text(scenario_to_dict(scenario)).encode())
    return 0


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def _quantity(arguments: argparse.Namespace, name: str, kind: Kind) -> float:
    try:
        value = parse_quantity(getattr(arguments, name), kind)
    except InputError as error:
        raise InputError(f"{_flag(name)}: {error}") from None
    if value < 0:
        raise InputError(f"{_flag(name)}: it cannot be negative")
    return value


def _refuse_stray_options(arguments: argparse.Namespace) -> None:
    for name in _given(arguments, *(name for names in _OPTIONS_OF_KIND.values() for name in names)):
        if name not in _OPTIONS_OF_KIND[arguments.kind]:
            kinds = " or ".join(f"jcc generate {kind}" for kind, names in _OPTIONS_OF_KIND.items() if name in names)
            raise InputError(f"{_flag(name)} goes with {kinds}")
    if arguments.topology is None:
        for name in _given(arguments, *_TOPOLOGY_OPTIONS):
            raise InputError(f"{_flag(name)} describes a topology file, so it goes with --topology")
    elif arguments.nodes is not None:
        raise InputError("give either --nodes or --topology")


def _generated(arguments: argparse.Namespace) -> Scenario:
    demands: dict[str, Any] = {"floors": not arguments.no_floors, "tight": not arguments.loose}
    if arguments.kind == "uneven":
        options = _given(arguments, "nodes", "items_per_leaf", "model", "requests", "seed")
        return generate.uneven_tree(**options, **demands)
    if arguments.kind not in ("zipf", "cdn"):
        tree = generate.paper_tree if arguments.kind == "paper" else generate.paper_uneven_tree
        return replace(tree(**_given(arguments, "nodes", "requests", "seed")), **_given(arguments, "model"))
    options = _given(arguments, "items", "requests", "exponent", "sources", "sinks", "cache_share", "seed")
    if arguments.size is not None:
        options["size"] = _quantity(arguments, "size", "size")
    topology = None
    if arguments.topology is not None:
        topology = topology_from(arguments, arguments.topology)
        require_complete(topology, arguments.topology)
    if arguments.kind == "cdn":
        if arguments.model == "paper":
            raise InputError("the paper's model shares nothing, so a CDN needs --model network")
        options |= _given(arguments, *_CATALOGUE_OPTIONS)
        network = [topology] if topology else _given(arguments, "nodes").values()
        return generate.cdn_scenario(*network, persistent=not arguments.transient, **options)
    if topology is None:
        topology = generate.uneven_tree(**_given(arguments, "nodes", "seed"), tight=False)
        options.setdefault("sinks", [topology.nodes[0].id])
    return generate.zipf_scenario(replace(topology, **_given(arguments, "model")), **options, **demands)
