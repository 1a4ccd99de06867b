import json

import networkx as nx
import pytest

from benchmarks.reading import WRITERS, random_network, write
from jcc_plugin.formats import load_scenario, load_topology, workload_from_dict

WITH_RATES = {"zoo.graphml", "zoo.gml", "node-link.json", "ndnsim.txt", "minindn.conf", "net.brite", "fnss.xml"}
WITH_RATES |= {"miniedit.mn", "edges.csv"}
DEMAND = workload_from_dict({"demand": {"requests": 10, "size": 800}, "defaults": {"nodes": {"cache": 800}}})


def links(topology):
    return {f"{link.a}-{link.b}": (link.rate, link.delay) for link in topology.links}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("seed", range(3))
def test_each_format_is_told_by_content_and_gives_back_the_network(name, seed, tmp_path):
    network = random_network(5 + 20 * seed, seed)
    path = write(network, tmp_path / name)
    topology = load_topology(path if name == "latencies.intra" else path.rename(tmp_path / "unnamed"))
    assert (len(topology.nodes), len(topology.links)) == (len(network.nodes), len(network.links))
    for a, b, rate, delay in network.links:
        link = topology.link_by_ends[str(a), str(b)]
        assert link.rate == (rate * 1e6 if name in WITH_RATES else None)
        assert link.delay == (pytest.approx(delay / 1000) if name in {*WITH_RATES, "latencies.intra"} else None)


@pytest.mark.parametrize(
    "name", sorted(WRITERS.keys() - {"latencies.intra", "edges.csv", "orbis.txt", "ndnsim.txt", "minindn.conf"})
)
def test_a_file_cut_short_is_refused(name, tmp_path, refusal):
    text = write(random_network(20), path := tmp_path / name).read_text()
    for share in (0.3, 0.5, 0.9):
        path.write_text(text[: int(len(text) * share)])
        assert refusal(load_topology, path).startswith(f"{path}: ")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("router\na\nb\nlink\na b 10Mb", "line 5: bandwidth: the unit 'Mb' does not fit"),
        ("router\na\nb\nlink\na c 1Mbps 1 1ms", "line 5: unknown node 'c'"),
        ("router\na\nb\nlink\na b 1Mbps 10ms", "where the metric belongs"),
        ("router\na\na\nlink\n", "line 3: the node 'a' is repeated"),
        ("router\na\nb\n", "cut short"),
        ("[nodes]\na: _\nb: _\n[links]\na:b dealy=1ms", "line 5: unknown option 'dealy'; did you mean 'delay'?"),
        ("[nodes]\na: _\nb: _\n[links]\na:b bw=-1", "line 5: bw: must be above 0"),
        ("[nodes]\na: _\nb: _\n[links]\na:b del", "line 5: 'del' is not an option"),
        ("1 2\n2 3\n3", "line 3: a link is written as two nodes"),
        ("a,b,rate\nx,y,NaN", "line 2: rate: 'NaN' is not a rate"),
        ("a,b,dealy\nx,y,1ms", "line 1: unknown column 'dealy'; did you mean 'delay'?"),
        ("a,b,rate\nx,y,1,5Mbps", "line 2: 4 cells, under 3 headings"),
        ("a;b;rate\nx;y;1.500", "line 2: rate: '1.500' is unclear"),
        ('<graphml><graph>\n<node id="a"/>\n<edge source="a" target="b"/></graph></graphml>', "line 3: unknown node"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: the node '1' is repeated"),
        ("graph [ node [ id 1 ]\nedge [ source 1 target 1 delay -2 ] ]", "line 2: delay: must not be negative"),
        ('{"directed": false, "nodes": [{"id": 1}], "links": [{"source": 1}]}', "links[0]: target: missing"),
        ("x y {'rate': 1e6}\ny z {'rate': ", "line 2: a link is written as"),
        ("source,target\n", "line 1: there are no rows under the header"),
        ("[stations]\na: _\nb: _\n", "cut short"),
        ("Nodes: (2)\n0 1 1\n1 2 2\nEdges: (2)\n0 0 1 9 5 10\n", "its header counts 2 links, but it has 1"),
        ("?SNDlib native format; type: model; version: 1.0\nDEMAND_MODEL = DIRECTED", "an SNDlib model"),
        ('<solution xmlns="http://sndlib.zib.de/solution"/>', "an SNDlib solution"),
        ('<network><node id="a"/><links/></network>', "demand matrices"),
        ('<anim>\n<node id="0" />\n<node id="1" />\n', "line 3: the file was cut short"),
        ("1 2\n3\0 4\n", "line 2: a zero byte"),
        ("Dear reader, this is a letter. It is no network.", "looks like no format"),
    ],
)
def test_a_mistake_has_its_place(text, cause, file, refusal):
    assert cause in refusal(load_topology, file("net", text))


