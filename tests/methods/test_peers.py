import json

import numpy as np
import pytest

from benchmarks import paper_peers
from benchmarks.paper_peers.encoding import BlackBox
from jcc_plugin.formats import load_scenario
from jcc_plugin.model.evaluator import evaluate


def test_the_black_box_keeps_its_best_feasible_point(reference):
    scenario = load_scenario(reference / "network-15x1-floor.json")
    box = BlackBox(scenario)
    figures = box(np.random.default_rng(0).random((300, len(box.upper))) * box.upper)
    feasible = figures[:, 1:].max(axis=1) <= 0
    assert 0 < feasible.sum() < len(feasible)
    checked = evaluate(scenario, box.best())
    baseline = json.loads((reference / "expected.json").read_text())["network-15x1-floor"]["baseline_latency"]
    assert checked.feasible
    assert checked.latency == pytest.approx(figures[feasible, 0].min() * baseline)


@pytest.mark.parametrize(("peer", "module"), paper_peers.PEERS.items())
def test_each_peer_solves_the_papers_smallest_tree(peer, module, reference):
    pytest.importorskip(module, reason="the extra 'benchmark' is not installed")
    assert paper_peers.run(peer, load_scenario(reference / "paper-7.json"), seconds=60).latency == 0
