"""A sweep over load."""

import pytest

from jcc_plugin.sweep.runner import run_sweep


@pytest.mark.ns3
def test_a_sweep_over_load_draws_latency_with_and_without_the_plan(home):
    sweep = run_sweep(home / "sensors.toml", {"load": "10%,80%"}, home / "out", simulate=True, jobs=1, formats=["svg"])
    light, heavy = sweep.table
    assert [row["baseline_busiest_load"] for row in sweep.table] == pytest.approx([0.1, 0.8], rel=0.06)
    assert heavy["baseline_p99_latency"] > heavy["baseline_mean_latency"] > 1.2 * light["baseline_mean_latency"]
    assert heavy["predicted_p99_latency"] == pytest.approx(heavy["p99_latency"], rel=1e-4)
    assert (home / "out" / "latency-vs-load.svg").stat().st_size


def test_without_a_simulator_the_plans_own_queues_are_drawn(home):
    light, heavy = run_sweep(home / "sensors.toml", {"load": "10%,80%"}, home / "out", jobs=1, formats=[]).table
    assert heavy["baseline_mean_latency"] > 1.2 * light["baseline_mean_latency"] > light["mean_latency"]
