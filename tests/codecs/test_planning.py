"""Plans with measured versions, and plans for the least energy, against enumeration by formulas written out here."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from jcc_plugin import InputError, Item, ItemPlan, Link, Node, Scenario, Status, Version, evaluate, run, solve
from jcc_plugin.compare import compare
from jcc_plugin.explain import explain
from jcc_plugin.formats import plan_from_dict, plan_to_dict
from jcc_plugin.model import RequestOrder
from jcc_plugin.rolling.carrying import carry_over
from jcc_plugin.verification.result_file import result_from_dict, result_json

UP = {"source": None, "relay": "source", "left": "relay", "right": "relay"}


def tiny(seed):
    """Two contents on one fork, whose sinks accept different errors."""
    random = np.random.default_rng(seed)

    def pick(*values):
        return values[random.integers(len(values))]

    nodes = tuple(
        Node(
            name,
            cache=pick(0, 250, 600),
            rx=random.uniform(0, 1e-4),
            tx=random.uniform(0, 3e-4),
            min_ratio=pick(1, 0.45, 0.1),
            encodes=pick(None, None, True, True, False),
            speed=pick(0.2, 1, 5),
            power=pick(0, 3, 30),
        )
        for name in UP
    )
    links = tuple(Link(a, b, random.uniform(1e4, 1e5), random.uniform(0, 2e-3)) for a, b in UP.items() if b)
    items = []
    for content in "ab":
        versions = tuple(
            Version("c", fraction, error, *random.uniform(0, 3e-3, 2), None, kind, None, 50 - 40 * error)
            for fraction, error in ((0.7, pick(0, 0.1)), (0.4, pick(0.1, 0.2)), (0.15, pick(0.2, 0.3)))
            for kind in [pick("guaranteed", "guaranteed", "guaranteed", "measured")]
        )
        shared = {"content": content, "versions": versions, "persistent": pick(False, False, True)}
        for sink in ("left", pick("right", "right", "relay")):
            limits = {"max_error": pick(None, 0.1, 0.2, 0.3, 0.3, 0.5), "min_psnr": pick(None, None, None, None, 40)}
            items.append(Item(content + sink, "source", sink, 1000, pick(1, 3, 20), **shared, **limits))
    return Scenario(nodes, links, tuple(items), cache_power=pick(0, 1e-4))


def content_costs(scenario, items, made, copies):
    """Latency, energy and each cache's bits, or None if a rule is broken. `made` has the version leaving each node."""
    quality, work, bits = {None: (0, math.inf)}, {}, {None: 1000}
    for name, version in made.items():
        node, before, (error, psnr) = scenario.node_by_id[name], made.get(UP[name]), quality[UP[name]]
        bits[name], work[name] = 1000 * (version.fraction if version else 1), 0
        if version is not before:
            least = node.min_ratio if node.encodes is None else 1 - node.encodes
            if not least <= bits[name] / bits[UP[name]] < 1:
                return None
            work[name] = (before.decode_seconds if before else 0) + version.encode_seconds
            unknown = error and version.error_kind == "measured"
            error, psnr = math.inf if unknown else round(error + version.error, 9), -math.inf if error else version.psnr
        quality[name] = error, psnr
    if any(quality[k.sink][0] > k.limits[0] or quality[k.sink][1] < k.limits[1] for k in items):
        return None
    asked, latency, energy = dict.fromkeys([None, *made], 0), 0, 0
    for name in reversed(made):
        node, own = scenario.node_by_id[name], sum(item.requests for item in items if item.sink == name)
        asked[name] += own
        passes = min(asked[name], 1 - items[0].persistent) if name in copies else asked[name]
        asked[UP[name]] += passes
        seconds = (passes * work[name] + own * (made[name].decode_seconds if made[name] else 0)) / node.speed
        if link := scenario.link_by_ends.get((name, UP[name])):
            latency += passes * (bits[UP[name]] / link.rate + 2 * link.delay)
        latency += seconds
        energy += seconds * node.power + passes * node.rx * bits[UP[name]] + asked[name] * node.tx * bits[name]
        energy += (name in copies) * bits[name] * scenario.cache_power * scenario.period
    return [latency, energy, *(bits[name] if name in copies else 0 for name in UP)]


