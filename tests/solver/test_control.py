"""Limits, seeds, warm starts, interruptions and the command."""

import json
import logging
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pytest

from jcc_plugin._system import jit
from jcc_plugin.cli.main import main
from jcc_plugin.errors import InputError
from jcc_plugin.formats import load_plan, load_scenario, save_scenario
from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Status
from jcc_plugin.model.evaluator import evaluate
from jcc_plugin.solvers import solve
from jcc_plugin.solvers.default import effort
from jcc_plugin.text.progress import log

ENDLESS = {"gap": 0, "time_limit": 3600}


@pytest.fixture(scope="module")
def hard():
    """No search closes its gap in a test's time."""
    return uneven_tree(400, model="paper", floors=False, seed=1)


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(effort, "_USUAL_WORK", 1e8)


@contextmanager
def once_searching(action, caplog):
    """Call `action` when the search has reported some progress."""

    def watch(record):
        if record.getMessage().startswith("Solving: within") and next(reports, None) == 0:
            action()
        return False

    reports = reversed(range(50))
    log.addFilter(watch)
    try:
        with caplog.at_level(logging.INFO, "jcc"):
            yield
    finally:
        log.removeFilter(watch)


def assert_cut_short(scenario, plan):
    assert plan.status is Status.FEASIBLE
    assert evaluate(scenario, plan).feasible
    assert 0 < plan.latency_bound < plan.latency < plan.baseline_latency


def test_a_seed_decides_the_plan_in_any_thread(hard, little_work):
    with ThreadPoolExecutor(3) as pool:
        plans = [solve(hard, gap=0), *pool.map(lambda seed: solve(hard, gap=0, seed=seed), (0, 0, 1))]
    first, second, third, other = (replace(plan, solve_seconds=0) for plan in plans)
    assert first == second == third != other
    assert_cut_short(hard, first)


def test_another_thread_can_stop_the_search(hard, caplog):
    stop = threading.Event()
    with once_searching(stop.set, caplog), ThreadPoolExecutor(1) as pool:
        assert_cut_short(hard, pool.submit(solve, hard, stop=stop, **ENDLESS).result())


def test_ctrl_c_returns_the_best_so_far(hard, caplog):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with once_searching(lambda: signal.raise_signal(signal.SIGINT), caplog):
            assert_cut_short(hard, solve(hard, **ENDLESS))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_with_no_time_there_is_a_plain_plan_or_the_status_unknown(hard, reference):
    plan = solve(hard, time_limit=0)
    assert plan.status is Status.FEASIBLE
    assert evaluate(hard, plan).feasible
    assert solve(load_scenario(reference / "infeasible" / "network-15x1-floor-tight.json"), time_limit=0).status is (
        Status.UNKNOWN
    )


def test_a_warm_start_is_kept(reference):
    name = "network-63x1-floor-tight"
    scenario, known = load_scenario(reference / f"{name}.json"), load_plan(reference / f"{name}.plan.json")
    assert solve(scenario, time_limit=0, warm_start=known).latency == pytest.approx(evaluate(scenario, known).latency)


def test_a_warm_start_may_be_for_another_scenario():
    scenario, earlier = uneven_tree(31), solve(uneven_tree(40, items_per_leaf=2, seed=1))
    assert solve(scenario, gap=0, warm_start=earlier).latency == pytest.approx(solve(scenario, gap=0).latency)


def test_a_least_energy_that_is_not_proven_is_still_enough(little_work):
    scenario = uneven_tree(63, items_per_leaf=8, seed=2)
    plan = solve(replace(scenario, energy_budget=1))
    assert plan.status is Status.INFEASIBLE
    assert solve(replace(scenario, energy_budget=plan.least_energy)).usable


@pytest.mark.parametrize(
    "option", [{"method": "best"}, {"time_limit": -1}, {"gap": 1}, {"gap": float("nan")}, {"routes": 0}, {"seed": -1}]
)
def test_a_wrong_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option)).replace("_", " ")):
        solve(uneven_tree(3), **option)


def test_the_command_prints_and_saves_the_plan(reference, tmp_path, capfd):
    scenario, saved = str(reference / "network-31x1-floor-tight.json"), tmp_path / "plan.json"
    assert main(["solve", scenario, "--json", "-o", str(saved)]) == 0
    printed = json.loads(capfd.readouterr().out)
    assert printed["latency"] == pytest.approx(evaluate(load_scenario(scenario), load_plan(saved)).latency)
    assert main(["solve", scenario, "--gap", "1%", "--warm-start", str(saved)]) == 0
    assert "optimal, proven within" in capfd.readouterr().out


def test_an_impossible_budget_exits_3_with_one_that_would_do(tmp_path, capfd):
    def run(budget):
        save_scenario(replace(uneven_tree(31), energy_budget=budget), tmp_path / "s.json")
        return main(["solve", str(tmp_path / "s.json"), "--json"])

    assert run(1) == 3
    printed, complaint = capfd.readouterr()
    enough = float(re.search(r"energy_budget of (\S+) J would do", complaint)[1])
    assert (json.loads(printed)["status"], json.loads(printed)["least_energy"]) == ("infeasible", enough)
    assert (run(enough), run(0.999 * enough)) == (0, 3)


def test_a_kernel_is_compiled_once_and_kept_outside_the_package(tmp_path):
    script = (
        "import logging; logging.basicConfig(level='INFO');"
        "from jcc_plugin.solvers.default.kernels.simplex import optimise; print(len(optimise.stats.cache_hits))"
    )
    settings = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "JCC_CACHE": ""}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert (first.stdout, second.stdout) == ("0\n", "1\n")
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    assert list(tmp_path.glob("jcc/solver-*/*/*.nbc"))


def test_without_a_home_the_kernels_go_to_a_private_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("JCC_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = jit._cache_folder.__wrapped__(tmp_path)
    assert (folder.parent.parent, folder.parent.stat().st_mode & 0o777) == (tmp_path, 0o700)
