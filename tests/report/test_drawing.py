"""The network stays readable whatever its size and shape."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from jcc_plugin import Item, ItemPlan, Link, Node, Plan, Scenario, Status
from jcc_plugin.report.canvas import Canvas
from jcc_plugin.report.document import ERROR, SHARE, shown
from jcc_plugin.report.layout import lay_out
from jcc_plugin.report.network import network_section
from jcc_plugin.report.usage import planned_usage

SHAPES = {
    "pair": lambda: nx.path_graph(2),
    "chain": lambda: nx.path_graph(30),
    "star": lambda: nx.star_graph(60),
    "clique": lambda: nx.complete_graph(12),
    "islands": lambda: nx.disjoint_union_all([nx.cycle_graph(5), nx.path_graph(3), nx.empty_graph(2)]),
    "tree of 1,000": lambda: nx.full_rary_tree(3, 1000),
    "mesh of 1,000": lambda: nx.barabasi_albert_graph(1000, 2, seed=1),
    "tree of 4,000": lambda: nx.full_rary_tree(4, 4000),
}


def drawing(graph):
    """Every node that node 0 reaches sends it an item, and one in ten is cached on the way."""
    nodes = tuple(Node(f"node-{name}", cache=1e6) for name in graph)
    links = tuple(Link(f"node-{a}", f"node-{b}", 1e6, 1e-3) for a, b in graph.edges)
    paths = [tuple(f"node-{name}" for name in path) for path in nx.shortest_path(graph, 0).values()][1:]
    items = tuple(Item(f"k{n}", path[-1], path[0], 8e3, 10, path=path) for n, path in enumerate(paths))
    choices = [ItemPlan(f"k{n}", p, (1.0,) * len(p), None if n % 10 else p[len(p) // 2]) for n, p in enumerate(paths)]
    scenario = Scenario(nodes, links, items)
    chart = network_section(scenario, planned_usage(scenario, Plan(status=Status.FEASIBLE, items=choices))).blocks[0]
    chart.draw(canvas := Canvas())
    return chart, canvas


@pytest.mark.parametrize("shape", SHAPES)
def test_nodes_and_names_are_apart_and_on_the_page(shape):
    graph = SHAPES[shape]()
    chart, canvas = drawing(graph)
    [axes] = canvas.figure.axes
    points = np.array([(x, y) for _, x, y, _ in canvas.hints])
    assert len(points) == min(len(graph), 1500)
    assert ("Only the busiest 1,500 of 4,000" in chart.caption) == (len(graph) > 1500)
    assert all(axes.viewLim.contains(*point) for point in points)
    assert pdist(points).min() > (8 if len(graph) <= 80 else 0)
    boxes = [text.get_window_extent() for text in axes.texts]
    assert "node-0" in {text.get_text() for text in axes.texts}
    assert len(boxes) >= min(0.9 * len(graph), 15)
    assert not any(one.padded(-1).overlaps(other.padded(-1)) for one, other in combinations(boxes, 2))


def test_positions_are_kept_and_gaps_filled():
    graph = nx.cycle_graph("abcde")
    given = {"a": (0.0, 0.0), "b": (10.0, 0.0), "c": (10.0, 10.0), "d": (0.0, 10.0)}
    points, shape = lay_out(graph, given, "a")
    assert shape == "given"
    assert {name: points[name] for name in given} == given
    assert points["e"] == pytest.approx((0, 5), abs=0.5)


def test_positions_that_all_coincide_are_no_positions():
    assert lay_out(nx.cycle_graph("abcde"), dict.fromkeys("abcde", (0.0, 0.0)), "a")[1] == "free"


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(0.99996, SHARE, "99.996%"), (1.0, SHARE, "100.0%"), (-1e-9, ERROR, "0.00%"), (3e-15, "s", "0 s")],
)
def test_rounding_does_not_mislead(value, unit, text):
    assert shown(value, unit) == text
