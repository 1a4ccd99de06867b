import math
import re
from dataclasses import replace

import pytest

import jcc_plugin
from jcc_plugin import InputError, Item, Link, Node, Scenario

NODES = (Node("a", cache=1e3), Node("b", min_ratio=0.5))
LINK, ITEM = Link("a", "b", 1e6, 0.001), Item("k", "b", "a", 800, 5)


@pytest.mark.parametrize("call", [jcc_plugin.solve, jcc_plugin.run])
@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"items": (replace(ITEM, source="z"),)}, "items[0].source"),
        ({"items": (replace(ITEM, size=-1),)}, "items[0].size"),
        ({"items": (replace(ITEM, size="4kB"),)}, "items[0].size"),
        ({"items": (replace(ITEM, requests=2.5),)}, "items[0].requests"),
        ({"items": (ITEM, ITEM)}, "items[1]"),
        ({"links": (Link("a", "b"),)}, "links[0].rate"),
        ({"links": (replace(LINK, rate=math.nan),)}, "links[0].rate"),
        ({"links": (LINK, Link("b", "a", 1e6))}, "links[1]"),
        ({"nodes": (*NODES, Node("a"))}, "nodes[2]"),
        ({"nodes": (NODES[0], Node("b", min_ratio=2))}, "nodes[1].min_ratio"),
        ({"model": "Paper"}, "model"),
        ({"energy_budget": -1}, "energy_budget"),
    ],
)
def test_a_scenario_built_in_python_is_checked_too(call, change, place):
    with pytest.raises(InputError, match=re.escape(f": {place}: ")):
        call(replace(Scenario(NODES, (LINK,), (ITEM,)), **change))
