"""Rates and delays with no unit."""

import networkx as nx
import pytest

from jcc_plugin.formats import load_topology

SNDLIB = (
    "?SNDlib native format; type: network\nNODES (\nx ( 1 1 )\ny ( 2 2 )\n)\nLINKS (\nL ( x y ) 10.00 0 0 0 ( )\n)\n"
)
SNDLIB_XML = """<network><node id="x"/><node id="y"/><link id="L"><source>x</source><target>y</target>
<preInstalledModule><capacity>10.0</capacity></preInstalledModule></link></network>"""
GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 bandwidth 10 LinkDelay 5 ] ]"


def figures(path, **options):
    link = load_topology(path, **options).links[0]
    return link.rate, link.delay


@pytest.mark.parametrize(
    ("text", "alone", "warning", "with_units"),
    [
        (GML, (None, None), "left out; say which, as in --units ms", (1e4, 5e-6)),
        ("from,to,bandwidth,latency\nx,y,10,5\n", (None, None), "as in --units Mbps", (1e4, 5e-6)),
        ("from,to,bandwidth,latency\nx,y,1e7,0.5\n", (1e7, 0.5), "'latency': read as s", (1e10, 5e-7)),
        ("from,to,capacity\nx,y,10000\n", (None, None), "as in --units Mbps", (1e7, None)),
        ("from,to,rate,delay\nx,y,10,5\n", (10, 5), "'delay': read as s", (1e4, 5e-6)),
        ("x y 10 5\ny z 10 5\n", (None, None), "give their units in order", (1e4, 5e-6)),
        ("x y {'bw': 10, 'delay': np.int64(5)}\n", (1e7, 5), "as in Mininet", (1e4, 5e-6)),
        ("[nodes]\nx: _\ny: _\n[links]\nx:y bw=10 delay=5\n", (1e7, None), "as in --units us", (1e4, 5e-6)),
        ("router\nx\ny\nlink\nx y 10 1 5\n", (10, 5), "delay: read as s, as in ndnSIM", (1e4, 5e-6)),
        ("Nodes: (2)\n0 1 1\n1 2 2\nEdges: (1)\n0 0 1 9 5 10\n", (1e7, 0.005), "", (1e4, 5e-6)),
        (SNDLIB, (None, None), "", (1e4, None)),
        (SNDLIB_XML, (None, None), "", (1e4, None)),
    ],
)
def test_the_format_or_the_user_gives_the_unit(text, alone, warning, with_units, file, said):
    path = file("net", text)
    assert figures(path) == alone
    assert warning in said()
    assert figures(path, units="kbps,us") == with_units


def test_one_unlikely_number_casts_doubt_on_its_whole_column_but_not_on_stated_units(file):
    graph = nx.Graph([(1, 2, {"latency": 0.5}), (2, 3, {"latency": 3}), (3, 4, {"latency": "2ms"})])
    for network in (graph, file("e.csv", "from,to,latency\n1,2,0.5\n2,3,3\n3,4,2ms\n")):
        assert [link.delay for link in load_topology(network).links] == [None, None, 0.002]


def test_units_never_override_the_file(data, said, refusal):
    assert figures(data / "edges.csv", units="kbps") == (1e7, 0.002)
    assert "--units kbps changes nothing" in said()
    assert "--units is for topology files" in refusal(load_topology, data / "scenario.json", units="ms")
    assert "--units: 'mbps' is not a clear unit" in refusal(load_topology, data / "edges.csv", units="mbps")
    assert "two units for the delay" in refusal(load_topology, data / "edges.csv", units="ms,us")


def test_a_length_gives_a_delay_only_with_its_unit(file):
    for heading, delay in (("Distance (km)", 0.002), ("length_m", 2e-6), ("length", 1)):
        assert figures(file("e.csv", f"from,to,{heading}\nx,y,400\n"), delay=1) == (None, delay)
        assert figures(nx.Graph([(1, 2, {heading: 400})]), delay=1) == (None, delay)
