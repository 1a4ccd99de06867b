"""Time and memory to read a network of 100,000 nodes in every format, and how both grow from 10,000.

The network is a seeded tree with a tenth more links. Each file is read in a fresh process. Scenario files also have an
item for every tenth node. The growth columns are 10 where the cost is linear.
"""

from __future__ import annotations

import json
import random
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import hardware, markdown_table, parser, run_isolated, save_raw
from jcc_plugin.formats import load_topology, save_scenario, scenario_to_dict
from jcc_plugin.model import Item, Link, Node, Scenario

TARGET_SECONDS = 5.0


@dataclass(frozen=True)
class Network:
    nodes: range
    links: list[tuple[int, int, int, float]]  # the ends, Mbit/s and ms


def random_network(size: int, seed: int = 0) -> Network:
    seeded = random.Random(seed)
    pairs = dict.fromkeys((seeded.randrange(node), node) for node in range(1, size))
    pairs.update(dict.fromkeys(tuple(sorted(seeded.sample(range(size), 2))) for _ in range(size // 10)))
    return Network(range(size), [(a, b, seeded.randint(1, 1000), seeded.randint(1, 9999) / 100) for a, b in pairs])


def _graphml(net: Network) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="utf-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    keys = {"label": "node", "Longitude": "node", "Latitude": "node", "LinkSpeedRaw": "edge", "delay_ms": "edge"}
    yield from (f'<key attr.name="{name}" for="{kind}" id="d{i}"/>' for i, (name, kind) in enumerate(keys.items()))
    yield '<graph edgedefault="undirected">'
    for n in net.nodes:
        yield f'<node id="{n}"><data key="d0">Site {n}</data>'
        yield f'<data key="d1">{n % 170}.5</data><data key="d2">{n % 80}.25</data></node>'
    for a, b, rate, delay in net.links:
        yield f'<edge source="{a}" target="{b}"><data key="d3">{rate}000000</data><data key="d4">{delay}</data></edge>'
    yield "</graph></graphml>"


def _gml(net: Network) -> Iterator[str]:
    yield "graph ["
    yield from (f'node [ id {n} label "Site {n}" Longitude {n % 170}.5 Latitude {n % 80}.25 ]' for n in net.nodes)
    yield from (f"edge [ source {a} target {b} LinkSpeedRaw {r}000000 delay_ms {d} ]" for a, b, r, d in net.links)
    yield "]"


def _node_link(net: Network) -> Iterator[str]:
    edges = [{"source": a, "target": b, "rate": r * 1e6, "delay": f"{d}ms"} for a, b, r, d in net.links]
    yield json.dumps({"directed": False, "graph": {}, "nodes": [{"id": n} for n in net.nodes], "edges": edges})


def _ndnsim(net: Network) -> Iterator[str]:
    yield "router"
    yield from (f"{n} NA {n % 80} {n % 170}" for n in net.nodes)
    yield "link"
    yield from (f"{a} {b} {rate}Mbps 1 {delay}ms 100" for a, b, rate, delay in net.links)


def _minindn(net: Network) -> Iterator[str]:
    yield "[nodes]"
    yield from (f"{n}: _" for n in net.nodes)
    yield "[links]"
    yield from (f"{a}:{b} delay={delay}ms bw={rate}" for a, b, rate, delay in net.links)


def _latencies(net: Network) -> Iterator[str]:
    yield from (f"{a} {b} {delay}\n{b} {a} {delay}" for a, b, _, delay in net.links)


def _router_map(net: Network) -> Iterator[str]:
    others: list[list[str]] = [[] for _ in net.nodes]
    for a, b, _, _ in net.links:
        others[a].append(f"<{b}>")
        others[b].append(f"<{a}>")
    yield from (f"{n} @Site,+XX + bb\t({len(others[n])}) -> {' '.join(others[n])}  =r{n}.test r0" for n in net.nodes)


def _inet(net: Network) -> Iterator[str]:
    yield f"{len(net.nodes)} {len(net.links)}"
    yield from (f"{n}\t{n % 170}\t{n % 80}" for n in net.nodes)
    yield from (f"{a}\t{b}\t{rate}" for a, b, rate, _ in net.links)


def _orbis(net: Network) -> Iterator[str]:
    yield from (f"{a} {b}" for a, b, _, _ in net.links)


def _brite(net: Network) -> Iterator[str]:
    yield f"Topology: ( {len(net.nodes)} Nodes, {len(net.links)} Edges )\n\nNodes: ( {len(net.nodes)} )"
    yield from (f"{n}\t{n % 170}\t{n % 80}\t2\t2\t-1\tRT_NODE" for n in net.nodes)
    yield f"\nEdges: ( {len(net.links)} )"
    yield from (f"{i}\t{a}\t{b}\t1.0\t{d}\t{r}\t-1\t-1\tE_RT\tU" for i, (a, b, r, d) in enumerate(net.links))


def _fnss(net: Network) -> Iterator[str]:
    yield '<topology linkdefault="undirected">'
    yield '<property name="delay_unit">ms</property><property name="capacity_unit">Mbps</property>'
    yield from (f'<node id="{n}" id.type="int"/>' for n in net.nodes)
    for a, b, rate, delay in net.links:
        yield f'<link><from type="int">{a}</from><to type="int">{b}</to>'
        yield f'<property name="capacity">{rate}</property><property name="delay">{delay}</property></link>'
    yield "</topology>"


def _netanim(net: Network) -> Iterator[str]:
    yield '<anim ver="netanim-3.108" filetype="animation" >'
    yield from (f'<node id="{n}" sysId="0" locX="{n % 170}" locY="{n % 80}" />' for n in net.nodes)
    yield from (f'<link fromId="{a}" toId="{b}" fd="" td="" ld="" />' for a, b, _, _ in net.links)
    yield "</anim>"


def _miniedit(net: Network) -> Iterator[str]:
    hosts = [{"number": str(n), "opts": {"hostname": str(n)}, "x": "1.0", "y": "2.0"} for n in net.nodes]
    links = [{"src": str(a), "dest": str(b), "opts": {"bw": r, "delay": f"{d}ms"}} for a, b, r, d in net.links]
    yield json.dumps({"hosts": hosts, "switches": [], "links": links, "version": "2"})


def _sndlib_native(net: Network) -> Iterator[str]:
    yield "?SNDlib native format; type: network; version: 1.0\nNODES ("
    yield from (f"  {n} ( {n % 170}.5 {n % 80}.25 )" for n in net.nodes)
    yield ")\nLINKS ("
    yield from (f"  L{a}_{b} ( {a} {b} ) 0.00 0.00 0.00 0.00 ( {rate} 1.00 )" for a, b, rate, _ in net.links)
    yield ")"


def _sndlib_xml(net: Network) -> Iterator[str]:
    yield '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes coordinatesType="geographical">'
    yield from (f'<node id="{n}"><coordinates><x>{n % 170}</x><y>{n % 80}</y></coordinates></node>' for n in net.nodes)
    yield "</nodes><links>"
    yield from (f"<link><source>{a}</source><target>{b}</target></link>" for a, b, _, _ in net.links)
    yield "</links></networkStructure></network>"


def _csv(net: Network) -> Iterator[str]:
    yield "source,target,rate,delay"
    yield from (f"{a},{b},{rate}Mbps,{delay}ms" for a, b, rate, delay in net.links)


WRITERS: dict[str, Callable[[Network], Iterator[str]]] = {
    "zoo.graphml": _graphml,
    "zoo.gml": _gml,
    "node-link.json": _node_link,
    "ndnsim.txt": _ndnsim,
    "minindn.conf": _minindn,
    "latencies.intra": _latencies,
    "rocketfuel.cch": _router_map,
    "inet.txt": _inet,
    "orbis.txt": _orbis,
    "net.brite": _brite,
    "fnss.xml": _fnss,
    "netanim.xml": _netanim,
    "miniedit.mn": _miniedit,
    "sndlib.txt": _sndlib_native,
    "sndlib.xml": _sndlib_xml,
    "edges.csv": _csv,
}
FILES = ("scenario.json", "scenario.toml", "scenario.yaml", *WRITERS)


def _yaml(scenario: Scenario) -> Iterator[str]:
    """The layout of `save_scenario`, whose YAML writer would take a fifth of this benchmark's time."""
    for key, value in scenario_to_dict(scenario).items():
        if isinstance(value, list):
            yield f"{key}:"
            yield from ("- {" + ", ".join(f"{k}: {v!r}" for k, v in entry.items()) + "}" for entry in value)
        else:
            yield f"{key}: {value}"


def write(net: Network, path: Path) -> Path:
    """Write the network in the format that the file's name, one of FILES, stands for."""
    if path.name in WRITERS:
        path.write_text("\n".join(WRITERS[path.name](net)) + "\n")
    else:
        nodes = tuple(Node(str(n), 8000.0 + n, 5e-8, 2e-7, 8e-8, 0.5) for n in net.nodes)
        links = tuple(Link(str(a), str(b), rate * 1e6, delay / 1000) for a, b, rate, delay in net.links)
        items = tuple(Item(f"k{n}", str(n), "0", 8000.0, 10) for n in net.nodes[1::10])
        scenario = Scenario(nodes, links, items)
        if path.suffix == ".yaml":
            path.write_text("\n".join(_yaml(scenario)) + "\n")
        else:
            save_scenario(scenario, path)
    return path


def _read(path: Path) -> tuple[int, int]:
    topology = load_topology(path)
    return len(topology.nodes), len(topology.links)


def _measure(net: Network, path: Path) -> dict[str, float]:
    outcome = run_isolated(_read, write(net, path), time_limit=300)
    if outcome.value != (len(net.nodes), len(net.links)) or not outcome.cpu_seconds or not outcome.peak_bytes:
        raise SystemExit(f"{path.name} was misread: {outcome}")
    return {"file_bytes": path.stat().st_size, "cpu_seconds": outcome.cpu_seconds, "peak_bytes": outcome.peak_bytes}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", nargs="*", metavar="FILE", help=f"only some of {', '.join(FILES)}")
    arguments = options.parse_args()
    size = 4_000 if arguments.quick else 100_000
    networks = [random_network(nodes) for nodes in (10, size // 10, size)]
    raw, rows = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.files or FILES:
            raw[name] = empty, small, large = [_measure(net, Path(folder, name)) for net in networks]
            growth = [(large[k] - empty[k]) / max(small[k] - empty[k], 1e-9) for k in ("cpu_seconds", "peak_bytes")]
            seconds, megabytes = large["cpu_seconds"], [round(large[k] / 1e6) for k in ("file_bytes", "peak_bytes")]
            met = "yes" if seconds < TARGET_SECONDS else "NO"
            rows.append([name, f"{seconds:.2f}", met, *megabytes, *(f"{ratio:.1f}" for ratio in growth)])
    header = ["File", "CPU s", f"Under {TARGET_SECONDS:g} s", "File MB", "Peak MB", "Time growth", "Memory growth"]
    print(f"Reading {size:,} nodes; growth is from {size // 10:,}, less the cost of 10.\n")
    print(f"{markdown_table(header, rows)}\n\n{hardware('pyyaml')}")
    save_raw("reading", {"nodes": [len(net.nodes) for net in networks], "files": raw})


if __name__ == "__main__":
    main()
