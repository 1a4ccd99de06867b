"""Shared content through the whole loop, in real Mininet."""

import pytest

pytestmark = pytest.mark.mininet


def test_persistent_copies_are_confirmed_and_a_node_that_drops_them_is_named(machine, scenario):
    links = [("east", "edge"), ("west", "edge"), ("edge", "origin")]
    items = [
        {"id": f"{name}@{sink}", "content": name, "persistent": lasts, "source": "origin", "sink": sink, "requests": 6}
        for name, lasts in (("film", True), ("news", False))
        for sink in ("east", "west")
    ]
    path = scenario(links, nodes={"edge": {"cache": "60kB"}}, items=items)
    result = machine.run(path, "--sim", "mininet", "--against", "lcd-sieve", "--arrivals", "paced")
    assert [period["measured_hits"] for period in result["periods"]] == [0, 23, 23]
    assert result["periods"][2]["predicted_hits"] == 23

    dropping = [{"period": 1, "node": "edge", "ignore_plan": True}]
    path = scenario(links, nodes={"edge": {"cache": "60kB"}}, items=items, events=dropping)
    findings = machine.run(path, "--sim", "mininet", status=1)["optimized"]["findings"]
    assert [finding["where"] for finding in findings if finding["cause"] == "node"] == [["edge"]]
