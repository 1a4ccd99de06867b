import random
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from jcc_plugin.errors import InputError
from jcc_plugin.model import Item, Link, Node, Scenario, Wire
from jcc_plugin.model.latency import link_terms
from jcc_plugin.model.routing import candidate_paths


def scenario_of(links, items, **fields):
    names = dict.fromkeys(name for link in links for name in (link.a, link.b))
    return Scenario(tuple(map(Node, names)), tuple(links), tuple(items), **fields)


def seconds(scenario, item, path):
    fixed, per_bit = link_terms(scenario, item, path)
    return sum(fixed) + item.size * sum(per_bit)


@pytest.mark.parametrize("seed", range(40))
def test_paths_are_the_fastest_of_all_simple_paths(seed):
    rng = random.Random(seed)
    nodes = rng.randint(2, 9)
    graph = nx.Graph((rng.randrange(i), i) for i in range(1, nodes))
    graph.add_edges_from(rng.sample(range(nodes), 2) for _ in range(rng.randint(0, 6)))
    graph = nx.relabel_nodes(graph, str)
    rates = [1e5, 1e6, 1e7]
    links = [
        Link(a, b, rng.choice(rates), rng.choice([0, 1e-3, 0.01, 0.05]), rng.choice(rates)) for a, b in graph.edges
    ]
    few, all_nodes = list(graph)[:2], list(graph)
    sources, sinks = (few, all_nodes) if seed % 2 else (all_nodes, few)
    sizes = [0.0, *(10 ** rng.uniform(1, 6) for _ in range(30))]
    items = [Item(f"k{k}", rng.choice(sources), rng.choice(sinks), size, 1) for k, size in enumerate(sizes)]
    scenario = scenario_of(links, items, model="paper" if seed % 5 == 0 else "network")
    for item, (first,), paths in zip(items, candidate_paths(scenario), candidate_paths(scenario, 4), strict=True):
        every = {tuple(path) for path in nx.all_simple_paths(graph, item.sink, item.source)} or {(item.sink,)}
        assert paths[0] == first
        assert len(set(paths)) == len(paths)
        assert set(paths) <= every
        expected = sorted(seconds(scenario, item, path) for path in every)[:4]
        assert [seconds(scenario, item, path) for path in paths] == pytest.approx(expected, rel=1e-9)


TRIANGLE = [Link("s", "t", 1e4, 0.001), Link("s", "m", 1e8, 0.02), Link("m", "t", 1e8, 0.02)]
DIRECT, DETOUR = ("s", "t"), ("s", "m", "t")


def test_size_decides_between_low_delay_and_high_rate():
    scenario = scenario_of(TRIANGLE, [Item("small", "t", "s", 10, 1), Item("large", "t", "s", 1e6, 1)])
    assert candidate_paths(scenario) == [(DIRECT,), (DETOUR,)]


def test_a_named_path_stands_alone_and_a_simulators_route_comes_first():
    items = [Item("named", "t", "s", 10, 1, path=DETOUR), Item("routed", "t", "s", 10, 1)]
    scenario = scenario_of(TRIANGLE, items, routes={("s", "t"): DETOUR})
    assert candidate_paths(scenario) == [(DETOUR,), (DETOUR,)]
    assert candidate_paths(scenario, 3) == [(DETOUR,), (DETOUR, DIRECT)]


@pytest.mark.parametrize(
    ("request_seconds", "data_rate", "expected"), [(0.001, 1e6, DIRECT), (1.0, 1e6, DETOUR), (0.001, 10, DETOUR)]
)
def test_wires_count_the_request_out_and_the_data_back(request_seconds, data_rate, expected):
    wire = Wire(rate=1e6, delay=0.001, payload=1400, overhead=30, request=0.001)
    links = [replace(link, wires=(wire, wire)) for link in TRIANGLE]
    out, back = replace(wire, request=request_seconds, rate=1), replace(wire, rate=data_rate, request=9)
    links[0] = replace(links[0], wires=(out, back))
    assert candidate_paths(scenario_of(links, [Item("k", "t", "s", 1000, 1)])) == [(expected,)]


def test_ties_on_a_grid_do_not_depend_on_the_units():
    def paths(scale):
        links = [Link(str(a), str(b), 3e6 / scale, 0.0007 * scale) for a, b in nx.grid_2d_graph(12, 12).edges]
        items = [Item(f"k{k}", str((11, k)), str((0, 0)), 1000 + k, 1) for k in range(12)]
        return candidate_paths(scenario_of(links, items))

    assert paths(1) == paths(1e9) == paths(1e-9)
    assert [len(path) for (path,) in paths(1)] == list(range(12, 24))


@pytest.mark.parametrize("islands", [("ab", "xy"), ("abca", "xy"), ("abca", "xyzx")])
def test_an_unreachable_source_is_named(islands):
    links = [Link(a, b, 1e6, 0) for island in islands for a, b in pairwise(island)]
    with pytest.raises(InputError, match="item k: its source, x, cannot be reached from its sink, a"):
        candidate_paths(scenario_of(links, [Item("k", "x", "a", 1, 1)]))


def test_a_tree_needs_no_graph_library():
    code = (
        "import sys; from jcc_plugin.generate import paper_tree; from jcc_plugin.model.routing import candidate_paths;"
        "candidate_paths(paper_tree(63), 3); print(sorted({'scipy', 'networkx'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
