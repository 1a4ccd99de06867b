"""One catalogue for every sink, by rule and from `jcc generate`."""

import hashlib
import json
from collections import Counter

import jsonschema
import pytest

from jcc_plugin import InputError, load_scenario, run_sweep
from jcc_plugin.cli.main import main
from jcc_plugin.formats import scenario_from_dict
from jcc_plugin.formats.definitions import json_schema

ENDS = [("origin", "east"), ("origin", "west"), ("east", "e1"), ("east", "e2"), ("west", "w1"), ("west", "w2")]


def document(*more, **rule):
    return {
        "links": [{"a": a, "b": b, "rate": 1e6, "delay": 0.01} for a, b in ENDS],
        "groups": [{"nodes": ["east", "west"], "catalogue_share": 0.1}],
        "demand": [{"contents": 50, "requests": 4002, "zipf": 1, "size": 8000, **rule}, *more],
    }


def favourites(scenario):
    return {item.sink: item.content for item in sorted(scenario.items, key=lambda item: item.requests)}


def test_every_leaf_gets_its_share_of_each_content():
    scenario = scenario_from_dict(document(persistent=True, versions=[0.5]))
    assert {(item.source, item.persistent, item.versions) for item in scenario.items} == {("origin", True, (0.5,))}
    assert sum(item.requests for item in scenario.items) == 4002
    harmonic = sum(1 / rank for rank in range(1, 51))
    assert all(abs(item.requests - 1000.5 / harmonic / int(item.content[1:])) < 1.2 for item in scenario.items)


def test_rare_contents_keep_their_share_and_their_place_in_the_catalogue():
    scenario = scenario_from_dict(document(contents=1000, requests=400, zipf=0.5))
    assert scenario.node_by_id["east"].cache == 0.1 * 1000 * 8000
    tail = sum(item.requests for item in scenario.items if int(item.content[1:]) > 250)
    assert tail == pytest.approx(205, abs=4)


@pytest.mark.parametrize("regions", [2, ["e?", ["w1", "w2"]]])
def test_a_region_has_one_ranking(regions):
    data = document(regions=regions, regional=1)
    jsonschema.validate(data, json_schema("scenario"))
    top = favourites(scenario_from_dict(data))
    assert top["e1"] == top["e2"] != top["w1"] == top["w2"]


def test_sizes_spread_and_a_seed_gives_one_catalogue():
    items = scenario_from_dict(document(size_spread=4, regions=2, seed=3)).items
    sizes = {item.size for item in items}
    assert 2000 <= min(sizes) < 4000 < 16_000 < max(sizes) <= 32_000
    text = json.dumps([(item.id, item.size, item.requests) for item in items])
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "08c2b57fd45f"


def test_two_catalogues_stay_apart():
    scenario = scenario_from_dict(document({"contents": 5, "requests": 100, "size": 16}))
    assert Counter({item.content: item.size for item in scenario.items}.values()) == {8000: 50, 16: 5}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"items": 3}, r"demand\[0\].contents: give either"),
        ({"contents": None, "regions": 2}, r"demand\[0\].regions: .* goes with contents"),
        ({"regions": ["e?", "e1"]}, "'e1' is in two regions"),
        ({"regions": ["east"]}, "has none of the sinks"),
        ({"size_spread": 0.5}, "size_spread: must not be under 1"),
    ],
)
def test_faults_are_named(rule, message):
    with pytest.raises(InputError, match=message):
        scenario_from_dict(document(**rule))


def test_generate(tmp_path):
    file = tmp_path / "cdn.toml"
    assert main(["generate", "cdn", "--contents", "20", "--versions", "0.5", "--transient", "-o", str(file)]) == 0
    scenario = load_scenario(file)
    assert len({item.sink for item in scenario.items}) == 25
    assert [(node.cache, node.min_ratio) for node in scenario.nodes if node.cache] == [(400_000, 0.5)] * 5
    assert not any(item.persistent for item in scenario.items)
    assert main(["generate", "zipf", "--contents", "20"]) == 2


def test_the_new_keys_can_be_swept(tmp_path):
    data = {**document(contents=10), "defaults": {"nodes": {"min_ratio": 0.25}}}
    (file := tmp_path / "cdn.json").write_text(json.dumps(data))
    vary = {"demand.versions": "1,0.5+0.25", "items[c1].persistent": "false,true", "method": "popular"}
    sweep = run_sweep(file, vary, tmp_path / "sweep", jobs=1, formats=())
    latencies = [row["latency"] for row in sweep.points]
    assert latencies[0] > latencies[1] > latencies[2] > latencies[3]
