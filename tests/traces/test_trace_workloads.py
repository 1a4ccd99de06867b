import gzip
import json
from dataclasses import replace

import jsonschema
import pytest

from jcc_plugin import load_scenario, load_workload, save_scenario
from jcc_plugin.cli.main import main
from jcc_plugin.demand.forecast import forecast
from jcc_plugin.errors import InputError
from jcc_plugin.formats import scenario_to_dict, workload_from_dict, workload_to_dict
from jcc_plugin.formats.definitions import json_schema
from jcc_plugin.formats.scenario import recorded_workload
from jcc_plugin.formats.traces import stream
from jcc_plugin.model import RequestOrder
from jcc_plugin.model.item_table import ItemTable

NETWORK = "source,target,rate,delay\nu1,edge,100Mbps,1ms\nu2,edge,100Mbps,1ms\nedge,origin,10Mbps,20ms\n"
LOG = "".join(
    f'192.0.2.{k % 9} - - [05/Jan/2024:10:00:{k:02} +0000] "GET /{k % 4} HTTP/1.1" 200 1000\n' for k in range(40)
)


@pytest.fixture
def load(tmp_path):
    """The scenario of a trace, with more keys for it, and more lines for its workload."""

    def load(trace, keys='sinks = "u*", sources = "origin"', more=""):
        (tmp_path / "net.csv").write_text(NETWORK)
        (tmp_path / "t").write_text(trace)
        (tmp_path / "w.toml").write_text(f'trace = {{file = "t", {keys}}}\n{more}\n[defaults.nodes]\ncache = "2kB"')
        return load_scenario(tmp_path / "net.csv", workload=tmp_path / "w.toml")

    return load


def test_items_share_by_name_and_the_order_is_kept(load):
    scenario = load("time,id,sink,bytes\n3,b,u2,1\n0,a,u1,2\n1,a,u2,2\n2,a,u1,2\n", "speed = 2, sources = 'origin'")
    assert [(k.id, k.content_name, k.sink, k.size, k.requests) for k in scenario.items] == [
        ("b", "b", "u2", 8, 1),
        ("a@u1", "a", "u1", 16, 2),
        ("a@u2", "a", "u2", 16, 1),
    ]
    order = scenario.traced
    assert (order.item.tolist(), order.at.tolist(), scenario.period) == ([1, 2, 1, 0], [0, 0.5, 1, 1.5], 2)
    assert replace(scenario, items=scenario.items[:1]).traced is None


def test_a_stated_period_scales_the_counts_but_not_the_order(load):
    scenario = load(LOG, more="period = 80")
    assert (sum(item.requests for item in scenario.items), len(scenario.order), scenario.order.length) == (80, 40, 40)


def test_rows_that_stand_for_several_requests(load):
    assert load("id,bytes,count,sink\na,1,2,u1\nb,1,0,u1\na,1,1,u1\n").order.item.tolist() == [0, 0, 0]
    assert load("id,bytes,count,sink\na,1,2,u1\nb,1,5,u1\n").order is None


@pytest.mark.parametrize("suffix", ["json", "toml", "yaml"])
def test_a_saved_scenario_keeps_the_order(suffix, load, tmp_path):
    save_scenario(scenario := load(LOG), tmp_path / f"s.{suffix}")
    assert load_scenario(tmp_path / f"s.{suffix}") == scenario
    assert {item.sink for item in scenario.items} == {"u1", "u2"}


def test_a_workload_needs_no_other_file_and_its_record_has_no_client(load, tmp_path):
    scenario, workload = load(LOG), load_workload(tmp_path / "w.toml")
    plain, record = (
        json.loads(json.dumps(d)) for d in (workload_to_dict(workload), recorded_workload(workload, scenario))
    )
    for data in (plain, record):
        jsonschema.validate(data, json_schema("workload"))
        assert load_scenario(tmp_path / "net.csv", workload=workload_from_dict(data)) == scenario
        assert "192.0.2" not in str(data)
    assert "trace" not in record
    plain["trace"]["packed"]["names"].pop()
    with pytest.raises(InputError, match="packed trace is damaged"):
        load_scenario(tmp_path / "net.csv", workload=workload_from_dict(plain))


