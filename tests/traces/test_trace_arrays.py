import numpy as np
import pytest

from jcc_plugin.demand.trace import forecast, stable_hashes
from jcc_plugin.errors import InputError

NODES = {"edge": 0, "user": 1, "7": 2, "origin": 3}


def as_dict(counts):
    pairs = zip(counts.content.tolist(), counts.sink.tolist(), strict=True)
    return dict(zip(pairs, counts.requests.tolist(), strict=True))


def test_the_hash_never_changes():
    # As `printf 192.0.2.1 | b2sum -l 64` prints it.
    assert stable_hashes(["192.0.2.1"]).tobytes().hex() == "c874face288b2811"


def test_a_client_keeps_its_sink_in_any_file(read):
    rows = [f"a,10.0.0.{k}\n" for k in range(200)]
    sinks = read("id,client\n" + "".join(rows)).sinks(NODES, [0, 1])
    assert read("id,client\n" + "".join(rows[:99:-1])).sinks(NODES, [1, 0]).tolist() == sinks[:99:-1].tolist()
    assert 70 < sinks.sum() < 130


def test_clients_that_are_nodes_stay_there(read):
    assert read("id,client\na,user\na,7\na,\n").sinks(NODES, [0]).tolist() == [1, 2, 0]
    assert read("id,client\na,user\na,7\na,8\n").sinks(NODES, [0]).tolist() == [1, 0, 0]
    with pytest.raises(InputError, match="line 3: sink: unknown node") as caught:
        read("id,sink\na,user\na,10.0.0.1\n").sinks(NODES, [0])
    assert "10.0.0.1" not in str(caught.value)
    with pytest.raises(InputError, match=r"defaults\.items\.sink"):
        read("a\n").sinks(NODES, [])


def test_requests_with_no_client_do_not_fall_in_step_with_the_sinks(read):
    trace = read("a\nb\n" * 100)
    assert all(30 < count < 70 for count in as_dict(trace.counts(trace.sinks(NODES, [0, 1]))).values())


def test_sources(read):
    names = [f"n{k}" for k in range(100)]
    sources = read("\n".join(names)).sources(NODES, [0, 3])
    assert (set(sources), read("\n".join(names[::-1])).sources(NODES, [0, 3]).tolist()) == ({0, 3}, [*sources[::-1]])
    assert read("id,source\na,origin\nb,\n").sources(NODES, [0]).tolist() == [3, 0]


def test_parts(read):
    trace = read("time,id\n0,a\n1,b\n2,a\n9,c\n")
    assert [(part.times.tolist(), part.length) for part in trace.parts(3)] == [([0, 1, 2], 4), ([], 4), ([1], 4)]
    assert [(part.times.tolist(), part.length) for part in trace.parts(2, "rows")] == [([0, 1], 2), ([0, 7], 10)]
    assert [part.content.tolist() for part in read("a\nb\nc\na\nb\n").parts(2)] == [[0, 1], [2, 0, 1]]
    with pytest.raises(InputError, match="cannot be cut"):
        trace.parts(5)


def test_weights_count_and_unfold(read):
    trace = read("id,requests\na,2\nb,0\na,1\n")
    assert as_dict(trace.counts(np.zeros(3, np.int32))) == {(0, 0): 3, (1, 0): 0}
    assert trace.one_row_a_request(3).line.tolist() == [2, 2, 4]
    with pytest.raises(InputError, match="limit of 2"):
        trace.one_row_a_request(2)


def test_the_forecast_favours_the_recent_past(read):
    counts = [part.counts(part.sinks(NODES, [1])) for part in read("a\na\na\nb\nb\na\n").parts(2)]
    assert as_dict(forecast(counts, 0.5)) == pytest.approx({(0, 1): 5 / 3, (1, 1): 4 / 3})
    assert as_dict(forecast(counts[:1])) == {(0, 1): 3}
