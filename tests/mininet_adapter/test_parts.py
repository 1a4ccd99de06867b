"""The agents' and the survey's logic, with no network."""

import zlib
from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jcc_mininet.agent.commands import ForwardingEntry
from jcc_mininet.agent.exchange import Requester
from jcc_mininet.agent.framing import Checksum, Head, Kind
from jcc_mininet.agent.payloads import SensorPayloads
from jcc_mininet.agent.reducers import load_reducer, reduce_to, thin_samples
from jcc_mininet.measurement.interference import Interference
from jcc_mininet.measurement.stalls import Timing, added_latency
from jcc_mininet.network import qdisc as tc
from jcc_mininet.network.qdisc import Qdisc, parse_qdisc, set_delay
from jcc_mininet.network.view import Network, Port, PortState
from jcc_mininet.survey import surveyor as survey
from jcc_mininet.survey.examination import Findings, rate_trains
from jcc_mininet.survey.surveyor import Surveyor
from jcc_plugin.errors import InputError, SimulatorError
from jcc_plugin.model.latency import payload_bytes

BODY = bytes(range(100))


def answer(body=BODY, subject=7, bits=800.0):
    return Head(Kind.ITEM, subject, 0, 3, len(body), bits).pack() + body + Checksum(zlib.crc32(BODY)).pack()


def receive(*pieces):
    requester, received = Requester(Mock(), Mock()), []
    requester.ask(Kind.REQUEST, 7, 0, lambda payload, served: received.append((payload.data, served)))
    for piece in pieces:
        requester.receive(piece)
    return received


@given(st.sets(st.integers(1, len(answer()) - 1)))
def test_an_item_arrives_however_it_is_cut(cuts):
    pieces = (answer()[i:j] for i, j in pairwise([0, *sorted(cuts), None]))
    assert receive(*pieces) == [(BODY, 3)]


@pytest.mark.parametrize("wrong", [{"body": BODY[::-1]}, {"subject": 8}, {"bits": 400.0}])
def test_a_wrong_item_is_noticed(wrong):
    with pytest.raises(SimulatorError, match="it received an item"):
        receive(answer(**wrong))


def test_the_default_reducer_lowers_the_sampling_rate():
    ramp = np.arange(1000, dtype="<i2").tobytes()
    assert np.frombuffer(thin_samples(ramp, 500), "<i2").tolist() == list(range(0, 1000, 4))


@given(st.binary(min_size=2, max_size=300), st.data())
def test_the_result_has_exactly_the_planned_size(data, more):
    size = more.draw(st.integers(1, len(data) - 1))
    assert len(reduce_to(thin_samples, data, size)) == size


@pytest.mark.parametrize("name", ["zlib", "zlib:absent", "absent.py:f"])
def test_a_reducer_that_is_not_there(name):
    with pytest.raises(InputError, match="reducer"):
        load_reducer(name)


def test_contents_of_any_sizes_are_made_with_their_own_checksums():
    sizes = np.random.default_rng(0).lognormal(8, 3, 500)
    entries = [ForwardingEntry(number, number, bits) for number, bits in enumerate(sizes.tolist())]
    payloads = SensorPayloads(thin_samples)
    payloads.prepare(entries)
    for entry in entries:
        data, bits, checksum = payloads.make(entry)
        assert (len(data), bits, checksum) == (payload_bytes(entry.arriving), entry.arriving, zlib.crc32(data))


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("qdisc noqueue 0: root refcnt 2", (None, 0, 0, 0)),
        ("qdisc tbf 5: root refcnt 2 rate 250Kbit burst 15000b lat 12ms", (250e3, 15000, 0, 0)),
        ("qdisc netem 8001: root refcnt 2 limit 1000 delay 1.5ms  200us rate 1Gbit", (1e9, 0, 0.0015, 0)),
        (
            "qdisc htb 5: root refcnt 2 r2q 10 default 0x1 direct_packets_stat 0 direct_qlen 1000\n"
            "qdisc netem 10: parent 5:1 limit 1000 delay 5ms loss 2%\n"
            "class htb 5:1 root leaf 10: prio 0 rate 10Mbit ceil 10Mbit burst 15Kb cburst 1600b\n"
            "class htb 5:2 root prio 0 rate 1Mbit ceil 1Mbit burst 1600b cburst 1600b",
            (10e6, 1600, 0.005, 0.02),
        ),
    ],
)
def test_qdiscs_are_read_back(shown, expected):
    qdisc = parse_qdisc(shown)
    assert (qdisc.rate, qdisc.burst, qdisc.delay, qdisc.loss) == expected


