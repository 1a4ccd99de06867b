"""The questions of a CDN's operator."""

from pathlib import Path

import pytest

from jcc_plugin import evaluate, load_scenario, solve, write_report

EXAMPLE = Path(__file__).parents[2] / "examples" / "cdn.toml"


def test_a_shared_plan(tmp_path, read_page):
    scenario = load_scenario(EXAMPLE)
    plan = solve(scenario, method="popular")
    write_report(plan, tmp_path / "page.html", scenario=scenario, formats=["svg"])
    page = read_page(tmp_path / "page.html")
    first = {choice.id: choice.cache or "" for choice in plan.items}
    edge, parent = (
        sum(item.requests for item in scenario.items if first[item.id].startswith(names))
        for names in ("edge", ("east", "west"))
    )
    tiers = [(float(row["requests_that_reach_it"]), float(row["hits"])) for row in page.table("tiers")]
    assert tiers == [(800, edge), (800 - edge, parent)]
    listed = {(row["content"], node) for row in page.table("copies") for node in row["at"].split(", ") if node}
    assert listed == {(copy.content, copy.node) for copy in plan.copies}
    held = {row["node"]: 8 * float(row["cached_bytes"]) for row in page.table("nodes") if float(row["cached_bytes"])}
    assert held == pytest.approx(evaluate(scenario, plan).cached_bits)
    sent = sum(float(row["under_the_plan_bytes"]) for row in page.table("links") if row["from"] == "origin")
    assert 8 * sent == pytest.approx(sum(item.size * item.requests for item in scenario.items if not first[item.id]))
    assert "Kept off the origin" in page.text
    assert {"hits.svg", "copies.svg"} <= page.files.keys()
