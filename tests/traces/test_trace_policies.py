"""`jcc compare` and `jcc sweep` predict cache policies with no simulator."""

import json
import random

import pytest

from jcc_plugin.cli.main import main

SEEDED = random.Random(0)
IDS = SEEDED.choices(range(30), [1 / rank for rank in range(1, 31)], k=400)
WORKLOAD = """trace = "t.txt"
energy_budget = "1J"
defaults.items = {source = "origin", sink = "user"}
nodes = [{id = "edge", cache = "5kB"}, {id = "origin", tx = "1nJ"}]
"""


def lru_hits():
    held = []
    for name in IDS:
        yield name in held
        held = [*(other for other in held if other != name), name][-5:]


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "net.csv").write_text("source,target,rate,delay\nuser,edge,1Gbps,1ms\nedge,origin,1Gbps,20ms\n")
    (tmp_path / "t.txt").write_text("".join(f"{time} {name} 1000\n" for time, name in enumerate(IDS)))
    (tmp_path / "w.toml").write_text(WORKLOAD)
    return [str(tmp_path / "net.csv"), "--workload", str(tmp_path / "w.toml")]


def test_compare_replays_the_usual_policies_on_a_trace(inputs, capsys):
    assert main(["compare", *inputs, "--methods", "default", "--json"]) == 0
    replays = {row["name"]: row for row in json.loads(capsys.readouterr().out)["replays"]}
    lru, hits = replays["lru"], sum(lru_hits())
    assert (lru["hits"], lru["hindsight"], replays["plan"]["hindsight"], len(replays)) == (hits, False, True, 7)
    assert lru["latency"] == pytest.approx(400 * 0.002008 + (400 - hits) * 0.040008)
    assert lru["energy"] == pytest.approx((400 - hits) * 8000e-9)
    assert main(["compare", *inputs, "--methods", "default"]) == 0
    assert all(
        part in text for text in [capsys.readouterr().out] for part in ("Predicted by", "very requests", "budget")
    )


def test_the_first_part_only_warms_up(inputs, capsys):
    options = ["--methods", "default", "--against", "lru", "--periods", "4", "--spare", "lru", "--json"]
    assert main(["compare", *inputs, *options]) == 0
    replays = {row["name"]: row for row in json.loads(capsys.readouterr().out)["replays"]}
    assert list(replays) == ["plan", "plan+lru", "lru"]
    assert (replays["lru"]["hits"], replays["lru"]["energy_budget"]) == (sum(list(lru_hits())[100:]), 0.75)
    assert (replays["plan"]["hits_by_period"][0], replays["plan"]["hindsight"]) == (0, False)


def test_a_sweep_predicts_policies(inputs, tmp_path, capsys):
    options = ["--methods", "default,lru", "--vary", "periods=1,4", "-j", "1", "--no-figures", "--json"]
    assert main(["sweep", *inputs, *options, "-o", str(tmp_path / "out")]) == 0
    table = {(row["method"], row["periods"]): row for row in json.loads(capsys.readouterr().out)["table"]}
    assert (table["lru", 1]["status"], table["lru", 1]["hit_ratio"]) == ("predicted", sum(lru_hits()) / 400)
    assert table["lru", 4]["hit_ratio"] == sum(list(lru_hits())[100:]) / 300
    assert table["default", 1]["hit_ratio"] > table["lru", 1]["hit_ratio"]
