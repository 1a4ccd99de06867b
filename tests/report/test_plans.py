"""The pages of plans and comparisons, and the command's errors. No simulator is needed."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from jcc_plugin import InputError, Item, Node, Scenario, save_plan, solve, write_report
from jcc_plugin.cli.main import main


@pytest.fixture(scope="module")
def plan(sensors):
    return solve(sensors)


@pytest.fixture
def page_of(tmp_path, read_page):
    def write(plan, scenario, **options):
        write_report(plan, tmp_path / "page.html", scenario=scenario, formats=["svg"], **options)
        return read_page(tmp_path / "page.html")

    return write


def test_a_plan_is_shown_as_a_prediction(plan, sensors, page_of):
    page = page_of(plan, sensors)
    assert page.verdict == "Optimal"
    assert page.pieces[0].startswith("Not measured")
    assert sum(float(row["latency_s"]) for row in page.table("plan")) == pytest.approx(plan.latency)
    assert [float(row["total_J"]) for row in page.table("energy")][1] == pytest.approx(plan.energy)
    # With no plan, a sensor's link carries its item once for each request.
    first = sensors.items[0]
    [link] = [row for row in page.table("links") if first.source in (row["from"], row["to"])]
    assert float(link["with_no_plan_bytes"]) == first.requests * first.size / 8


def test_a_plan_for_other_demand_loses_its_proof(plan, sensors, page_of):
    busier = replace(sensors, items=tuple(replace(item, requests=3 * item.requests) for item in sensors.items))
    page = page_of(plan, busier)
    assert page.verdict == "Not feasible"
    assert "over the budget" in page.pieces[3]
    assert "allows no less latency" not in page.text


def test_no_plan_is_a_page_too(sensors, page_of):
    starved = replace(sensors, energy_budget=0.0)
    assert page_of(solve(starved), starved).verdict == "No plan"


def test_one_node_that_serves_itself(page_of):
    lone = Scenario((Node("a"),), (), (Item("k", "a", "a", 8.0, 0),))
    assert "Nothing in this scenario costs energy." in page_of(solve(lone), lone).pieces


def test_a_comparison_shows_methods_that_overspend(jcc, sensors_file, tmp_path, read_page):
    printed = jcc("compare", sensors_file, "--methods", "nothing,greedy", "--json").stdout
    (tmp_path / "methods.json").write_text(printed)
    assert main(["report", str(tmp_path / "methods.json"), "--scenario", str(sensors_file), "--figures", "svg"]) == 0
    rows = read_page(tmp_path / "methods.html").table("methods")
    assert (rows[0]["method"], rows[0]["feasible"]) == ("default", "yes")
    assert (rows[-1]["method"], rows[-1]["feasible"], rows[-1]["gap_to_the_bound"]) == (
        "nothing",
        "over the budget",
        "",
    )
    assert float(rows[0]["latency_s"]) == pytest.approx(json.loads(printed)["plans"][0]["latency"])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("plan", [], "name its scenario with --scenario"),
        ("plan", ["--scenario", "SENSORS", "--figures", "jpg"], "not 'jpg'"),
        ("plan", ["--scenario", "SENSORS", "-o", "input.json"], "would replace its own input"),
        ("plan", ["--scenario", "SENSORS", "-o", "nowhere/page.html"], "does not exist"),
        ("plan", ["--scenario", "SENSORS", "--export", "input.json"], "a file has its name"),
        ('{"format": "jcc/1"}', [], "this is a scenario"),
        ('{"format": "jcc-comparison/1", "plans": 3}', [], "must be a list of plans"),
        ('{"format": "jcc-result/1"}', [], "input.json: "),
        ('{"format": "jcc-res', [], "cut short"),
        ("[1]", [], "input.json: "),
    ],
)
def test_bad_input_is_refused(plan, sensors_file, tmp_path, monkeypatch, capsys, content, options, message):
    monkeypatch.chdir(tmp_path)
    if content == "plan":
        save_plan(plan, "input.json")
    else:
        (tmp_path / "input.json").write_text(content)
    assert main(["report", "input.json", *(str(sensors_file) if word == "SENSORS" else word for word in options)]) == 2
    assert message in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == ["input.json"]


def test_the_plan_of_another_network_is_refused(plan, awkward, tmp_path):
    with pytest.raises(InputError, match="the plan has nothing for item"):
        write_report(plan, tmp_path / "page.html", scenario=awkward)


def test_without_matplotlib_the_extra_is_named(plan, sensors, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r"jcc-plugin\[report\]"):
        write_report(plan, tmp_path / "page.html", scenario=sensors)


def test_the_commands_load_neither_matplotlib_nor_dask():
    code = "import sys, jcc_plugin.cli.sweep; sys.exit(bool({'matplotlib', 'dask', 'distributed'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False, timeout=120).returncode == 0