def test_the_rules_for_odd_links(file, said):
    topology = load_topology(file("e.csv", "from,to,rate\nx,y,1Mbps\ny,x,9Mbps\nx,x,1Mbps\np,q,2Mbps\n"))
    assert links(topology) == {"x-y": (1e6, None), "p-q": (2e6, None)}
    for rule in ("1 link: of parallel links, the first is kept", "1 link: a self-loop", "in 2 parts"):
        assert rule in said()


def test_two_directions_make_one_link(said):
    graph = nx.DiGraph()
    graph.add_edge("x", "y", rate="1Mbps", delay="2ms")
    graph.add_edge("y", "x", rate="3Mbps", delay="4ms")
    graph.add_edge("y", "z")
    link, _ = load_topology(graph).links
    assert (link.rate_from("x"), link.rate_from("y"), link.delay) == (1e6, 3e6, 0.003)
    assert "1 link given in one direction only" in said()


@pytest.mark.parametrize("save", [None, nx.write_graphml, nx.write_gml, nx.write_edgelist, "json"])
def test_what_networkx_writes(save, tmp_path, said):
    graph, path = nx.MultiGraph(), tmp_path / "graph"
    graph.add_edge("Köln", "B&B", bandwidth_mbps=10, latency="2 ms", weight=7)
    graph.add_edge("B&B", "c", bw=5, delay=0.25)
    if save == "json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    elif save:
        save(graph, path)
    topology = load_topology(path if save else graph)
    assert list(links(topology).values()) == [(1e7, 0.002), (5e6, 0.25)]
    assert [node.label or node.id for node in topology.nodes] == ["Köln", "B&B", "c"]
    assert "no unit for 'bw': read as Mbit/s" in said()


