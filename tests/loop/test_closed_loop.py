"""The whole loop in real ns-3."""

import json
import random
from dataclasses import asdict, replace
from pathlib import Path

import pytest

import jcc_plugin
from jcc_plugin import Event, Item, Link, Node, RunOptions, Scenario, load_result, load_scenario, save_scenario

pytestmark = pytest.mark.ns3
SENSORS = Path(__file__).parents[2] / "examples" / "sensors.toml"


@pytest.fixture(scope="module")
def sensors():
    return load_scenario(SENSORS)


@pytest.fixture
def run_file(jcc, tmp_path):
    def run(scenario, *flags):
        save_scenario(scenario, tmp_path / "scenario.json")
        return jcc("run", "scenario.json", *flags, cwd=tmp_path)

    return run


def assert_confirmed(result):
    assert result.verdict == "pass"
    for period in result.periods:
        assert period.measured_latency == pytest.approx(period.predicted_latency, rel=0.01)
        assert period.measured_energy.total == pytest.approx(period.predicted_energy.total, rel=1e-6)
        assert period.measured_hits == period.predicted_hits
        for item in period.items:
            assert item.measured_latency == pytest.approx(item.predicted_latency, rel=0.01)


def test_the_example_passes_with_caches_energy_and_floors_all_binding(jcc, tmp_path, sensors):
    done = jcc("run", SENSORS, "--json", "-o", "result.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    printed, result = json.loads(done.stdout), load_result(tmp_path / "result.json")
    assert_confirmed(result)
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]
    gain = printed["baseline"]["measured_latency"] - printed["optimized"]["measured_latency"]
    assert printed["measured_gain"] == gain == pytest.approx(printed["predicted_gain"], rel=0.01)
    assert printed["plan"]["format"] == "jcc-plan/1"
    plain = replace(sensors, items=tuple(replace(item, min_fraction=0) for item in sensors.items))
    roomy = replace(sensors, nodes=tuple(replace(node, cache=2 * node.cache) for node in sensors.nodes))
    best = jcc_plugin.solve(sensors).latency
    for looser in (plain, roomy, replace(sensors, energy_budget=None)):
        assert jcc_plugin.solve(looser).latency < 0.99 * best


def test_a_saved_result_opens_whole(tmp_path, sensors):
    result = jcc_plugin.run(sensors)
    jcc_plugin.save_result(result, tmp_path / "result.json")
    loaded = load_result(tmp_path / "result.json")
    assert (loaded.scenario, loaded.plan, loaded.periods) == (result.scenario, result.plan, result.periods)


def test_a_real_backbone_with_cycles_and_route_choice():
    geant = load_scenario("topohub:topozoo/Geant2012", rate="100Mbps", sample=True)
    assert len(geant.links) > len(geant.nodes)
    draw = random.Random(1)
    nodes = tuple(
        Node(node.id, cache=2e6, rx=5e-8, tx=2e-7, compress=3e-7, min_ratio=0.3, compress_time=1e-9)
        if draw.random() < 0.3
        else Node(node.id, rx=5e-8, tx=2e-7)
        for node in geant.nodes
    )
    items = tuple(
        Item(f"k{n}", *draw.sample(sorted(geant.node_by_id), 2), draw.uniform(1e4, 1e6), 12, 0.2) for n in range(25)
    )
    scenario = Scenario(nodes, geant.links, items, period=300)
    result = jcc_plugin.run(scenario, options=RunOptions(routes=3))
    assert_confirmed(result)
    usual = {choice.id: choice.path for choice in result.baseline.plan.items}
    assert any(choice.path != usual[choice.id] for choice in result.plan.items)


