"""A scenario's radios in ns-3: their part of the network file, and the program that can build them."""

from __future__ import annotations

from pathlib import Path

from jcc_ns3.build import NATIVE, Builder
from jcc_ns3.cache import Step
from jcc_plugin.errors import InputError, SimulatorError
from jcc_plugin.model import Link, Scenario
from jcc_plugin.model.radios import RADIOS, is_radio
from jcc_plugin.text.progress import log

_MODULES = {
    "lr-wpan": ("mobility", "propagation", "spectrum", "lr-wpan", "sixlowpan"),
    "wifi": ("mobility", "propagation", "wifi"),
}
_MOST_ON_A_CHANNEL = 65_000  # addresses have 16 bits


def scenario_program(builder: Builder, scenario: Scenario) -> Step:
    """The program that builds this scenario, with the kinds of radio that it has and no others."""
    kinds = sorted({str(link.kind) for link in scenario.links if is_radio(link)})
    if not kinds:
        return builder.scenario_program
    modules = list(dict.fromkeys(module for kind in kinds for module in _MODULES[kind]))
    if lacking := " ".join(module for module in modules if module not in builder.ns3.libraries):
        raise SimulatorError(
            f"{builder.ns3} lacks modules that these radios need. Enable them, then run ./ns3 build {lacking}"
        )
    return builder.program([NATIVE / "jcc-scenario.cc", *map(_source, kinds)], modules)


def unbuildable_sources(builder: Builder) -> set[Path]:
    """Those of the radios whose modules this ns-3 lacks."""
    return {_source(kind) for kind, modules in _MODULES.items() if not builder.ns3.libraries.keys() >= set(modules)}


def _source(kind: str) -> Path:
    return NATIVE / f"jcc-radios-{kind}.cc"


def channel_lines(scenario: Scenario, numbers: dict[str, int]) -> list[str]:
    """For each channel: its kind; its nodes, each with its position; the pairs of them that hear each other."""
    channels: dict[tuple[str, str | None], list[Link]] = {}
    for link in filter(is_radio, scenario.links):
        channels.setdefault((str(link.kind), link.medium), []).append(link)
    lines = []
    for (kind, _), links in channels.items():
        _warn_of_unused_figures(kind, links)
        members = sorted({end for link in links for end in (link.a, link.b)}, key=numbers.__getitem__)
        if len(members) > _MOST_ON_A_CHANNEL:
            raise InputError(f"a channel has {len(members):,} radios, and ns-3 gets at most {_MOST_ON_A_CHANNEL:,}")
        places = {name: place for place, name in enumerate(members)}
        lines.append(f"{kind} {len(members)} {len(links)}")
        for name in members:
            x, y = scenario.node_by_id[name].position or (0, 0)
            lines.append(f"{numbers[name]} {float(x)!r} {float(y)!r}")
        lines += (f"{places[link.a]} {places[link.b]}" for link in links)
    return lines


def _warn_of_unused_figures(kind: str, links: list[Link]) -> None:
    usual = (RADIOS[kind].rate, RADIOS[kind].delay, None, 0.0, None)
    if edited := next((k for k in links if (k.rate, k.delay, k.reverse_rate, k.loss, k.mtu) != usual), None):
        log.warning(
            "%s radios run at their own pace in ns-3, whatever rate, delay, loss or MTU a link such as %s - %s states",
            *(kind, edited.a, edited.b),
        )