def test_node_link_ends_may_be_tuples_or_positions(file):
    grid = nx.grid_2d_graph(2, 2)
    assert load_topology(file("g.json", json.dumps(nx.node_link_data(grid, edges="edges")))) == load_topology(grid)
    d3 = {"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 1, "target": 0}]}
    assert list(links(load_topology(file("d3.json", json.dumps(d3))))) == ["y-x"]
    numbered = {"nodes": [{"id": 2}, {"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}
    for graph, ends in (({}, "0-1"), ([], "2-0")):
        assert list(links(load_topology(file("nx.json", json.dumps({**numbered, "graph": graph}))))) == [ends]


def test_graphml_defaults_and_yed_labels(file):
    text = """<!-- <not the root> --><graphml xmlns:y="y">
    <key id="r" for="edge" attr.name="Rate"><default>2Mbps</default></key><key id="g" for="node"/>
    <graph><edge source="a" target="b"/><node id="b"/><node id="a"><data key="g">
    <y:ShapeNode><y:Geometry x="1" y="2"/><y:NodeLabel>Rome</y:NodeLabel></y:ShapeNode>
    </data></node></graph></graphml>"""
    topology = load_topology(file("y.graphml", text))
    assert (topology.links[0].rate, topology.nodes[1].label, topology.nodes[1].position) == (2e6, "Rome", (1, 2))


def test_ndnsim_inherits_delays_and_drops_reversed_links(file):
    loss = "ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.1"
    text = f"router\na\nb\nc\nlink\na b 1 Mbps 1 5ms 9 {loss}\nb a 2Mbps 1 7ms\nb c 8kBps 1 # remark\n"
    topology = load_topology(file("t.txt", text))
    assert (links(topology), topology.links[0].loss) == ({"a-b": (1e6, 0.005), "b-c": (64000, 0.005)}, 0.1)


def test_minindn_units_and_switches(file, said):
    text = "[nodes]\nA: _\nb:\n[switches]\ns: _\n[links]\na:s delay=50 bw=0.5 loss=1\nB:s delay=2 ms\n[faces]\na:b _\n"
    topology = load_topology(file("t.conf", text))
    assert (links(topology), topology.links[0].loss) == ({"A-s": (5e5, None), "b-s": (None, 0.002)}, 0.01)
    assert "tc reads as us or ns" in said()
    assert topology.node_by_id["s"].forward_only
    working = workload_from_dict({**DEMAND.data, "nodes": ["s"]})
    assert not load_scenario(file("t.conf", text), workload=working, rate=1e6, delay=0).node_by_id["s"].forward_only


def test_minindn_stations_with_no_link_share_a_channel(file):
    path = file("w.conf", "[stations]\na: _\nb: _\nc: _\n[accessPoints]\nap: _\n[links]\nc:ap delay='1ms' ; wired\n")
    assert links(load_topology(path)) == {"c-ap": (None, 0.001)}
    assert list(links(load_topology(path, rate=1e6))) == ["c-ap", "a-b", "a-ap", "b-ap"]


def test_a_last_line_that_may_have_been_cut_is_said(file, said):
    text = "router\na\nb\nc\nlink\na b 1Mbps 1 5ms\nb c 1Mbps 1"
    load_topology(file("t.txt", text + "\n"))
    assert "cut short" not in said()
    load_topology(file("t.txt", text))
    assert "line 7 is short and has no line end" in said()


def test_rocketfuel_numbers_are_delays_only_if_said_so(file, said):
    text = "Rome,+Italy1 Oslo,+Norway2 9\nOslo,+Norway2 Rome,+Italy1 9\n"
    delays = [load_topology(file(name, text)).links[0].delay for name in ("latencies.intra", "weights.intra", "as1")]
    assert delays == [0.009, None, None]
    assert "--units ms" in said()
    assert load_topology(file("as1", text), units="ms").links[0].delay == 0.009


def test_rocketfuel_maps_include_outside_routers(file):
    text = "-7 =192.0.2.1 r1\n1 @New+York,+NY + bb\t(1) &1 -> <2> {-7} =a.test! r0\n2 @? (1) -> <1> =(null) r0\n"
    topology = load_topology(file("m.cch", text))
    assert (list(links(topology)), topology.node_by_id["1"].label) == (["1-2", "1--7"], "New York, NY")


def test_brite_from_its_cpp_version(file):
    text = (
        "Topology: ( 2 Nodes, 1 Edges )\nModel ( 3 ): 2 \0\n\nNodes: (2)\n0 1 1\n1 2 2\nEdges: (1):\n0 0 1 5 -1.00 10\n"
    )
    assert links(load_topology(file("t.brite", text))) == {"0-1": (1e7, None)}


def test_netanim_channels_are_linked_once_there_is_a_rate(file, said):
    nodes = "".join(f'<node id="{n}" >\n' for n in range(5))
    member = '<nonp2plinkproperties id="{}" ipv4Address="10.1.{}.1~00" channelType="ns3::CsmaChannel" >\n'
    members = "".join(member.format(n, subnet) for n, subnet in ((0, 1), (1, 1), (2, 1), (3, 2), (4, 2)))
    path = file("a.xml", f'<anim ver="netanim-3.105" >\n{nodes}{members}</anim>')
    assert load_topology(path).links == ()
    assert "left out 2 shared channels" in said()
    assert list(links(load_topology(path, rate="1Mbps"))) == ["0-1", "0-2", "1-2", "3-4"]


def test_netanim_names_its_nodes_and_may_lack_its_closing_tag(file, said, refusal):
    text = """<anim ver="netanim-3.108" >\n<node id="0" />\n<node id="1" />\n<link fromId="0" toId="1" />
<ncs ncId="0" />\n<node id="0" locX="9" locY="9" />
<nu p="d" t="0" id="1" descr="R&amp;D" />\n<nu p="d" t="2" id="1" descr="busy" />\n"""
    topology = load_topology(file("a.xml", text))
    assert ([node.label for node in topology.nodes], list(links(topology))) == ([None, "R&D"], ["0-1"])
    assert "</anim> is missing" in said()
    assert "cut short" in refusal(load_topology, file("a.xml", text[:-9]))


EQUATOR = """graph [ node [ id 0 lon 0 lat 0 ] node [ id 1 lon 9 lat 0 ] node [ id 2 ]
edge [ source 0 target 1 LinkSpeed "2.5" LinkSpeedUnits "G" ] edge [ source 1 target 2 ] ]"""


def test_gaps_stay_until_an_option_fills_them(file, refusal, said):
    path = file("e.gml", EQUATOR)
    assert links(load_topology(path)) == {"0-1": (2.5e9, None), "1-2": (None, None)}
    message = refusal(load_scenario, path, workload=DEMAND)
    assert "no rate for 1 of 2 links (first: '1' - '2'), and no delay for 1 of 2 links" in message
    assert "--rate 2.5Gbps --delay 1ms" in message
    scenario = load_scenario(path, workload=DEMAND, rate="1Gbps", delay="3ms")
    # Nine degrees of the equator are a fortieth of 40,030 km.
    assert links(scenario) == {"0-1": (2.5e9, pytest.approx(40030.17 / 40 / 200e3)), "1-2": (1e9, 0.003)}
    assert [link.origin for link in scenario.links] == ["coordinates", "option"]
    for report in ("delay of 1 of 2 links from coordinates", "rate of 1 of 2 links with 1 Gbit/s, from --rate"):
        assert report in said()
    assert load_topology(path, delay="3ms", coordinates=False).links[0].delay == 0.003
    assert "--rate: must be above 0" in refusal(load_topology, path, rate=0)


def test_coordinates_on_a_plane_give_no_delay(file):
    path = file("p.gml", EQUATOR.replace("id 2", "id 2 lon 500 lat 500"))
    assert load_topology(path, delay="3ms").links[0].delay == 0.003


def test_format_overrides_content(file, refusal):
    path = file("net", "2 1\n0 1 1\n1 2 2\n0 1 5\n")
    assert list(links(load_topology(path))) == ["0-1"]
    assert list(links(load_topology(path, format="csv"))) == ["2-1", "0-1"]
    assert "did you mean 'graphml'?" in refusal(load_topology, path, format="grapml")
