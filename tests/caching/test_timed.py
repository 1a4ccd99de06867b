import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from jcc_plugin import Item, ItemPlan, Link, Node, Scenario
from jcc_plugin.caching import timed as timed_module
from jcc_plugin.caching.building import link_seconds
from jcc_plugin.caching.order import replay_order, unqueued_latency
from jcc_plugin.caching.others import OtherTraffic
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.model import Wire
from tests.caching.networks import arrays, line, timed

pytestmark = pytest.mark.usefixtures("compiled")

CABLE = Wire(rate=8e6, delay=0.002, payload=950, overhead=50, request=0.00204)  # a full packet takes 1 ms
FULL = 8 * 950
BUCKET = replace(CABLE, request=0.002, burst=2500)
NEVER = [OtherTraffic(direction=1)]  # it keeps a wire off the short cut for plain ones


def _unqueued(scenario, choices, requests):
    nodes, paths = arrays(scenario, choices)
    return unqueued_latency(replay_order(nodes, paths, requests), link_seconds(scenario, choices, paths))


def _line_with(middle, wires, **link):
    sizes = [8, FULL, FULL + 1, 7.5 * FULL, 40 * FULL]
    source = Node("n3", min_ratio=0.5, compress_time=1e-7)
    scenario, choices = line([0, middle, 0, source], sizes, wires, **link)
    choices = [replace(choice, ratios=(1, 1, 1, 0.7), cache="n1" if middle.cache else None) for choice in choices]
    return scenario, choices


MIDDLES = {
    "router": Node("n1"),
    "cache": Node("n1", 1e9),
    "bridge": Node("n1", forward_only=True),
    "helper": Node("n1", 1e9, detour=replace(BUCKET, rate=1e8)),  # only an emulator has these
}


@pytest.mark.parametrize(
    ("kind", "middle"), [*product(["none", "cables", "buckets"], ["router", "cache", "bridge"]), ("buckets", "helper")]
)
def test_requests_that_never_meet_take_what_the_formulas_say(kind, middle):
    wires = {
        "none": None,
        "cables": [replace(CABLE, rate=2e7, payload=500), replace(CABLE, gap=1e-4), replace(CABLE, min_frame=64)],
        "buckets": [replace(BUCKET, rate=2e7, burst=0), BUCKET, replace(BUCKET, rate=4e6, burst=9000)],
    }[kind]
    scenario, choices = _line_with(MIDDLES[middle], wires)
    requests = np.tile(np.arange(5), 2)
    replay = timed(scenario, choices, 10.0 * np.arange(10), requests)
    assert replay.latency == pytest.approx(_unqueued(scenario, choices, requests), abs=0 if wires else 3e-5, rel=1e-9)


def test_radios_take_what_their_probes_did():
    radio = Wire(rate=6e6, delay=7e-4, payload=1452, overhead=48, request=7.5e-4, gap=3e-4, loss=0.2)
    scenario, choices = _line_with(Node("n1"), [radio] * 3, kind="wifi", medium="air")
    replay = timed(scenario, choices, np.arange(5), np.arange(5))
    assert replay.latency == pytest.approx(_unqueued(scenario, choices, np.arange(5)))


def test_a_link_serves_in_order():
    replay = timed(*line([0, 0], [10 * FULL, FULL], [CABLE]), [0, 0.001, 1], [0, 1, 1])
    assert replay.latency == pytest.approx([0.01404, 0.01404, 0.00504])
    assert replay.busy_seconds == pytest.approx([3 * 40e-6, 0.012])
    assert replay.wire_bits == pytest.approx([3 * 320, 12 * 8000])
    assert replay.content_bits.tolist() == [0, 12 * FULL]
    assert replay.segments.transfers.tolist() == [1, 2]
    assert replay.segments.seconds == pytest.approx([0.012, 0.012 + 0.003])


def test_a_request_waits_at_a_cache_that_is_filling():
    scenario, choices = line([0, 1e6, 0], [10 * FULL], [CABLE] * 2)
    replay = timed(scenario, choices, [0, 0.001, 0.002, 1], [0] * 4, parse_policy("lru"))
    assert replay.server.tolist() == [2, 1, 1, 1]
    assert replay.hits.tolist() == [0, 3, 0]
    assert replay.latency == pytest.approx([0.02808, 0.03708, 0.04608, 0.01404])


@pytest.mark.parametrize("load", [0.5, 3])
def test_the_short_cut_for_plain_wires_changes_nothing(load):
    scenario, choices = _line_with(Node("n1"), [CABLE, replace(CABLE, rate=3e7, gap=1e-5), replace(CABLE, rate=1e8)])
    random = np.random.default_rng(1)
    at, requests = np.sort(random.uniform(0, 8 / load, 1000)), random.integers(0, 5, 1000)
    quick = timed(scenario, choices, at, requests)
    slow = timed(scenario, choices, at, requests, others=[OtherTraffic(direction=k) for k in range(6)])
    assert quick.latency == pytest.approx(slow.latency)
    assert quick.wire_bits == pytest.approx(slow.wire_bits)
    assert quick.busy_seconds == pytest.approx(slow.busy_seconds)


