"""Warnings about scenarios that are valid, but probably not what their authors meant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from jcc_plugin.demand.names import quoted
from jcc_plugin.formats.readers.bare_numbers import is_likely
from jcc_plugin.model import Item, Node, Scenario
from jcc_plugin.text.progress import log


def warn_of_idle_settings(scenario: Scenario, name: str) -> None:
    costs = scenario.cache_power or any(node.rx or node.tx or node.compress or node.power for node in scenario.nodes)
    if scenario.energy_budget is not None and not costs:
        log.warning(
            "%s: there is an energy budget, but nothing costs energy: set rx, tx, compress or cache_power", name
        )
    if scenario.measured:
        warn_of_unusable_versions(scenario, name)
    elif not any(node.capable for node in scenario.nodes):
        where = " under defaults.nodes, or in a --node-table"
        log.warning(
            "%s: no node can cache or compress, so nothing can be gained: set cache or min_ratio%s", name, where
        )


def warn_of_unusable_versions(scenario: Scenario, name: str) -> None:
    """Each cause is told once, of the first item that has it."""
    encoders = [node for node in scenario.nodes if node.least_encoded < 1]
    causes: dict[str, list[str]] = {}
    for item in scenario.items:
        if item.measured or item.data:
            for kind, cause in islice(_obstacles(item, encoders), 1):
                causes.setdefault(kind, []).append(f"item {quoted(item.id)}: {cause}")
    for first, *others in causes.values():
        log.warning("%s: %s%s", name, first, f" (and so for {len(others):,} more)" * bool(others))


def _obstacles(item: Item, encoders: list[Node]) -> Iterator[tuple[str, str]]:
    within = [version for version in item.measured if version.meets(item.max_error, item.min_psnr)]
    if not item.measured:
        yield "data", "no codec makes its data smaller, so it is sent unencoded"
    elif not within:
        limits = {"max_error": item.max_error, "min_psnr": item.min_psnr}
        asked = " and ".join(f"{key} = {limit:g}" for key, limit in limits.items() if limit is not None)
        best = min(item.measured, key=lambda version: (version.error, -version.sure_psnr))
        psnr = "no PSNR" if best.psnr is None else f"{best.psnr:.3g} dB"
        closest = f"{best.codec}, with an error of {best.error:g}" + f" and {psnr}" * (item.min_psnr is not None)
        yield "limit", f"no version meets {asked}, so it is sent unencoded; the closest is {closest}"
    elif not encoders:
        yield "nodes", "no node can encode, so it is sent unencoded: set encodes = true on the nodes that can"
    elif (least := min(node.least_encoded for node in encoders)) > within[-1].fraction:
        yield (
            "ratio",
            (
                f"its smallest version within the limit is {within[-1].fraction:.3g} of its size, and no node's "
                f"min_ratio is under {least:g}: set encodes = true on the nodes that can make any version"
            ),
        )


def warn_of_unlikely_links(scenario: Scenario, name: str) -> None:
    """A forgotten unit is no error, since bare numbers have a meaning."""
    for key, unit, meant in (("rate", "bit/s", "Mbps"), ("delay", "s", "ms")):
        for link in scenario.links:
            if not is_likely(key, value := getattr(link, key)):
                ends = f"{quoted(link.a)} - {quoted(link.b)}"
                log.warning(
                    f'{name}: the {key} of {ends} is {value:g} {unit}; if you meant "{value:g}{meant}", write that'
                )
                break
