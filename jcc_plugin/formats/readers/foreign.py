"""Formats that JCC does not read, so that it can refuse them by name."""

from __future__ import annotations

import re
from typing import Any

from jcc_plugin.formats.source import Source
from jcc_plugin.formats.xml_data import root_tag

_BY_LINE = {
    "an OMNeT++ NED file": r"(?:network|simple|module)\s+\w+(?:\s+(?:extends|like)\s+[\w.]+)?\s*\{|package\s+[\w.]+;",
    "a Pajek network": r"(?i:\*vertices)\s+\d+",
    "a DIMACS graph": r"p\s+(?:edges?|col|sp|max|min|tw)\s+\d+\s+\d+$",
    "an ns-2 script": r"set\s+\w+\s+\[new Simulator|\$ns_?\s+(?:duplex|simplex)-link",
    "an ns-2 movement file": r"\$node_\(\d+\)\s+set\s+[XY]_",
    "an IMUNES or CORE scenario": r"node\s+n\d+\s*\{$",
    "a GT-ITM graph": r"GRAPH \(#nodes|\* GraphBase graph",
    "a LEDA graph": r"LEDA\.GRAPH$",
    "a UCINET DL file": r"(?i:dl[\s,]+n\s*=\s*\d+)",
    "a GDF file": r"nodedef>",
    "a TSPLIB or SteinLib instance": r"(?:NODE_COORD|EDGE_WEIGHT)_SECTION$|33D32945 STP",
    "a Tulip graph": r"\(tlp\s",
    "a Mermaid diagram": r"(?:graph|flowchart)\s+(?:TB|TD|BT|LR|RL);?$",
    "a PlantUML diagram": r"@startuml|nwdiag\s*\{",
    "a Kathara or Netkit lab": r"""\w+\[\d+\]\s*=\s*["']?\w+""",
    "what Mininet's `net` or `links` prints": r"(\w+)\s+(?:lo:\s+)?\1-eth\d+:\w+-eth\d|\w+-eth\d+<->\w+-eth\d",
    "a TOSSIM gain file": r"gain\s+\d+\s+\d+\s+-\d",
    "a REPETITA file of demands": r"DEMANDS\s+\d+$",
    "a Git LFS pointer, and not the file itself": r"version https://git-lfs",
}
_BY_ROOT = {
    "gexf": "a GEXF graph",
    "simconf": "a Cooja simulation",
    "scenario": "a CORE scenario",
    "platform": "a SimGrid platform",
    "net": "a SUMO road network",
    "rspec": "a GENI RSpec",
    "mxfile": "a draw.io diagram",
    "mxgraphmodel": "a draw.io diagram",
    "graph": "an XGMML graph",
    "gxl": "a GXL graph",
    "lab": "an EVE-NG lab",
    "kml": "a KML map",
    "osm": "an OpenStreetMap extract",
    "svg": "an SVG picture",
    "html": "a web page, and not the raw file",
}
_BY_KEYS = {
    "a P4-Utils configuration": {"topology", "p4_src"},
    "a GNS3 project": {"topology", "project_id"},
    "a containerlab topology": {"topology", "name"},
    "a Cisco Modeling Labs topology": {"lab", "nodes", "links"},
    "a Cytoscape.js graph": {"elements"},
    "a GeoJSON map": {"type", "features"},
    "a Faucet configuration": {"dps"},
    "a Shadow configuration": {"general", "network", "hosts"},
    "an ONOS configuration": {"devices"},
    "NetworkX's adjacency JSON": {"nodes", "adjacency"},
    "a Jupyter notebook": {"cells", "nbformat"},
}


def refuse_text(source: Source) -> None:
    if tag := root_tag(source):
        _refuse(source, _BY_ROOT.get(tag, f"XML with the root <{tag[:40]}>"))
    if source.suffix == ".ned":
        _refuse(source, "an OMNeT++ NED file")
    start = "\n".join(source.head)
    for name, pattern in _BY_LINE.items():
        if re.search(f"^(?:{pattern})", start, re.MULTILINE):
            _refuse(source, name)


def refuse_data(source: Source, data: dict[str, Any]) -> None:
    links = data.get("links")
    # MiniEdit has these keys too, but a table for each link.
    if {"hosts", "switches"} <= data.keys() and isinstance(links, list) and links and isinstance(links[0], list):
        _refuse(source, "a P4 tutorial's topology")
    for name, keys in _BY_KEYS.items():
        if keys <= data.keys():
            _refuse(source, name)


def _refuse(source: Source, name: str) -> None:
    raise source.error(
        f"this is {name}, which JCC does not read. Save the network as GraphML, GML or DOT, "
        "or as a table with the columns source, target, rate, delay"
    )