def test_the_pool_of_parcels_grows():
    packets = 3 * timed_module._FIRST_POOL
    scenario, choices = line([0, 0, 0], [packets * FULL], [CABLE, replace(CABLE, rate=8e9)])
    assert timed(scenario, choices, [0], [0], others=NEVER).latency == pytest.approx(_unqueued(scenario, choices, [0]))


@pytest.mark.parametrize("link", [{"kind": "csma", "medium": "bus"}, {"kind": "wifi", "medium": "air"}])
def test_senders_on_one_channel_share_it(link):
    wire = replace(CABLE, delay=1e-5, request=5e-5, gap=1.2e-5)
    items = (Item("there", "a", "b", 100 * FULL, 1), Item("back", "b", "a", 100 * FULL, 1))
    choices = [ItemPlan(item.id, (item.sink, item.source), (1, 1)) for item in items]

    def last_answer(**link):
        scenario = Scenario((Node("a"), Node("b")), (Link("a", "b", 8e6, 1e-5, wires=(wire, wire), **link),), items)
        return timed(scenario, choices, [0, 0], [0, 1]).latency.max()

    assert last_answer(**link) == pytest.approx(2 * last_answer(), rel=0.02)


def test_connections_take_turns_at_a_token_bucket():
    scenario, choices = line([0, 0, 0], [100 * FULL, FULL], [replace(BUCKET, rate=1e9), BUCKET])
    assert timed(scenario, choices, [0, 0.01], [0, 1]).latency[1] > 0.08
    scenario = replace(scenario, items=(scenario.items[0], replace(scenario.items[1], sink="n1")))
    choices[1] = ItemPlan("k1", ("n1", "n2"), (1, 1))
    replay = timed(scenario, choices, [0, 0.01], [0, 1])
    assert replay.latency[1] < 0.01
    assert replay.busy_seconds[3] == pytest.approx(0.101)


def test_recorded_frames_go_first_if_they_came_first():
    others = [OtherTraffic(direction=1, at=[0.002, 0.002, 0.0021], frame_bytes=[1000, 3000, 9000])]
    assert timed(*line([0, 0], [FULL], [CABLE]), [0], [0], others=others).latency == pytest.approx([0.009])


@pytest.mark.parametrize(("share", "slowdown"), [(0.25, 4 / 3), (0.5, 2)])
def test_a_steady_rate_takes_its_share(share, slowdown):
    others = [OtherTraffic(direction=1, rate=share * 8e6, mean_bytes=300)]
    replay = timed(*line([0, 0], [2000 * FULL], [CABLE]), [0], [0], others=others)
    assert replay.latency == pytest.approx([2 * slowdown], rel=0.01)


def test_others_who_overfill_a_link_only_fill_its_queue():
    others = [OtherTraffic(direction=1, rate=2e7, queue_frames=100)]
    assert timed(*line([0, 0], [FULL], [CABLE]), [5], [0], others=others).latency == pytest.approx([0.105], rel=0.02)


@pytest.mark.parametrize("loss", [{"loss": 0.1}, {"byte_loss": 1 - 0.9 ** (1 / 1000)}])
def test_a_lost_packet_goes_again_after_the_timeout(loss):
    scenario, choices = line([0, Node("n1", tx=1.0)], [FULL], [CABLE])
    scenario = replace(scenario, links=(replace(scenario.links[0], wires=(CABLE, replace(CABLE, **loss))),))
    replay = timed(scenario, choices, np.arange(4000), [0] * 4000)
    resent = int(replay.segments.resent[0])
    assert resent == pytest.approx(4000 / 9, rel=0.15)
    assert np.unique(replay.latency.round(9))[:3] == pytest.approx([0.00504, 0.01104, 0.01704])
    assert replay.energy.tx == (4000 + resent) * FULL
    assert timed(scenario, choices, np.arange(4000), [0] * 4000, link_seed=1).segments.resent[0] != resent


def test_unanswered_requests_have_no_latency():
    assert math.isnan(timed(*line([0, 0], [FULL], [replace(CABLE, loss=1)]), [0], [0]).latency[0])
    late = timed(*line([0, 0], [100 * FULL], [CABLE]), [0, 0], [0, 0], until=0.15)
    assert np.isnan(late.latency).tolist() == [False, True]


def test_a_period_may_be_empty_or_stay_on_one_node():
    assert timed(*line([0, 0], [], [CABLE]), [], []).energy.total == 0
    assert timed(*line([100], [8]), [0, 1], [0, 0], parse_policy("sieve")).hit.tolist() == [False, True]


@pytest.mark.parametrize("at", [[1, 0], [0], [-1, 0], [0, math.nan]])
def test_instants_must_rise(at):
    with pytest.raises(ValueError, match="instants must rise"):
        timed(*line([0, 0], [8]), at, [0, 0])