def test_an_order_must_fit_its_items(load, tmp_path):
    data = scenario_to_dict(load(LOG))
    for change in ({"items": data["items"][1:]}, {"order": {**data["order"], "length": 1}}):
        (tmp_path / "s.json").write_text(json.dumps(data | change))
        with pytest.raises(InputError, match=r"s\.json: order: "):
            load_scenario(tmp_path / "s.json")


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("text", [LOG, "0 7 512\n1 9 512\n" * 20, "ts,obj_id,bytes\n" + "0,7,512\n1,9,512\n" * 20])
def test_a_trace_is_a_workload_by_itself(text, large, tmp_path, monkeypatch, caplog):
    if large:
        monkeypatch.setattr(stream, "CHUNK_BYTES", 200)
        monkeypatch.setattr("jcc_plugin.formats.traces.CHUNK_BYTES", 200)
        monkeypatch.setattr("jcc_plugin.formats.workload_files.read_source", None)
    (tmp_path / "net.csv").write_text(NETWORK)
    (tmp_path / "t.gz").write_bytes(gzip.compress(text.encode()))
    scenario = load_scenario(tmp_path / "net.csv", workload=tmp_path / "t.gz")
    assert (len(scenario.order), {item.source for item in scenario.items}) == (40, {"edge"})
    assert "took the leaves as sinks" in caplog.text


def test_many_items_stay_columns(load):
    scenario = load(
        "".join(f"{k} {k} 100\n" for k in range(20_001)), more="[[groups]]\nnodes='edge'\ncatalogue_share=0.5"
    )
    assert isinstance(scenario.items, ItemTable)
    assert (scenario.items[-1].id, scenario.node_by_id["edge"].cache) == ("20000", 20_001 * 400)


def test_parts():
    order = RequestOrder.of([0, 1, 0, 2], [0, 1, 2, 9], 12, 3)
    assert [(part.at.tolist(), part.length) for part in order.parts(3)] == [([0, 1, 2], 4), ([], 4), ([1], 4)]
    assert [(part.at.tolist(), part.length) for part in order.parts(2, "rows")] == [([0, 1], 2), ([0, 7], 10)]
    assert [part.item.tolist() for part in RequestOrder.of([0, 1, 2, 0, 1], None, None, 3).parts(2)] == [
        [0, 1],
        [2, 0, 1],
    ]
    with pytest.raises(InputError, match="cannot be cut"):
        order.parts(5)


def test_the_forecast_favours_the_recent_past(load):
    scenario = load("id,sink,bytes\n" + "".join(f"{name},u1,1\n" for name in "aaabba"))
    expected = forecast([part.counts() for part in scenario.order.parts(2)], 0.5)
    assert expected.tolist() == pytest.approx([5 / 3, 4 / 3])


def test_a_plan_in_columns_is_written_and_summed_up_like_any_other(load, tmp_path, monkeypatch, capsys):
    load(LOG, more="[[groups]]\nnodes = 'origin'\nmin_ratio = 0.7\n[[groups]]\nnodes = 'u1'\ncache = 0")
    monkeypatch.setattr("jcc_plugin.formats.large_plans._AT_ONCE", 3)
    outputs = []
    for most_objects in (100, 0):
        monkeypatch.setattr("jcc_plugin.model.item_table.MOST_OBJECTS", most_objects)
        inputs = [str(tmp_path / "net.csv"), "--workload", str(tmp_path / "w.toml")]
        assert main(["solve", *inputs, "-o", str(tmp_path / "p.json")]) == 0
        text = capsys.readouterr().out + (tmp_path / "p.json").read_text()
        outputs.append([line for line in text.splitlines() if "Method" not in line and "solve_seconds" not in line])
    assert outputs[0] == outputs[1]
    assert "4 compressed" in text and '"cache": "edge"' in text