def test_the_papers_tree_shows_its_figure_and_what_a_network_adds(jcc, reference, tmp_path):
    done = jcc("run", reference / "paper-7.json", "-o", "result.json", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    result = load_result(tmp_path / "result.json")
    assert result.plan.gain == pytest.approx(480_000)
    assert result.baseline.breakdown.paper == pytest.approx(480_000)
    assert result.optimized.breakdown.cold_misses > 0
    assert "480,000 s" in done.stdout
    assert "headers" in done.stdout


def test_light_load_on_a_long_link_passes_though_requests_overlap():
    items = tuple(Item(f"k{n}", "far", "near", 8000, 500) for n in range(3))
    scenario = Scenario((Node("near", cache=1e4), Node("far")), (Link("near", "far", 1e8, 0.05),), items, period=10)
    result = jcc_plugin.run(scenario)
    assert result.baseline.predicted_latency > 10 * scenario.period
    assert_confirmed(result)


def test_a_result_says_what_was_made_up(jcc, tmp_path):
    (tmp_path / "edges.csv").write_text("a,b,delay\nx,y,1ms\ny,z,2ms\n")
    done = jcc("run", "edges.csv", "--rate", "5Mbps", "-o", "result.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "SAMPLE WORKLOAD" in done.stdout
    notes = " ".join(load_result(tmp_path / "result.json").notes)
    assert "SAMPLE WORKLOAD" in notes
    assert "rate of 2" in notes


def test_odd_items():
    nodes = (Node("a b", cache=1e3, min_ratio=0.5, compress_time=1e-6), Node("é/<x>", min_ratio=0.5))
    items = (Item("local", "a b", "a b", 800, 5), Item("idle", "é/<x>", "a b", 8, 0), Item("bit", "é/<x>", "a b", 1, 1))
    assert_confirmed(jcc_plugin.run(Scenario(nodes, (Link("a b", "é/<x>", 1e6, 0.0, reverse_rate=1e4),), items)))


@pytest.mark.parametrize(
    ("event", "culprit"),
    [
        (Event(period=1, link=("gateway", "north"), rate=5e5), "link north -> gateway is slower"),
        (Event(period=1, link=("s1", "north"), delay=0.02), "link s1 -> north is slower"),
        (Event(period=1, node="north", ignore_plan=True), "node north ignored its plan"),
    ],
)
def test_the_check_fails_and_names_the_culprit(run_file, sensors, event, culprit):
    done = run_file(replace(sensors, events=(event,)))
    assert done.returncode == 1, done.stderr
    assert culprit in done.stdout
    assert "Verdict: fail" in done.stdout
    assert not [line for line in done.stdout.splitlines() if line.startswith("period") and "south" in line]


def test_a_slowed_link_is_as_busy_as_its_new_rate_makes_it(sensors):
    halfway = Event(period=1, at=sensors.period / 2, link=("gateway", "north"), rate=5e5)
    loads = jcc_plugin.run(replace(sensors, events=(halfway,))).optimized.links
    over = {(k.sender, k.receiver): k.utilisation / k.predicted_utilisation for k in loads}
    assert over["north", "gateway"] == pytest.approx(4 / 3, rel=0.01)
    assert over["south", "gateway"] == pytest.approx(1, rel=0.01)


def test_an_overload_is_predicted_request_by_request(sensors):
    result = jcc_plugin.run(replace(sensors, period=10), options=RunOptions(arrivals="poisson"))
    assert_confirmed(result)
    baseline = result.baseline
    for item in baseline.items:
        assert item.latencies == pytest.approx(item.predicted_latencies, rel=1e-3)
    assert baseline.breakdown.queueing > baseline.unplanned_latency
    assert sum(asdict(baseline.breakdown).values()) == pytest.approx(baseline.measured_latency)
    assert max(load.utilisation for load in baseline.links) > 1
    for load in baseline.links:
        assert load.predicted_utilisation == pytest.approx(load.utilisation, rel=0.02)


def test_one_seed_gives_one_result(sensors):
    lossy = replace(sensors, links=tuple(replace(link, loss=0.02) for link in sensors.links))
    first, again, other = (
        [period.items for period in jcc_plugin.run(lossy, options=RunOptions(seed=seed, arrivals="poisson")).periods]
        for seed in (5, 5, 6)
    )
    assert first == again != other


def test_an_impossible_budget_exits_3_with_one_that_would_do(run_file, sensors):
    done = run_file(replace(sensors, energy_budget=0.01), "--json")
    assert done.returncode == 3
    least = json.loads(done.stdout)["plan"]["least_energy"]
    assert " J" in done.stderr.splitlines()[-1]
    assert run_file(replace(sensors, energy_budget=least)).returncode == 0


def test_live_control_follows_demand_and_routes_round_a_failure(sensors):
    scenario = replace(
        sensors,
        energy_budget=None,
        links=(*sensors.links, Link("north", "south", 5e5, 0.02)),
        events=(
            Event(period=2, item="light", requests=2000),
            Event(period=4, at=300, link=("gateway", "south"), down=True),
        ),
    )
    result = jcc_plugin.run(scenario, options=RunOptions(periods=5, against=("first", "lru")))
    period = {(p.number, p.policy): p for p in result.periods}
    assert result.verdict == "pass"
    assert sum(p.lost for p in result.periods) == 0
    assert period[2, "optimized"].plan.items == result.plan.items
    for rival in ("first", "lru"):
        assert period[3, "optimized"].measured_latency < 0.9 * period[3, rival].measured_latency
    broken = period[4, "optimized"]
    assert (broken.verdict, len(broken.plan_times)) == (None, 2)
    assert set(broken.findings[0].where) == {"gateway", "south"}
    assert period[5, "optimized"].verdict == "pass"


def test_a_source_that_is_cut_off_loses_its_requests_and_no_others(sensors):
    cut = replace(sensors, events=(Event(period=1, link=("s5", "south"), down=True),))
    result = jcc_plugin.run(cut, options=RunOptions(periods=2))
    assert result.verdict == "fail"
    assert {item.id for period in result.periods for item in period.items if item.lost} == {"sound"}


def test_the_verdict_says_what_it_holds_for(sensors):
    from jcc_plugin.verification.summary import summarise

    paced = jcc_plugin.run(sensors, options=RunOptions(arrivals="paced"))
    busiest = max(paced.baseline.links, key=lambda load: load.utilisation)
    text = summarise(paced)
    assert f"the busiest link, {busiest.sender} -> {busiest.receiver}, had a load of {busiest.utilisation:.1%}" in text
    assert "leaves queueing out on purpose" in text
    assert "times the scenario's prices" in text
    assert f"put the plan at {paced.plan.latency:.4g} s" in text
    at_random = summarise(replace(paced, settings={**paced.settings, "arrivals": "poisson"}))
    assert "at random" in at_random
    assert "on purpose" not in at_random