@pytest.mark.parametrize(
    ("trains", "best"),
    [
        ([9.9], 9.9),
        ([6.9, 5.1, 6.2, 3.0, 9.8], 9.8),
        ([4.0, 3.9, 2.5, 4.0], 4.0),
        ([1] * 2 + [2, 2, 3, 3, 4, 4, 5, 5], 5),
    ],
    ids=["as shaped", "stalls", "a bottleneck", "never steady"],
)
def test_a_link_counts_as_slow_only_once_its_trains_agree(trains, best):
    link, unsent = ("a", "b"), list(trains)
    prober = Mock(rates=lambda directions: {ends: unsent.pop(0) * 1e6 for ends in directions})
    assert max(rate_trains(prober, {link: Qdisc(rate=10e6)})[link]) == best * 1e6
    assert not unsent


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("limit 20 delay 5ms  1ms 25% loss 2%", "limit 20 delay 30000us  1ms 25% loss 2%"),
        ("limit 50 duplicate 1% rate 5Mbit", "delay 30000us limit 50 duplicate 1% rate 5Mbit"),
    ],
)
def test_a_delay_event_keeps_all_else_that_netem_does(monkeypatch, old, new):
    run = Mock(return_value=f"qdisc htb 5: root default 0x1\nqdisc netem 10: parent 5:1 {old} seed 77\n")
    monkeypatch.setattr(tc, "tool", run)
    set_delay(Port(1, "eth0"), 0.03)()
    assert [call.kwargs["script"] for call in run.mock_calls[-2:]] == [
        f"qdisc change dev eth0 parent 5:1 handle 10: netem {settings}\n" for settings in (new, old)
    ]


@pytest.mark.parametrize(
    ("delays", "trains", "rate", "delay", "poor"),
    [
        ([0.001] * 3, [50e6], 10e6, 0.005, []),
        ([0.008] * 3, [4e6] * 3, 4e6, 0.008, []),
        ([0.008, 0.012, 0.02], [2e6, 3e6, 4e6], 4e6, 0.012, ["rate", "delay"]),
    ],
    ids=["never better than its qdiscs", "steadily worse", "a poor fit"],
)
def test_what_probes_may_say_of_a_link(monkeypatch, delays, trains, rate, delay, poor):
    sides = [("a", "b"), ("b", "a")]
    network = Network({}, {ends: Port(1, "eth0") for ends in sides})
    network.is_switch, network.states = lambda _: False, lambda: dict.fromkeys(sides, PortState(up=True))
    surveyor = Surveyor(network, Mock())
    findings = Findings(dict.fromkeys(sides, delays), dict.fromkeys(sides, trains), set(sides), set(), {})
    monkeypatch.setattr(survey, "read_qdisc", lambda _: Qdisc(rate=10e6, delay=0.005))
    monkeypatch.setattr(survey, "examine", lambda *_: findings)
    surveyor.survey()
    found = surveyor.topology()
    assert (found.links[0].forward.rate, found.links[0].forward.delay) == (rate, delay)
    assert [note.split()[2] for note in found.notes if "poor fit" in note] == poor


def test_stalls_count_once_for_requests_issued_on_time():
    requests = [Timing(0, 0, 2), Timing(3, 3, 10.5), Timing(20, 20, 21)]
    assert added_latency([(2, 4), (1, 3), (10, 11)], requests) == 1 + 1.5
    assert added_latency([], []) == 0


@pytest.mark.parametrize(
    ("requests", "seconds"),
    [
        ([(9.5, 10, 11), (9.75, 10, 12)], 0.5),
        ([(2, 10, 11), (4, 10, 12), (6, 10, 13)], 1 + 2),
        ([(2, 10, 11), (10.5, 10.5, 12)], 0.5),
        ([(2, 10, 11), (12, 12, 13)], 0),
        ([(20, 20, 21), (20, 20, 22)], 0),
        ([(20, 25, 26), (21, 25, 27)], 0),
    ],
    ids=["barely put off", "a bunch", "in the way of the next", "alone", "queued on time", "late with no stall"],
)
def test_a_stall_between_requests_counts_if_it_makes_them_queue(requests, seconds):
    assert added_latency([(1, 10)], [Timing(*request) for request in requests]) == seconds


@pytest.mark.parametrize(
    ("on_links", "on_cpus", "load", "blamed"),
    [(9, 2, 0.1, False), (2, 7, 0.1, True), (2, 1, 0.1, False), (2, 1, 0.95, True)],
    ids=["links", "computing", "queues at links", "queues at a saturated agent"],
)
def test_when_the_cpu_is_blamed(on_links, on_cpus, load, blamed):
    interference = Interference(latency=10, on_links=on_links, on_cpus=on_cpus, stalled=0, load=load)
    assert bool(interference.notes()) == blamed
