"""The questions of a CDN's operator."""

from pathlib import Path

import pytest

from jcc_plugin import RunOptions, evaluate, load_scenario, run, solve, write_report
from jcc_plugin.model.delivery import Delivery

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


@pytest.mark.ns3
def test_a_run_measures_the_hits_that_were_planned(tmp_path, read_page):
    result = run(load_scenario(EXAMPLE), options=RunOptions(method="popular"))
    write_report(result, tmp_path / "run.html", formats=["svg"])
    page, planned = read_page(tmp_path / "run.html"), Delivery.of(result.scenario, result.plan)
    edge, parent = ([float(row[key]) for key in ("requests_that_reach_it", "hits")] for row in page.table("tiers"))
    assert (edge[0], parent[0], edge[1] + parent[1]) == (800, 800 - edge[1], planned.flow.hits.sum())
    spared = 1 - planned.origin_bits / Delivery.of(result.scenario).origin_bits
    assert float(page.table("hits-by-period")[-1]["kept_off_them"]) == pytest.approx(spared, abs=0.01)
    assert sum(int(row["copies"]) for row in page.table("copies")) == len(result.plan.copies)


@pytest.mark.ns3
def test_requests_reach_a_cache_as_measured_where_a_policy_runs_it(tmp_path, read_page):
    result = run(load_scenario(EXAMPLE), options=RunOptions(method="nothing", spare="lru"))
    write_report(result, tmp_path / "run.html", formats=["svg"])
    tiers = read_page(tmp_path / "run.html").table("tiers")
    edge, parent = ([float(row[key]) for key in ("requests_that_reach_it", "hits")] for row in tiers)
    assert (edge[0], parent[0]) == (800, 800 - edge[1])
    assert edge[1] > 0 and not result.plan.copies
