import numpy as np
import pytest

from jcc_plugin.demand.trace import stable_hashes
from jcc_plugin.errors import InputError

NODES = {"edge": 0, "user": 1, "7": 2, "origin": 3}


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
    assert all(30 < count < 70 for count in np.bincount(2 * trace.content + trace.sinks(NODES, [0, 1]), minlength=4))


def test_sources(read):
    names = [f"n{k}" for k in range(100)]
    sources = read("\n".join(names)).sources(NODES, [0, 3])
    assert (set(sources), read("\n".join(names[::-1])).sources(NODES, [0, 3]).tolist()) == ({0, 3}, [*sources[::-1]])
    assert read("id,source\na,origin\nb,\n").sources(NODES, [0]).tolist() == [3, 0]