def every_plan(scenario):
    by_content = []
    for items in (scenario.items[:2], scenario.items[2:]):
        tree = [name for name in UP if name != "right" or items[1].sink == "right"]
        caches = [name for name in tree if scenario.node_by_id[name].cache]
        rows = (
            content_costs(scenario, items, dict(zip(tree, versions, strict=True)), copies)
            for versions in itertools.product((None, *items[0].versions), repeat=len(tree))
            for count in range(len(caches) + 1)
            for copies in itertools.combinations(caches, count)
        )
        by_content.append(np.array([row for row in rows if row]))
    totals = (by_content[0][:, None] + by_content[1]).reshape(-1, 6)
    return totals[(totals[:, 2:] <= [node.cache for node in scenario.nodes]).all(axis=1), :2].T


@pytest.mark.parametrize("seed", range(12))
def test_both_goals_reach_the_optimum_and_no_bound_is_above_it(seed):
    scenario = tiny(seed)
    latency, energy = every_plan(scenario)
    budget = (energy.min() + energy[latency.argmin()]) / 2 * (1 + 1e-7)
    plan, best = solve(replace(scenario, energy_budget=budget), gap=1e-6), latency[energy <= budget].min()
    assert plan.latency == pytest.approx(best, rel=1e-6)
    assert best * (1 - 1e-5) <= plan.latency_bound <= best * (1 + 1e-9)
    limit = (latency.min() + latency[energy.argmin()]) / 2 * (1 + 1e-7)
    plan, best = solve(scenario, minimize="energy", max_latency=limit, gap=1e-6), energy[latency <= limit].min()
    assert plan.energy == pytest.approx(best, rel=1e-6)
    assert best * (1 - 1e-5) <= plan.energy_bound <= best * (1 + 1e-9)


def line(max_error):
    versions = (Version("c", 0.5, 0.1, 0.01, 0.001), Version("c", 0.1, 0.2, 0.02, 0.002))
    nodes = (Node("sink", cache=100, speed=0.5), Node("relay", encodes=True), Node("source", min_ratio=0.5, power=2))
    links = (Link("sink", "relay", 1e3, 0), Link("relay", "source", 1e3, 0))
    return Scenario(nodes, links, (Item("k", "source", "sink", 1000, 10, versions=versions, max_error=max_error),))


def test_errors_add_up_and_the_sink_decodes_every_hit():
    twice = [ItemPlan("k", ("sink", "relay", "source"), (1, 0.2, 0.5), "sink")]
    found = evaluate(line(0.3), twice)
    assert found.feasible
    assert found.latency == pytest.approx(0.01 + 0.5 + (0.001 + 0.02) + 0.1 + 10 * 0.002 / 0.5)
    assert found.energy == pytest.approx(2 * 0.01)
    assert evaluate(line(0.29), twice).violations == ("item k: its error is 0.3, and its max_error is 0.29",)
    assert solve(line(0.3)).items[0].ratios == pytest.approx(twice[0].ratios)
    assert solve(line(0.29)).items[0].ratios == pytest.approx((1, 0.1, 1))


def test_a_plan_is_not_carried_onto_a_path_where_its_versions_break():
    plan = solve(line(0.3))
    nodes = (*line(0.3).nodes[::2], Node("other"))
    detour = replace(line(0.3), nodes=nodes, links=(Link("sink", "other", 1e3, 0), Link("other", "source", 1e3, 0)))
    assert carry_over(detour, plan).items[0].ratios == (1, 1, 0.5)
    assert carry_over(line(0.29), plan).items == (ItemPlan("k", ("sink", "relay", "source"), (1, 1, 1)),)


def test_the_parts_of_a_trace_keep_their_versions_and_share_the_latency_limit():
    traced = replace(line(0.1), order=RequestOrder.of(np.zeros(10, np.int32), None, None, 1), arrivals="paced")
    # The relay encodes for free. The source, which is faster, does it only to keep half the limit in half the trace.
    for limit, each in ((16, 1 + 0.01 + 0.5 + 0.002), (14, 0.01 + 1 + 0.002)):
        replayed = compare(traced, methods=[], against=(), periods=2, minimize="energy", max_latency=limit).replays
        assert replayed["plan"].latency == pytest.approx(5 * each)


