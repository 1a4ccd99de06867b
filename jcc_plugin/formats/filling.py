"""Supplying the rates and delays that a topology leaves out, and saying so."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from jcc_plugin.demand import Workload
from jcc_plugin.demand.names import quoted
from jcc_plugin.demand.sample import commonest_rate
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, TIME
from jcc_plugin.model import Link, Scenario
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted, format_quantity


@dataclass(frozen=True)
class StandIn:
    value: float
    given_by: str


def stand_in(key: str, option: float | str | None, workload: Workload | None) -> StandIn | None:
    """The `rate` or `delay` for links that have none: the option's, else the workload's default."""
    if option is not None:
        return StandIn((RATE if key == "rate" else TIME).read_in(f"--{key}", option), f"--{key}")
    if workload is not None and key in workload.defaults("links"):
        return StandIn(workload.defaults("links")[key], workload.name)
    return None


def fill_links(
    topology: Scenario,
    name: str,
    rate: StandIn | None,
    delay: StandIn | None,
    by_distance: Callable[[Link], float | None] | None = None,
) -> Scenario:
    """Fill what can be filled: a delay from distance where that is known, else from its stand-in."""
    filled: Counter[str] = Counter()
    links = []
    for link in topology.links:
        new_rate, new_delay, origin = link.rate, link.delay, None
        if new_delay is None and by_distance and (new_delay := by_distance(link)) is not None:
            filled["distance"] += 1
            origin = "coordinates"
        if new_delay is None and delay:
            filled["delay"] += 1
            new_delay, origin = delay.value, "option"
        if new_rate is None and rate:
            filled["rate"] += 1
            new_rate, origin = rate.value, "option"
        links.append(replace(link, rate=new_rate, delay=new_delay, origin=origin) if origin else link)
    total = counted(len(links), "link")
    if filled["distance"]:
        log.warning(f"{name}: filled the delay of {filled['distance']:,} of {total} from coordinates, at 200 km per ms")
    for key, unit, source in (("rate", "bit/s", rate), ("delay", "s", delay)):
        if source and filled[key]:
            value = format_quantity(source.value, unit)
            log.warning(f"{name}: filled the {key} of {filled[key]:,} of {total} with {value}, from {source.given_by}")
    return replace(topology, links=tuple(links)) if filled else topology


def require_complete(scenario: Scenario, name: str, keys: tuple[str, ...] = ("rate", "delay")) -> None:
    """Refuse a scenario with a link that lacks its `rate` or `delay`, and say how to close it."""
    usual = commonest_rate(scenario)
    examples = {
        "rate": format_quantity(usual or 100e6, "bit/s").replace(" ", "").replace("bit/s", "bps"),
        "delay": "1ms",
    }
    gaps, options = [], []
    for key in keys:
        if lacking := [link for link in scenario.links if getattr(link, key) is None]:
            ends = f"{quoted(lacking[0].a)} - {quoted(lacking[0].b)}"
            gaps.append(f"no {key} for {len(lacking):,} of {counted(len(scenario.links), 'link')} (first: {ends})")
            options.append(f"--{key} {examples[key]}")
    if gaps:
        raise InputError(
            f"{name}: {', and '.join(gaps)}; say what to use, as in {' '.join(options)}, "
            "or under defaults.links in the scenario or workload"
        )
