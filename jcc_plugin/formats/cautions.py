"""Warnings about scenarios that are valid, but probably not what their authors meant."""

from __future__ import annotations

from jcc_plugin.demand.names import quoted
from jcc_plugin.formats.readers.bare_numbers import is_likely
from jcc_plugin.model import Scenario
from jcc_plugin.text.progress import log


def warn_of_idle_settings(scenario: Scenario, name: str) -> None:
    costs = scenario.cache_power or any(node.rx or node.tx or node.compress for node in scenario.nodes)
    if scenario.energy_budget is not None and not costs:
        log.warning(
            "%s: there is an energy budget, but nothing costs energy: set rx, tx, compress or cache_power", name
        )
    if not any(node.capable for node in scenario.nodes):
        where = " under defaults.nodes, or in a --node-table"
        log.warning(
            "%s: no node can cache or compress, so nothing can be gained: set cache or min_ratio%s", name, where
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
