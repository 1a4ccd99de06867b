import pytest
from hypothesis import given
from hypothesis import strategies as st

from jcc_plugin import Item, Link, Node, Scenario
from jcc_plugin.model import Wire
from jcc_plugin.model.latency import Segment, link_terms, segments, store_and_forward

WIRE = Wire(rate=1e6, delay=0.002, payload=1000, overhead=30, request=0.0025)
PATH = ("a", "b", "c")

wires = st.builds(
    Wire,
    rate=st.floats(1e3, 1e9),
    delay=st.floats(0, 0.1),
    payload=st.integers(50, 1500),
    overhead=st.floats(0, 80),
    request=st.just(0.0),
    min_frame=st.floats(0, 100),
    per_packet=st.floats(0, 1e-3),
    gap=st.floats(0, 1e-3),
)


def line(middle, **link):
    links = tuple(Link(a, b, rate=1e6, delay=0.002, wires=(WIRE, WIRE), **link) for a, b in ("ab", "bc"))
    return Scenario((Node("a"), middle, Node("c", min_ratio=0.1)), links)


def test_one_packet_takes_what_ns3_takes():
    assert Segment(0, 1, (WIRE,), 0).transfer_seconds(8000) == pytest.approx(0.01024)


@given(st.lists(wires, min_size=1, max_size=4), st.integers(1, 20_000))
def test_the_closed_form_equals_following_every_packet(data, size):
    full = min(wire.payload for wire in data)
    packets = [min(full, size - start) for start in range(0, size, full)]
    ready = [0.0] * len(packets)
    for wire in data:
        free = 0.0
        for i, payload in enumerate(packets):
            sent = max(ready[i], free) + wire.per_packet + 8 * max(payload + wire.overhead, wire.min_frame) / wire.rate
            ready[i], free = sent + wire.delay, sent + wire.gap
    assert Segment(0, len(data), tuple(data), 0).transfer_seconds(8 * size) == pytest.approx(ready[-1])


def test_token_buckets_pass_their_burst_at_once():
    bucket = Wire(rate=8000, delay=0.5, payload=1000, overhead=100, request=0, burst=1200)
    segment = Segment(0, 2, (bucket, bucket), 0)
    assert segment.transfer_seconds(8000) == 1
    assert segment.transfer_seconds(16000) == 2


def test_a_plain_router_pipelines_unless_it_shares_the_channel():
    assert store_and_forward(line(Node("b")), PATH) == [True, False, True]
    assert store_and_forward(line(Node("b", cache=1)), PATH) == [True, True, True]
    assert store_and_forward(line(Node("b"), kind="wifi"), PATH) == [True, True, True]
    assert store_and_forward(line(Node("b", forward_only=True), medium="lan"), PATH) == [True, False, True]


def test_a_helper_host_adds_its_detour_on_both_sides():
    detour = Wire(rate=1e9, delay=1, payload=1000, overhead=0, request=1)
    near, far = segments(line(Node("b", cache=1, detour=detour)), PATH)
    assert (near.data, far.data) == ((detour, WIRE), (WIRE, detour))
    assert near.request_seconds == far.request_seconds == 1.0025


@pytest.mark.parametrize("bits", [80_000, 800_000])
def test_the_fitted_line_is_exact_at_both_ends(bits):
    scenario = line(Node("b"))
    fixed, per_bit = link_terms(scenario, Item("k", "c", "a", 800_000, 1), PATH)
    (segment,) = segments(scenario, PATH)
    assert sum(fixed) + sum(per_bit) * bits == pytest.approx(segment.request_seconds + segment.transfer_seconds(bits))
