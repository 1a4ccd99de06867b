"""Scenarios and workloads to and from plain data."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import fields
from pathlib import Path
from typing import Any

from jcc_plugin._system.files import write_atomically
from jcc_plugin.demand import Workload, apply_workload
from jcc_plugin.demand.spec import SETTINGS
from jcc_plugin.demand.text import toml_text
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data_keys import Measure, data_entry, located
from jcc_plugin.formats.definitions import SCENARIO, SCENARIO_FORMAT, checked
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.filling import require_complete
from jcc_plugin.formats.json_text import json_text as json_text
from jcc_plugin.formats.source import PathLike, loading
from jcc_plugin.model import Event, Item, Link, Node, Scenario

_FROM_SIMULATORS = ("wires", "detour", "load")
_DEFAULTS = {
    kind: [(field.name, field.default) for field in fields(kind) if field.name not in _FROM_SIMULATORS]
    for kind in (Node, Link, Item, Event)
}


def _entry(value: Node | Link | Item | Event, *always: str) -> dict[str, Any]:
    return {
        key: list(stated) if type(stated) is tuple else stated
        for key, default in _DEFAULTS[type(value)]
        if (stated := getattr(value, key)) != default or key in always
    }


def _link_entry(link: Link) -> dict[str, Any]:
    """In a file the load is `other_load`, as users' tables may have a column `load` that means something else."""
    return _entry(link, "rate", "delay") | ({"other_load": list(link.load)} if any(link.load) else {})


def topology_to_dict(scenario: Scenario) -> dict[str, Any]:
    """The nodes and links, in bare numbers. A rate or delay that is not known is None."""
    return {
        "format": SCENARIO_FORMAT,
        "nodes": [_entry(node) for node in scenario.nodes],
        "links": [_link_entry(link) for link in scenario.links],
    }


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """The scenario as its file holds it: bare numbers, and no key that has its default value."""
    settings = {key: value for key in SETTINGS if (value := getattr(scenario, key)) is not None}
    data = {"format": SCENARIO_FORMAT, **settings}
    data |= topology_to_dict(scenario)
    data |= _demand_to_dict(scenario)
    if scenario.events:
        data["events"] = [_entry(event) for event in scenario.events]
    return data


def _demand_to_dict(scenario: Scenario) -> dict[str, Any]:
    data: dict[str, Any] = {"items": [_entry(item) | data_entry(item) for item in scenario.items]}
    if (order := scenario.traced) is not None:
        data["order"] = {"item_count": order.item_count, "items": b64encode(order.items).decode()}
        if order.length is not None:
            data["order"] |= {"times": b64encode(order.times).decode(), "length": order.length}
    return data


def scenario_from_dict(data: Mapping[str, Any], *, name: str = "the scenario") -> Scenario:
    """Check plain data with the keys of a scenario file, and build the scenario. `name` starts each error."""
    with loading(name):
        document = _self_contained(data, name)
        scenario = apply_workload(workload_part(document, name), network_part(document, name).topology())
    if scenario.items:
        require_complete(scenario, name, ("rate",))
    return scenario


def workload_from_dict(data: Mapping[str, Any], *, name: str = "the workload") -> Workload:
    """Check plain data with the keys of a workload file. The links of a whole scenario are left out."""
    return workload_part(_self_contained(data, name), name)


def workload_to_dict(workload: Workload) -> dict[str, Any]:
    """The workload as plain data that needs no file but its items' real data."""
    return {"format": SCENARIO_FORMAT, **deepcopy(dict(workload.data))}


def recorded_workload(workload: Workload, scenario: Scenario) -> dict[str, Any]:
    """The workload as a result keeps it. A trace gives way to the items that it became, which tell of no client."""
    if "trace" not in workload.data:
        return workload_to_dict(workload)
    rest = Workload({key: value for key, value in workload.data.items() if key not in ("trace", "demand")})
    return workload_to_dict(rest) | _demand_to_dict(scenario)


def _self_contained(data: Mapping[str, Any], name: str) -> dict[str, Any]:
    document = checked(SCENARIO, dict(data) if isinstance(data, Mapping) else data, name)
    for key in ("nodes", "items", "trace"):
        if isinstance(document.get(key), str) or (key == "trace" and "packed" not in document.get(key, ["packed"])):
            raise InputError(f"{name}: {key}: only a file can refer to another file")
    return document


def workload_part(document: dict[str, Any], name: str) -> Workload:
    data = {"format": SCENARIO_FORMAT, **{k: v for k, v in document.items() if k != "links"}}
    for section in data.keys() & {"items", "demand"}:
        data[section] = [located(entry, name) for entry in data[section]]
    if "items" in data.get("defaults", ()):
        data["defaults"] = {**data["defaults"], "items": located(data["defaults"]["items"], name)}
    return Workload(data, name, measure=Measure())


def network_part(document: dict[str, Any], name: str) -> Draft:
    """The nodes and links of a checked document. With no list of nodes, the links imply them."""
    draft, defaults = Draft(), document.get("defaults", {}).get("links", {})
    section, index = "nodes", 0
    try:
        for index, node in enumerate(document.get("nodes", ())):  # noqa: B007
            draft.add_node(node["id"], label=node.get("label"), forward_only=node.get("forward_only", False))
        section = "links"
        for index, link in enumerate(document.get("links", ())):  # noqa: B007
            if "nodes" not in document:
                draft.imply_nodes(link["a"], link["b"])
            stated = {"origin": None, **defaults, **link}
            if "other_load" in stated:
                stated["load"] = tuple(stated.pop("other_load"))
            draft.add_link(**stated)
    except InputError as error:
        hint = " (list every node under nodes, where a bare name will do, or none)" * ("unknown node" in str(error))
        raise InputError(f"{name}: {section}[{index}]: {error}{hint}") from None
    return draft


def document_text(data: Mapping[str, Any], path: PathLike) -> str:
    """TOML or YAML where the name ends so, and otherwise JSON."""
    suffix = Path(path).suffix.lower()
    if suffix in (".yaml", ".yml"):
        import yaml

        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        return yaml.dump(data, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=1000)
    return toml_text(data) if suffix == ".toml" else json_text(data)


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario as TOML or YAML where the name ends so, and otherwise as JSON."""
    write_atomically(path, document_text(scenario_to_dict(scenario), path))
