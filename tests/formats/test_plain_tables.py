"""Tables that could pass for a list of links are read as what they are, or refused."""

import random

import networkx as nx
import numpy as np
import pytest

from jcc_plugin.formats import load_topology, load_workload, workload_tables
from jcc_plugin.formats.readers import edge_list


def ends(topology):
    return " ".join(f"{link.a}-{link.b}" for link in topology.links)


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("counts-first-line.txt", 4, "0-1 1-2 2-3"),
        ("trivial.tgf", 3, "1-2 2-3"),
        ("header-router.csv", 3, "a-b b-c"),
        ("two-sections.graph", 2, "p-q"),
        ("yed-group.graphml", 2, "n0::n0-n1"),
        ("comment.dot", 3, "a-b b-c"),
    ],
)
def test_files_from_the_field_are_read(name, nodes, links, data, file):
    topology = load_topology(file("unnamed", (data / "field" / name).read_bytes()))
    assert (len(topology.nodes), ends(topology)) == (nodes, links)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("sensor-table.csv", "looks like a table of nodes"),
        ("positions-xy.txt", "looks like a table of positions"),
        ("comment.ned", "an OMNeT++ NED file"),
        ("p4-topology.json", "a P4 tutorial's topology"),
    ],
)
def test_files_from_the_field_are_refused_by_name(name, cause, data, file, refusal):
    assert cause in refusal(load_topology, file("unnamed", (data / "field" / name).read_bytes()))


@pytest.mark.parametrize(
    ("text", "nodes", "links", "warning"),
    [
        ("5 2\n1 2\n2 3\n3 4\n", 5, "5-2 1-2 2-3 3-4", ""),
        ("4 3\n0 1\n1 2\n2 3\n", 4, "0-1 1-2 2-3", "--format csv"),
        ("4 2\n0 1\n1 2\n", 4, "0-1 1-2", "in 2 parts"),
        ("3 3\n0 1 5\n1 2 5\n2 0 5\n", 3, "0-1 1-2 2-0", "bare numbers"),
        ("2 3\na b 1Mbps\nb c 1Mbps\n", 3, "a-b b-c", ""),
        ("3\n0,1\n1,2\n", 3, "0-1 1-2", ""),
        ("3\n2\n1 2 7\n2 3 7\n", 3, "1-2 2-3", "bare numbers"),
        ("2\n0 1\n1 2\n2 3\n", 4, "0-1 1-2 2-3", "do not fit"),
        ("4\n1 2 3 4\n1 3 9\n3 2 9\nEND\n", 4, "1-3 3-2", "in 2 parts"),
        ("Our lab\n,P,Q,R\np,0,1,0\nq,1,0,1\nr,0,1,0\n", 3, "p-q q-r", ""),
        ("1 4 3\n2 3 1\n3 4 8\n1 2 1\n", 4, "1-4 2-3 3-4 1-2", "bare numbers"),
        ("2 1\n4 1\n3 2\n4 3\n", 4, "2-1 4-1 3-2 4-3", ""),
        ("nodes 3 links 2\n0 1\n1 2\n", 3, "0-1 1-2", ""),
        ("4 5\n0 1\n1 2\n2 3\n0 3\n", 6, "4-5 0-1 1-2 2-3 0-3", "--format counted"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", 3, "2-1 3-2", ""),
        ("a\nb\nc\nd\na b\nb c\n", 4, "a-b b-c", "list of nodes"),
        ("NODES\na 0 0\nb 1 1\nLINKS\na b\n", 2, "a-b", "list of nodes"),
        ("3\nx\ny\nz\n2\nx y\ny z\n", 3, "x-y y-z", "list of nodes"),
        ("1 New York\n2 Rome\n3 Oslo\n#\n1 2 fibre\n2 3\n", 3, "1-2 2-3", ""),
        ("1 2\n2 3\n3 1\n#\n1 3\n", 3, "1-2 2-3 3-1", "parallel"),
        ("0 1 2\n1 2\n2\n", 3, "0-1 0-2 1-2", ""),
        ("0 1 2\n1 2\n2 0\n", 3, "0-1 1-2 2-0", "--format adjlist"),
        ("Von;Nach\nBonn;Ulm\nUlm;Kiel\n", 3, "Bonn-Ulm Ulm-Kiel", "for a header"),
        ("left,right,cost\n1,2,5\n2,3,5\n", 3, "1-2 2-3", "for a header"),
        ("Router A,Router B\nRouter C,Router D\nRouter D,Router E\n", 5, None, "if it is a header"),
        ("p a\nq b\na b\nr s\nr p\n", 6, "p-a q-b a-b r-s r-p", ""),
        ("x y\ns1 x\ns2 y\n", 4, "x-y s1-x s2-y", ""),
        ("1.1 1.2\n1.2 2.1\n", 3, "1.1-1.2 1.2-2.1", ""),
        ("0 1 5\n1 2 3\n2 0 4\n", 3, "0-1 1-2 2-0", "bare numbers"),
        ("1 0 5\n2 0 3\n3 1 4\n4 1 4\n", 5, "1-0 2-0 3-1 4-1", "bare numbers"),
        ("0,1,1\n1,0,0\n1,0,0\n", 3, "0-1 0-2", ""),
        ("3\n0 1 0\n0 0 1\n0 0 0\n", 3, "0-1 1-2", "one direction"),
        (",a,b,c\na,,1,\nb,1,,x\nc,,x,\n", 3, "a-b b-c", ""),
        ("p q r\n0 4 inf\n4 0 2\ninf 2 0\n", 3, "p-q q-r", "--units"),
        ("p 0 4 999\nq 4 0 2\nr 999 2 0\n", 3, "p-q q-r", "999 to mean no link"),
        ("0 7 2 3\n7 0 4 5\n2 4 0 6\n3 5 6 0\n", 4, None, "every pair"),
    ],
)
def test_what_a_table_holds(text, nodes, links, warning, file, said):
    topology = load_topology(file("net", text))
    assert (len(topology.nodes), links and ends(topology)) == (nodes, links)
    assert warning in said() if warning else not said()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 21 23\n2 24 20\n3 19 19\n", "a table of positions"),
        ("a 1 2\nb 3 4\n", "a table of positions"),
        ("0 0\n0 1\n1 0\n1 1\n", "a table of positions"),
        ("120 44\n310 78\n95 230\n400 12\n", "a table of positions"),
        ("3\n1.5 2\n4 4\n9 1\n", "a table of positions"),
        ("id,x,y\n1,2,3\n2,3,1\n", "a table of positions"),
        ("connect 0 1\nconnect 1 2\n", "holds words, and the other numbers"),
        (",p,r,q\np,0,1,0\nq,1,0,1\nr,0,1,0\n", "in the same order"),
        ("Ann,Oslo\nBo,Rome\nCy,Bern\n", "separate networks"),
        ("Sensor,Room,Speed,Delay\ns1,hall,1Mbps,1ms\ns2,attic,1Mbps,1ms\n", "name no two ends"),
        ("id,src,dst,size,requests\nv,a,b,1kB,3\n", "a table of items"),
        ("4 5\n0 1 7\n0 2 7\n1 3 7\n", "cut short"),
        ("4 4\n2 3\n1 3\n1 2 4\n3\n", "METIS"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "a Pajek network"),
        ("c small\np edge 2 1\ne 1 2\n", "a DIMACS graph"),
        ("set ns [new Simulator]\n", "an ns-2 script"),
        ("h1 h1-eth0:s1-eth1\nh2 h2-eth0:s1-eth2\n", "Mininet's `net`"),
        ("<gexf><graph/></gexf>", "a GEXF graph"),
        ("<!DOCTYPE html><html></html>", "a web page"),
        ("name: lab\ntopology:\n  nodes: {}\n", "a containerlab topology"),
        (b"\x80\x04\x95", "a Python pickle"),
    ],
)
def test_what_is_no_list_of_links(text, cause, file, refusal):
    assert cause in refusal(load_topology, file("net", text))


