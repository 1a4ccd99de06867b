"""Shared content, cache policies and traces, through the whole loop."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

import jcc_plugin
from jcc_plugin import Event, InputError, Item, Link, Node, RunOptions, Scenario, load_result
from jcc_plugin.cli.main import main
from jcc_plugin.control.options import arrivals_for
from jcc_plugin.rolling.replays import replay_plans
from jcc_plugin.verification.summary import summarise
from tests.loop.test_closed_loop import assert_confirmed


@pytest.fixture(scope="module")
def backbone():
    """A ring with chords, on which every third node is a plain router. Half of the contents are persistent."""
    draw, names = random.Random(2), [f"n{k}" for k in range(12)]
    nodes = tuple(
        Node(name, cache=6e4 * (k % 3), rx=5e-8, tx=2e-7, compress=1e-7, min_ratio=0.5 if k % 3 == 1 else 1)
        for k, name in enumerate(names)
    )
    ends = [*((k, (k + 1) % 12) for k in range(12)), (0, 5), (3, 9)]
    links = tuple(Link(names[a], names[b], draw.choice([1e6, 4e6]), draw.uniform(0.001, 0.01)) for a, b in ends)
    contents = [(f"c{c}", draw.choice(names[:2]), draw.uniform(1e4, 6e4), c % 2 == 0) for c in range(16)]
    items = tuple(
        Item(f"{name}@{sink}", source, sink, size, 1 + 20 // rank, 0.4, content=name, persistent=persistent)
        for rank, (name, source, size, persistent) in enumerate(contents, 1)
        for sink in draw.sample(names[2:], 5)
    )
    return Scenario(nodes, links, items, period=60, cache_power=1e-9)


@pytest.mark.ns3
def test_a_shared_plan_is_confirmed_on_a_backbone_with_cycles(backbone):
    result = jcc_plugin.run(backbone)
    assert_confirmed(result)
    model = jcc_plugin.evaluate(result.scenario, result.plan)
    assert result.optimized.measured_energy.total == pytest.approx(model.energy)  # so the warm-up placed its copies
    assert result.optimized.start == result.baseline.start
    held = {(content, node.id) for node in result.optimized.nodes for content in node.cached}
    assert held == {(copy.content, copy.node) for copy in result.plan.copies}
    assert len({content for content, _ in held}) < len(held)
    assert sum(node.misses for node in result.optimized.nodes) > 0


@pytest.mark.ns3
def test_a_node_that_drops_its_copies_is_named(backbone):
    culprit = jcc_plugin.solve(backbone).copies[0].node
    result = jcc_plugin.run(replace(backbone, events=(Event(period=1, node=culprit, ignore_plan=True),)))
    assert result.verdict == "fail"
    assert [finding.where for finding in result.optimized.findings if finding.cause == "node"] == [(culprit,)]


@pytest.mark.ns3
@pytest.mark.parametrize("sim_options", [{}, {"ns3_in_place": "true"}], ids=["timelines", "one network"])
def test_policies_get_the_plans_warm_up_and_are_judged(backbone, sim_options):
    rivals = ("lru", "lcd-sieve", "probcache-lfu", "first")
    options = RunOptions(periods=2, against=rivals, spare="fifo")
    result = jcc_plugin.run(replace(backbone, period=15), options=options, sim_options=sim_options)
    assert_confirmed(result)
    assert result.settings["arrivals"] == "poisson"
    assert [period.policy for period in result.periods] == ["baseline", *2 * ("optimized", *rivals)]
    assert {period.verdict for period in result.periods} == {"pass"}
    assert len({period.measured_hits for period in result.periods[1:5]}) == 4


@pytest.mark.ns3
def test_a_failure_under_shared_content_is_planned_round(backbone):
    failure = Event(period=1, at=20, link=("n0", "n5"), down=True)
    result = jcc_plugin.run(replace(backbone, events=(failure,)), options=RunOptions(periods=2))
    assert [(period.verdict, period.lost) for period in result.periods] == [("pass", 0), (None, 0), ("pass", 0)]


@pytest.mark.ns3
def test_a_trace_runs_at_its_own_times_and_its_plan_is_labelled(traced):
    result = jcc_plugin.run(traced, options=RunOptions(speed=2))
    assert_confirmed(result)
    issued = sorted(at - result.optimized.start for item in result.optimized.items for at in item.issued)
    assert issued == pytest.approx((traced.order.at / 2).tolist(), abs=1e-5)
    assert (result.settings["arrivals"], result.optimized.hindsight) == ("trace", True)
    assert "HINDSIGHT" in summarise(result)


@pytest.mark.ns3
def test_a_cut_trace_is_planned_from_the_past(traced_file, traced, tmp_path, capsys):
    saved = tmp_path / "result.json"
    words = ["run", str(traced_file), "--periods", "4", "--spare", "lru", "--against", "lru", "-o", str(saved)]
    assert main([*words, "--report", str(tmp_path / "page.html")]) == 0
    assert "HINDSIGHT" not in capsys.readouterr().out
    assert "192.0.2." not in saved.read_text()
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "As measured in period 4." in page and "The plan of period 4" in page and "after period 1: from" in page
    result = load_result(saved)
    assert_confirmed(result)
    planned, rival = ([p for p in result.periods if p.policy == policy] for policy in ("optimized", "lru"))
    assert [period.requests for period in planned] == [len(part) for part in traced.order.parts(4)]
    assert (planned[0].plan.copies, planned[0].measured_hits) == ((), rival[0].measured_hits)
    assert (planned[2].requests, planned[2].verdict) == (0, None)
    assert planned[3].plan.copies


@pytest.mark.ns3
def test_copies_that_a_later_plan_adds_are_fetched_and_counted(traced):
    result = jcc_plugin.run(traced, options=RunOptions(periods=2, arrivals="paced"))
    assert_confirmed(result)
    first, second = result.periods[1:]
    assert first.measured_hits == 0 < second.measured_hits
    edge = next(node for node in second.nodes if node.id == "edge")
    assert edge.misses >= len(edge.cached) > 0
    unsimulated = replay_plans(traced, lambda scenario, last: jcc_plugin.solve(scenario, warm_start=last), periods=2)
    assert unsimulated[1].hits == pytest.approx(second.measured_hits, rel=0.05)


@pytest.mark.ns3
def test_a_cut_trace_with_an_impossible_budget_does_not_pass(traced):
    with pytest.raises(jcc_plugin.NoPlanError, match=r"period 2, which has 1/2 .* would do"):
        jcc_plugin.run(replace(traced, energy_budget=1e-3), options=RunOptions(periods=2))


def test_an_adapter_that_cannot_share_runs_a_trace_unshared_and_refuses_the_rest(monkeypatch, traced, backbone):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "release" / "outside")
    result = jcc_plugin.run(traced, sim="outside", options=RunOptions(periods=2))
    assert (result.verdict, result.settings["arrivals"]) == ("pass", "paced")
    assert "cannot share content" in " ".join(result.notes)
    with pytest.raises(InputError, match="outside does not support shared or persistent content"):
        jcc_plugin.run(backbone, sim="outside")
    with pytest.raises(InputError, match="does not support --against sieve"):
        jcc_plugin.run(traced, sim="outside", options=RunOptions(against=("sieve",)))


@pytest.mark.parametrize(
    ("has_trace", "key", "options", "used"),
    [
        (False, None, {}, "paced"),
        (False, "poisson", {}, "poisson"),
        (False, "poisson", {"arrivals": "paced"}, "paced"),
        (False, None, {"against": ("first",)}, "paced"),
        (False, "paced", {"against": ("LCE-lru",)}, "poisson"),
        (False, None, {"spare": "lru", "arrivals": "paced"}, "paced"),
        (True, None, {}, "trace"),
        (True, "paced", {"spare": "lru"}, "trace"),
        (True, "poisson", {}, "poisson"),
    ],
)
def test_which_arrivals_a_run_uses(traced, has_trace, key, options, used):
    scenario = replace(traced, arrivals=key, order=traced.order if has_trace else None)
    assert arrivals_for(scenario, RunOptions(**options)) == used


def test_the_arrivals_key_is_saved_only_where_it_is_stated(backbone, tmp_path):
    for arrivals in (None, "poisson"):
        jcc_plugin.save_scenario(replace(backbone, arrivals=arrivals), tmp_path / "scenario.json")
        assert ("arrivals" in json.loads((tmp_path / "scenario.json").read_text())) == bool(arrivals)
        assert jcc_plugin.load_scenario(tmp_path / "scenario.json").arrivals == arrivals


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"against": ("arc",)}, "no cache policy 'arc'"),
        ({"spare": "first"}, "spare: there is no cache policy"),
        ({"speed": 2}, "--speed goes with a trace"),
        ({"speed": 2, "duration": 1}, "either speed or duration"),
        ({"arrivals": "trace"}, "needs a workload with a trace"),
    ],
)
def test_options_that_do_not_fit_are_refused_before_a_simulator_starts(backbone, options, cause):
    with pytest.raises(InputError, match=cause):
        jcc_plugin.run(backbone, sim="absent", options=RunOptions(**options))