def test_explain_names_the_items_that_their_limit_holds_back():
    assert [explain(line(most), solve(line(most))).items_at_error_limit for most in (0.1, 0.3)] == [("k",), ()]


@pytest.mark.parametrize("seed", [1, 4])
def test_every_method_keeps_the_limits(seed):
    scenario = tiny(seed)
    plans = compare(scenario).plans
    assert all(plan.usable and evaluate(scenario, plan).feasible for plan in plans.values())
    assert min(plan.latency for plan in plans.values()) == pytest.approx(plans["default"].latency, rel=1e-3)
    assert all(min(choice.ratios) == 1 for choice in plans["caching"].items)
    assert plans["compression"].latency < plans["nothing"].latency
    assert explain(scenario, plans["default"]).latency == plans["default"].latency


@pytest.mark.parametrize("model", ["network", "paper"])
def test_the_least_energy_of_one_free_ratio(model):
    nodes = (Node("sink"), Node("source", tx=4e-3, compress=1e-3, min_ratio=0.1))
    scenario = Scenario(nodes, (Link("sink", "source", 1e3, 0),), (Item("k", "source", "sink", 1000, 1),), model)
    # The energy is 4 d + 1/d - 1, which is least at d = 1/2, and the latency is d.
    for limit, energy in ((None, 3), (0.6, 3), (0.25, 4)):
        plan = solve(scenario, minimize="energy", max_latency=limit)
        assert (plan.status, plan.minimize, plan.latency_bound) == (Status.OPTIMAL, "energy", None)
        assert plan.energy_bound <= energy * (1 + 1e-9) <= plan.energy * (1 + 2e-9) <= plan.energy_bound * 1.0011
        assert plan.latency <= (limit or 1) * (1 + 1e-6)
        assert plan_from_dict(plan_to_dict(plan)) == plan
    none = solve(scenario, minimize="energy", max_latency=0.05)
    assert (none.status, none.least_latency) == (Status.INFEASIBLE, pytest.approx(0.1, rel=1e-4))
    assert solve(replace(scenario, energy_budget=3.5), minimize="energy", max_latency=0.25).status is Status.INFEASIBLE
    plans = compare(scenario, methods=["nothing", "compression"], minimize="energy").plans
    assert [round(plan.gap, 2) for plan in plans.values()] == [0, 0.25, 0]


def test_the_latency_limit_counts_queues():
    scenario = replace(tiny(9), arrivals="poisson", period=3)
    thrifty, fast = solve(scenario, minimize="energy"), solve(scenario)
    limit = (thrifty.latency + fast.latency) / 2
    plan = solve(scenario, minimize="energy", max_latency=limit)
    assert evaluate(scenario, plan).latency <= limit < thrifty.latency
    assert thrifty.energy_bound <= plan.energy_bound <= plan.energy <= fast.energy


def test_goals_that_make_no_sense_are_refused():
    free = replace(line(0.3), nodes=tuple(replace(node, power=0) for node in line(0.3).nodes))
    for options, message in (
        ({"minimize": "energy"}, "nothing costs energy"),
        ({"max_latency": 1}, "needs --minimize energy"),
        ({"minimize": "cost"}, "latency or energy"),
    ):
        with pytest.raises(InputError, match=message):
            solve(free, **options)


@pytest.mark.ns3
def test_ns3_takes_the_measured_sizes_and_times():
    fast = replace(line(0.3), links=tuple(replace(link, rate=2e4) for link in line(0.3).links))
    sink, relay, source = fast.nodes
    nodes = replace(sink, power=3, speed=5), replace(relay, power=1, speed=4), replace(source, speed=2)
    result = run(replace(fast, nodes=nodes))
    period = result.optimized
    assert result.plan.items[0].ratios == pytest.approx((1, 0.2, 0.5))
    assert result.verdict == "pass"
    assert period.measured_latency == pytest.approx(period.predicted_latency, rel=1e-5)
    assert period.items[0].latencies[1:] == pytest.approx([0.002 / 5] * 9)
    assert period.measured_energy.compress == pytest.approx(2 * 0.01 / 2 + (0.001 + 0.02) / 4 + 10 * 3 * 0.002 / 5)
    assert (period.items[0].planned_error, period.items[0].measured_error) == (pytest.approx(0.3), None)
    assert result_from_dict(json.loads(result_json(result))).scenario == result.scenario