def test_the_option_settles_it(data, file):
    assert ends(load_topology(data / "field/counts-first-line.txt", format="csv")) == "4-3 0-1 1-2 2-3"
    assert len(load_topology(data / "field/header-router.csv", format="csv").links) == 3
    assert len(load_topology(file("net", "Ann,Oslo\nBo,Rome\nCy,Bern\n"), format="csv").links) == 3
    assert ends(load_topology(file("net", "0 1 2\n1 2\n2 0\n"), format="adjlist")) == "0-1 0-2 1-2"


@pytest.mark.parametrize("seed", range(30))
def test_a_connected_network_comes_back_however_it_is_listed(seed, file, tmp_path):
    seeded = random.Random(seed)
    graph = nx.barabasi_albert_graph(seeded.randint(8, 40), seeded.randint(1, 3), seed)
    links = [seeded.sample(link, 2) for link in seeded.sample(list(graph.edges), len(graph.edges))]
    counts = f"{len(graph)} {len(links)}\n"
    plain = "".join(f"{a} {b}\n" for a, b in links)
    weighted = "".join(f"{a} {b} {seeded.randint(1, 9)}\n" for a, b in links)
    np.savetxt(tmp_path / "matrix", nx.to_numpy_array(graph, nodelist=sorted(graph)))
    listed = "\n".join(nx.generate_adjlist(graph))
    for text in (plain, weighted, counts + plain, counts + weighted, (tmp_path / "matrix").read_text(), listed):
        found = load_topology(file("net", text))
        assert {frozenset((int(k.a), int(k.b))) for k in found.links} == set(map(frozenset, links)), text


def test_a_matrix_gives_rates_each_way(file):
    link = load_topology(file("m.csv", "0,10,0\n20,0,5\n0,5,0\n"), units="Mbps").links[0]
    assert (link.rate, link.reverse_rate) == (1e7, 2e7)


def test_repetita_has_its_own_units(data):
    link = load_topology(data / "field/two-sections.graph").links[0]
    assert (link.rate, link.delay) == (1e9, 500e-6)


@pytest.mark.parametrize("counts", ["4 1 2", "4 8 0 1 2 H100"])
def test_hpcc_reads_as_many_links_as_it_counts(counts, file, said, refusal):
    text = f"{counts}\n0\n0 1 100Gbps 0.001ms 0\n0 2 25Gb/s 1000ns 0.01\n"
    topology = load_topology(file("t.txt", text + "0 3 1Gbps 1ms 0\n\nThe first line has the counts.\n"))
    assert [(k.rate, k.delay, k.loss) for k in topology.links] == [(1e11, 1e-6, 0), (25e9, 1e-6, 0.01)]
    assert [node.forward_only for node in topology.nodes] == [True, False, False, False]
    assert "left out 1 link beyond" in said()
    assert "cut short" in refusal(load_topology, file("t.txt", text.rpartition("0 2")[0]))


def test_a_long_table_is_refused_before_its_rows_are_read(file, refusal, monkeypatch):
    monkeypatch.setattr(workload_tables, "MAX_ITEMS", 10)
    monkeypatch.setattr(edge_list, "MAX_LINKS", 10)
    items = file("i.csv", "id,size,requests\n" + '"a",no size,1\n' * 100)
    assert refusal(load_workload, items) == f"{items}: more than the limit of 10 items"
    links = file("l.csv", "from,to,rate\n" + ' "a",b,no rate\n' * 100)
    assert refusal(load_topology, links) == f"{links}: more than the limit of 10 links"
