"""What the release read and wrote opens whole, and what is written today still has all of its fields."""

import json
import shutil
from pathlib import Path

import pytest

import jcc_plugin as jcc
from jcc_plugin.cli.main import main

STORED = Path(__file__).parent / "stored"
SCENARIO = str(STORED / "scenario.toml")


def stored(name):
    return json.loads((STORED / name).read_text())


def assert_holds(now, was, place="", *, values=True):
    """Everything in `was` is in `now`. Without `values`, only its keys need be."""
    if isinstance(was, dict):
        for key, value in was.items():
            assert key in now, f"{place}.{key} is gone"
            assert_holds(now[key], value, f"{place}.{key}", values=values)
    elif isinstance(was, list) and values:
        assert len(now) == len(was), place
        for index, pair in enumerate(zip(now, was, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    elif isinstance(was, list):
        assert bool(now) >= bool(was), place
        for pair in zip(now[:1], was[:1], strict=False):
            assert_holds(*pair, f"{place}[0]", values=False)
    elif values:
        assert now == (pytest.approx(was, rel=1e-9) if isinstance(was, float) else was), place


def printed(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("file", "workload", "meaning"),
    [
        ("scenario.toml", None, "scenario.json"),
        ("scenario.json", None, "scenario.json"),
        ("edges.csv", "workload.toml", "workload-applied.json"),
    ],
)
def test_a_scenario_or_workload_means_what_it_did(tmp_path, file, workload, meaning):
    scenario = jcc.load_scenario(STORED / file, workload=workload and jcc.load_workload(STORED / workload))
    jcc.save_scenario(scenario, tmp_path / "again.json")
    assert_holds(json.loads((tmp_path / "again.json").read_text()), stored(meaning))


def test_a_plan_costs_what_it_did_and_is_still_near_the_best(tmp_path):
    scenario, plan = jcc.load_scenario(SCENARIO), jcc.load_plan(STORED / "plan.json")
    cost = jcc.evaluate(scenario, plan)
    assert cost.feasible
    assert (cost.latency, cost.energy) == pytest.approx((plan.latency, plan.energy), rel=1e-9)
    assert jcc.solve(scenario, warm_start=plan).latency == pytest.approx(plan.latency, rel=1e-3)
    jcc.save_plan(plan, tmp_path / "again.json")
    assert_holds(json.loads((tmp_path / "again.json").read_text()), stored("plan.json"))


def test_a_result_opens_whole(tmp_path):
    jcc.save_result(jcc.load_result(STORED / "result.json"), tmp_path / "again.json")
    assert_holds(json.loads((tmp_path / "again.json").read_text()), stored("result.json"))


@pytest.mark.parametrize("name", ["result.json", "plan.json", "comparison.json"])
def test_a_stored_file_makes_a_report(tmp_path, name):
    scenario = [] if name == "result.json" else ["--scenario", SCENARIO]
    assert main(["report", str(STORED / name), "-o", str(tmp_path / "page.html"), *scenario]) == 0
    assert "<svg" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_comparisons_and_explanations_keep_their_fields(capsys):
    comparison = printed(capsys, "compare", SCENARIO, "--methods", "popular,nothing")
    explanation = printed(capsys, "explain", SCENARIO, "--plan", STORED / "plan.json")
    for now, name in ((comparison, "comparison.json"), (explanation, "explanation.json")):
        assert now["format"] == stored(name)["format"]
        assert_holds(now, stored(name), values=False)
    assert explanation["latency"] == pytest.approx(stored("explanation.json")["latency"])


def test_a_stored_sweep_resumes_with_its_own_points(tmp_path, capsys):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    kept = {file: file.read_bytes() for file in folder.glob("*/*.json")}
    now = printed(capsys, "sweep", SCENARIO, "--vary", "energy_budget=1J,2J", "-o", folder, "--no-figures", "-j", "1")
    # Another version of JCC works its points out again, and leaves the old ones in the folder.
    assert_holds(now, stored("sweep.json"), values=jcc.__version__ == stored("result.json")["versions"]["jcc"])
    assert {file: file.read_bytes() for file in kept} == kept
    for point in stored("sweep.json")["points"]:
        cost = jcc.evaluate(jcc.load_scenario(folder / point["scenario"]), jcc.load_plan(folder / point["file"]))
        assert cost.latency == pytest.approx(point["latency"])
