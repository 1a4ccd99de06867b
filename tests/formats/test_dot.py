import networkx as nx
import pytest

from jcc_plugin.formats import load_topology

DRAWING = """/* the lab */ strict graph "lab 1" {
  rankdir=LR; node [shape=box]
  a:eth0 -- "b:1":"eth 1" -- c [bandwidth=10Mbps; delay="2 ms"]
  subgraph cluster_0 { edge [label="1 Gbps"]; c -- {d e} }
  e -- f  // no label here
  a -- f [style=invis]; spacer [style=invis]
  "c" [label="Core\\nrouter", pos="1,2!"]; lone
}"""


def test_chains_ports_defaults_and_subgraphs(file, said):
    topology = load_topology(file("net", DRAWING))
    assert [node.id for node in topology.nodes] == ["a", "b:1", "c", "d", "e", "f", "lone"]
    assert [(k.a, k.b, k.rate, k.delay) for k in topology.links] == [
        ("a", "b:1", 1e7, 0.002),
        ("b:1", "c", 1e7, 0.002),
        ("c", "d", 1e9, None),
        ("c", "e", 1e9, None),
        ("e", "f", None, None),
    ]
    assert (topology.nodes[2].label, topology.nodes[2].position) == ("Core router", (1, 2))
    assert "dropped 1 link: an invisible one" in said()


def test_what_networkx_writes(tmp_path):
    graph = nx.DiGraph([("Köln", "x y", {"rate": "1Mbps"}), ("x y", "Köln", {"rate": "2Mbps"})])
    (tmp_path / "net").write_text(nx.nx_pydot.to_pydot(graph).to_string(), encoding="utf-8")
    assert load_topology(tmp_path / "net") == load_topology(graph)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph {\na -- b\nb -- ;\n}", "line 3: column"),
        ("graph { a -- b", "cut short"),
        ("graph { a -- b } graph { c }", "there are 2"),
        ("graph " + "{" * 99 + "}" * 99, "nested deeper"),
        ("graph { a -- b [delay=soon] }", "edge a - b: delay:"),
    ],
)
def test_a_mistake_has_its_place(text, cause, file, refusal):
    assert cause in refusal(load_topology, file("net", text))
