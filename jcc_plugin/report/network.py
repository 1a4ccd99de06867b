"""The section on the network: its drawing, its nodes and its links."""

from __future__ import annotations

from jcc_plugin.model import Scenario
from jcc_plugin.report.document import NUMBER, SHARE, TEXT, Cell, Chart, Section, Table, ratio
from jcc_plugin.report.network_chart import UNCROWDED, NetworkDrawing, visible_graph
from jcc_plugin.report.usage import Ends, Usage, unit_of


def network_section(scenario: Scenario, usage: Usage, last: Usage | None = None) -> Section:
    """`last` is that of a run's last period, to be drawn as well."""
    if not scenario.nodes:
        return Section("Network", ())
    later = [_chart("network-last", scenario, last)] if last else []
    return Section(
        "Network", (_chart("network", scenario, usage), _nodes(scenario, usage), _links(scenario, usage), *later)
    )


def _chart(name: str, scenario: Scenario, usage: Usage) -> Chart:
    graph = visible_graph(scenario, usage)
    if usage.period:
        caption = f"As measured in period {usage.period.number}, with headers and requests."
        caption += " The data with no plan is that of period 0." * (usage.period.number > 1)
    else:
        caption = "As planned for one period, not measured."
    width = "the square root of its bytes" if len(graph) > UNCROWDED else "its bytes"
    caption += f" A link's width is in proportion to {width}. A larger circle is a larger cache."
    if len(graph) < len(scenario.nodes):
        caption += f" Only the busiest {len(graph):,} of {len(scenario.nodes):,} nodes are drawn."
    return Chart(name, caption, lambda canvas: NetworkDrawing(canvas, scenario, usage, graph).draw())


def _nodes(scenario: Scenario, usage: Usage) -> Table:
    columns = {"Node": TEXT, "Label": TEXT, "Cache": "B", "Cached": "B", "Full": SHARE}
    units = f"{unit_of(scenario).capitalize()}s"
    columns |= {f"{units} cached": NUMBER, f"{units} compressed": NUMBER, "Hits": NUMBER, "Energy": "J"}
    seen = {node.id: node for node in usage.period.nodes} if usage.period else {}
    rows: list[list[Cell]] = [
        [
            node.id,
            node.label,
            node.cache / 8,
            usage.held(node.id),
            ratio(8 * usage.held(node.id), node.cache),
            len(usage.cached.get(node.id, ())),
            usage.compressed[node.id],
            *((seen[node.id].hits, seen[node.id].energy.total) if node.id in seen else (None, None)),
        ]
        for node in sorted(scenario.nodes, key=lambda node: (-usage.held(node.id), -usage.compressed[node.id]))
    ]
    return Table("nodes", "Nodes, those that cache most first", columns, rows, folded=True).without_empty_columns()


def _links(scenario: Scenario, usage: Usage) -> Table:
    columns = {"From": TEXT, "To": TEXT, "Kind": TEXT, "Rate": "bit/s", "Delay": "s"}
    columns |= {"With no plan": "B", "Under the plan": "B", "Other traffic": "B", "Utilisation": SHARE}
    foreign: dict[Ends, int] = {}
    busy: dict[Ends, float] = {}
    for load in usage.period.links if usage.period else ():
        ends = frozenset((load.sender, load.receiver))
        foreign[ends], busy[ends] = foreign.get(ends, 0) + load.foreign_bytes, max(busy.get(ends, 0), load.utilisation)
    links = {frozenset((link.a, link.b)): link for link in scenario.links}
    rows: list[list[Cell]] = [
        [
            *(link.a, link.b, link.kind, link.rate, link.delay),
            *(usage.baseline.get(ends, 0), usage.carried.get(ends, 0), foreign.get(ends), busy.get(ends)),
        ]
        for ends, link in sorted(links.items(), key=lambda pair: -usage.carried.get(pair[0], 0))
    ]
    note = "Bytes are those of both directions." + " Utilisation is that of the busier one." * bool(busy)
    return Table("links", "Links, the busiest first", columns, rows, note, folded=True).without_empty_columns()
