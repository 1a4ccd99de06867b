"""An adapter that was written against the release, and speaks only protocol 1, still runs all that it could."""

import json
from itertools import pairwise
from pathlib import Path

import pytest

import jcc_plugin as jcc
from jcc_plugin.cli.main import main

HERE = Path(__file__).parent
SCENARIO = HERE / "stored" / "scenario.toml"


@pytest.fixture(autouse=True)
def installed(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(HERE / "outside")
    monkeypatch.chdir(tmp_path)


def test_the_loop_runs_with_its_rivals():
    result = jcc.run(
        SCENARIO, sim="outside", options=jcc.RunOptions(periods=2, against=("first", "lru"), arrivals="paced")
    )
    assert (result.verdict, result.simulator) == ("pass", "outside")
    rounds = [(number, policy) for number in (1, 2) for policy in ("optimized", "first", "lru")]
    assert [(period.number, period.policy) for period in result.periods] == [(0, "baseline"), *rounds]
    assert result.measured_gain == pytest.approx(result.predicted_gain, rel=1e-6)
    assert result.measured_gain == pytest.approx(
        jcc.load_result(HERE / "stored" / "result.json").measured_gain, rel=0.02
    )
    assert result.periods[-1].measured_hits > 0


def test_requests_are_paced_unless_something_says_otherwise():
    baseline = jcc.run(SCENARIO, sim="outside").baseline
    requests = sorted(pair for item in baseline.items for pair in zip(item.issued, item.latencies, strict=True))
    assert all(at + took <= following for (at, took), (following, _) in pairwise(requests))


def test_its_programs_and_options_reach_it_and_its_faults_are_found(tmp_path, capsys):
    program = tmp_path / "line.outside"
    program.write_text(json.dumps([["hub", "relay", 1e6, 0.002], ["relay", "leaf", 2.5e5, 0.001]]))
    workload = tmp_path / "workload.toml"
    workload.write_text('items = [{ id = "a", source = "leaf", sink = "hub", size = "2kB", requests = 20 }]\n')
    words = ["run", str(program), "--workload", str(workload), "--json"]
    assert main(words) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "pass"
    assert main([*words, "--outside-slowness", "1.5"]) == 1
    assert "link" in [finding["cause"] for finding in json.loads(capsys.readouterr().out)["baseline"]["findings"]]
    assert main(["extract", str(program)]) == 0
    assert "relay" in capsys.readouterr().out
