"""The nodes and links of a Mininet network or a Topo, with the rates and delays that they were given."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from jcc_plugin.model import Link, Node, Scenario

HIGHEST_BW = 1000  # Mbit/s; Mininet logs an error for more, and shapes nothing
_TIME = re.compile(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)(?:([mun]?)s(?:ecs?)?|())(?:\s+[\d.].*|\s*)", re.IGNORECASE)
_PER_SECOND = {"": 1.0, "m": 1e3, "u": 1e6, "n": 1e9}
_NAMED_AT_MOST = 4
_DOWN = "a link that is down was left out"


@dataclass(frozen=True, slots=True)
class Shape:
    """What one end of a link was asked to do to the packets that leave it."""

    rate: float | None = None
    delay: float | None = None
    loss: float = 0.0


class Remarks:
    """Gathers what is said of many links into one sentence for each kind of remark."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, remark: str, subject: str) -> None:
        self._subjects.setdefault(remark, {})[subject] = None

    def sentences(self, limit: int | None = _NAMED_AT_MOST) -> list[str]:
        result = []
        for remark, subjects in self._subjects.items():
            named = list(subjects)[:limit]
            more = f" and {len(subjects) - len(named):,} more" if len(subjects) > len(named) else ""
            result.append(f"{remark}: {', '.join(named)}{more}")
        return result


def tc_seconds(text: str) -> float | None:
    """A time as tc reads it, where a bare number is microseconds; None if tc would refuse it."""
    match = _TIME.fullmatch(text)
    return float(match[1]) / _PER_SECOND["u" if match[2] is None else match[2].lower()] if match else None


def shape_of(params: Mapping[str, Any], remark: Callable[[str], None] = lambda _: None) -> Shape:
    """Read the `bw`, `delay` and `loss` of one interface."""
    bw, delay, loss = params.get("bw"), params.get("delay"), params.get("loss")
    rate = seconds = None
    if isinstance(bw, Real) and 0 < float(bw) <= HIGHEST_BW:
        rate = float(f"{float(bw) * 1e6:.15g}")
    elif bw is not None:
        remark(f"Mininet applies only a bw above 0 and up to {HIGHEST_BW} Mbit/s, so these links have no rate")
    if delay is not None:
        seconds = tc_seconds(str(delay))
        if seconds is None:
            remark("tc would refuse the delay of these links (it reads forms such as '5ms'), so they have none")
        elif seconds and not str(delay).strip()[-1].isalpha():
            remark("a delay with no unit was read as microseconds, though tc after 6.8 reads nanoseconds")
    return Shape(rate, seconds, loss / 100 if isinstance(loss, int | float) and 0 < loss < 100 else 0.0)


def members(net: Any) -> tuple[list[Any], list[Any]]:
    """A network's nodes and links, with those that a script made directly and joined to it."""
    from mininet.node import Controller

    nodes = dict.fromkeys([*net.hosts, *net.switches])
    attached = (intf.link for node in list(nodes) for intf in node.intfList() if intf.link)
    links = [
        link
        for link in dict.fromkeys([*net.links, *attached])
        if link.intf1 and link.intf2 and not any(isinstance(end.node, Controller) for end in (link.intf1, link.intf2))
    ]
    nodes.update(dict.fromkeys(end.node for link in links for end in (link.intf1, link.intf2)))
    return list(nodes), links


def is_switch(node: Any) -> bool:
    from mininet.node import Switch

    return isinstance(node, Switch)


def _is_down_now(intf: Any) -> bool:
    """Ask the node's shell, if it has one that is free."""
    node = intf.node
    if not getattr(node, "shell", None) or node.waiting:
        return False
    return bool(re.search(r"flags=\d+<(?!UP)", node.cmd("ifconfig", intf.name) or ""))


def read_net(net: Any, is_down: Callable[[Any], bool] = _is_down_now) -> tuple[Scenario, list[str]]:
    """The declared topology of a `Mininet`, and warnings about what it does not apply."""
    from mininet.link import TCIntf

    nodes, links = members(net)
    remarks = Remarks()
    ends = []
    for link in links:
        pair = (link.intf1, link.intf2)
        if any(map(is_down, pair)):
            remarks.add(_DOWN, " - ".join(str(end.node.name) for end in pair))
        else:
            ends.append([(str(end.node.name), end.params, isinstance(end, TCIntf)) for end in pair])
    return _topology([Node(str(node.name), forward_only=is_switch(node)) for node in nodes], ends, remarks)


def read_topo(topo: Any) -> tuple[Scenario, list[str]]:
    """The declared topology of a `Topo`, whose links are taken to be TCLinks unless they name another class."""
    from mininet.link import TCLink

    def ends(info: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any], bool]]:
        kind = info.get("cls")
        shaped = not isinstance(kind, type) or issubclass(kind, TCLink) or "intf" in info or "cls1" in info
        for side in "12":
            yield str(info[f"node{side}"]), {**(info.get(f"params{side}") or {}), **info}, shaped

    nodes = [Node(str(name), forward_only=bool(topo.isSwitch(name))) for name in (*topo.hosts(), *topo.switches())]
    return _topology(nodes, (list(ends(info)) for *_, info in topo.links(sort=True, withInfo=True)), Remarks())


def _topology(
    nodes: list[Node], links: Iterable[list[tuple[str, Mapping[str, Any], bool]]], remarks: Remarks
) -> tuple[Scenario, list[str]]:
    repeated = [name for name, count in Counter(node.id for node in nodes).items() if count > 1]
    for name in repeated:
        remarks.add("nodes that share a name are given as one, with its first link to each neighbour", name)
    kept: dict[frozenset[str], Link] = {}
    for ends in links:
        link = _link(ends, remarks)
        pair, name = frozenset((link.a, link.b)), f"{link.a} - {link.b}"
        if link.a == link.b:
            remarks.add("a link from a node to itself was left out", name)
        elif any(shaped and params.get("loss") == 100 for _, params, shaped in ends):
            remarks.add("a link that loses every packet was left out", name)
        elif pair not in kept:
            kept[pair] = link
        elif pair.isdisjoint(repeated):
            remarks.add("of parallel links, the first was kept", name)
    return Scenario(tuple({node.id: node for node in nodes}.values()), tuple(kept.values())), remarks.sentences()


def _link(ends: list[tuple[str, Mapping[str, Any], bool]], remarks: Remarks) -> Link:
    (a, *_), (b, *_) = ends

    def remark(text: str) -> None:
        remarks.add(text, f"{a} - {b}")

    if any(not shaped and shape_of(params) != Shape() for _, params, shaped in ends):
        remark("only a TCLink applies bw and delay (pass link=TCLink to Mininet), so these links have neither")
    there, back = (shape_of(params, remark) if shaped else Shape() for _, params, shaped in ends)
    if (there.rate is None) != (back.rate is None):
        remark("a rate that is set in one direction only is given for both")
    delay = there.delay
    if there.delay != back.delay:
        remark("a delay that differs by direction is given as the mean")
        delay = ((there.delay or 0.0) + (back.delay or 0.0)) / 2
    rate = there.rate or back.rate
    reverse_rate = back.rate if back.rate != rate else None
    return Link(a, b, rate, delay, reverse_rate, loss=max(there.loss, back.loss), kind="veth", origin="read")
