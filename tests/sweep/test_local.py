"""Sweeps on this machine's cores."""

import csv
import json
import signal
import statistics
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial

import psutil
import pytest

from jcc_plugin import RunOptions, evaluate, load_plan, load_result, load_scenario, run, solve
from jcc_plugin.sweep.runner import run_sweep

SIMULATED = ("sensors.toml", "--simulate", "--arrivals", "poisson", "--no-figures", "--jobs", "2", "-o", "out")


def rows(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def saved(folder):
    return {file.name: file.stat().st_mtime_ns for file in (folder / "state").glob("*.json")}


def test_a_grid_gives_what_solve_gives_and_its_plots(home, jcc):
    grid = "--vary", "energy_budget=1J,40J,80J", "--vary", "cache=x1,x2", "--vary", "requests=x1,x2"
    done = jcc("sweep", "sensors.toml", *grid, "--figures", "svg", "--json", "--jobs", "1", cwd=home)
    assert done.returncode == 0, done.stderr
    table, folder = json.loads(done.stdout)["table"], home / "sensors-sweep"
    assert [row["status"] == "infeasible" for row in table] == [True] * 4 + [False] * 8
    plain = load_scenario(home / "sensors.toml")
    nodes = tuple(replace(node, cache=2 * node.cache) for node in plain.nodes)
    [row] = [
        r for r in table if (r["energy_budget"], r["nodes.cache_factor"], r["items.requests_factor"]) == (40, 2, 1)
    ]
    assert row["latency"] == solve(replace(plain, nodes=nodes, energy_budget=40.0)).latency
    assert [row["gain"] for row in rows(folder / "table.csv")] == [str(row["gain"] or "") for row in table]
    last = rows(folder / "points.csv")[-1]
    assert evaluate(
        load_scenario(folder / last["scenario"]), load_plan(folder / last["file"])
    ).latency == pytest.approx(table[-1]["latency"])
    figures = {"frontier", "gain-vs-energy-budget", "gain-vs-nodes-cache", "gain-vs-items-requests"}
    assert {file.stem for file in folder.glob("*.svg")} == figures
    assert "8 optimal, 4 infeasible" in (folder / "report.html").read_text(encoding="utf-8")


def test_only_what_is_missing_or_changed_runs_again(home, caplog, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    caplog.set_level("INFO", "jcc")
    path, folder = home / "sensors.toml", home / "out"
    first = run_sweep(path, {"energy_budget": "12J,14J,16J"}, folder, jobs=1)
    assert "jcc-plugin[report]" in caplog.text
    before = saved(folder)
    damaged = min(before)
    (folder / "state" / damaged).write_text('{"status": "opt')
    wider = run_sweep(path, {"energy_budget": "12J..18J:4"}, folder, jobs=1)
    assert wider.table[:3] == first.table
    assert {name for name, stamp in before.items() if saved(folder)[name] != stamp} == {damaged}
    assert len(saved(folder)) == 4

    path.write_text(path.read_text().replace("250kbps", "500kbps"))
    changed = run_sweep(path, {"energy_budget": "12J"}, folder, jobs=1)
    assert changed.table[0]["baseline_latency"] < first.table[0]["baseline_latency"]
    assert "4 points for other inputs" in caplog.text
    assert len(rows(folder / "table.csv")) == 1


def test_no_figure_of_an_earlier_sweep_is_left(home):
    (folder := home / "out").mkdir()
    for name in ("error.png", "latency-vs-load.pdf", "gain-vs-load.svg", "mine.png"):
        (folder / name).touch()
    run_sweep(home / "sensors.toml", {"energy_budget": "40J"}, folder, jobs=1, formats=[])
    assert {file.name for file in folder.glob("*.*")} == {"mine.png", "points.csv", "table.csv"}


@pytest.mark.ns3
def test_points_that_the_first_release_simulated_are_kept_with_a_warning(home, caplog):
    sweep = partial(run_sweep, home / "sensors.toml", {"seed": [1]}, home / "out", simulate=True, jobs=1, formats=[])
    latency = sweep().table[0]["latency"]
    assert "0.1.0" not in caplog.text
    [file] = (home / "out" / "state").iterdir()
    file.write_text(json.dumps({"status": "pass", "figures": {"lost": 0.0, "latency": 2 * latency}}))
    assert sweep().table[0]["latency"] == 2 * latency
    assert "1 point from release 0.1.0" in caplog.text


@pytest.mark.ns3
def test_seeds_give_intervals_and_a_failed_point_stops_no_other(home):
    vary = {"items[sound].requests": [10, 10**9], "method": "default,lru", "seed": [1, 2, 3]}
    options = RunOptions(arrivals="poisson")
    sweep = run_sweep(
        home / "sensors.toml", vary, home / "out", simulate=True, options=options, jobs=1, formats=["svg"]
    )
    assert [(row["status"] == "error", row["n"]) for row in sweep.table] == [(False, 3)] * 2 + [(True, 0)] * 2
    assert sweep.exit_status == 2
    assert "can be simulated" in rows(home / "out" / "points.csv")[-1]["message"]

    planned, lru = sweep.table[:2]
    gains = [point["gain"] for point in sweep.points[:3]]
    assert planned["gain_high"] - planned["gain"] == pytest.approx(4.302653 * statistics.stdev(gains) / 3**0.5)
    assert planned["gain_low"] < planned["gain"] == pytest.approx(statistics.mean(gains))
    assert planned["gain_low"] > lru["gain_high"]
    assert lru["predicted_gain"] == pytest.approx(lru["gain"], rel=0.01)
    assert (lru["status"], lru["proven_gap"]) == ("pass", None)

    plain = load_scenario(home / "sensors.toml")
    items = tuple(replace(item, requests=10) if item.id == "sound" else item for item in plain.items)
    alone = run(replace(plain, items=items), options=replace(options, seed=2))
    assert gains[1] == alone.measured_gain == load_result(home / "out" / sweep.points[1]["file"]).measured_gain


@pytest.mark.ns3
def test_ctrl_c_leaves_no_process_and_the_sweep_resumes(home, start, until, family, jcc):
    sweep = start(*SIMULATED, "--seeds", "500")
    until(lambda: len(saved(home / "out")) >= 2)
    members = until(lambda: family.simulating(sweep))
    sweep.send_signal(signal.SIGINT)
    _, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == 130
    assert "the same command resumes" in errors and "Traceback" not in errors
    until(lambda: not family.alive(members), 10)
    before = saved(home / "out")
    statuses = [row["status"] for row in rows(home / "out" / "points.csv")]
    assert "error" not in statuses and statuses.count("missing") >= 500 - len(before) > 0

    wanted = len(before) + 4
    again = jcc("sweep", *SIMULATED, "--seeds", wanted, "--jobs", "1", cwd=home)
    assert "Resuming" in again.stderr
    assert before.items() <= saved(home / "out").items()
    assert rows(home / "out" / "table.csv")[0]["n"] == str(wanted)


def test_a_point_that_kills_its_process_is_recorded_and_tried_again_next_time(home, start, until, family, jcc):
    words = "sensors.toml", "--seeds", "2", "--jobs", "1", "--no-figures", "-o", "out"
    sweep, killed = start(*words), set()
    while len(killed) < 2:
        killed.add(worker := until(lambda: set(family.workers(sweep)) - killed).pop())
        with suppress(psutil.NoSuchProcess):
            worker.kill()
    sweep.communicate(timeout=240)
    assert sweep.returncode == 4
    first, second = rows(home / "out" / "points.csv")
    assert (first["status"], second["status"]) == ("error", "optimal")
    assert "signal 9" in first["message"]
    assert jcc("sweep", *words, cwd=home).returncode == 0
