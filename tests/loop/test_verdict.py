"""The verdict's rules on measurements written by hand, where a real simulator could not give a chosen noise."""

from dataclasses import replace

import numpy as np
import pytest

from jcc_plugin import Item, Link, Node, Plan, RunOptions, Scenario, Status
from jcc_plugin.caching.planned import Layout
from jcc_plugin.control.schedule import Scheduler, emulated_share, thinned
from jcc_plugin.model import Wire
from jcc_plugin.protocol.messages import Hop, Measurements, NodeReport, Traffic
from jcc_plugin.rolling.carrying import carry_over
from jcc_plugin.rolling.demand import Demand
from jcc_plugin.verification.margins import batched_variance
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.outcomes import record
from jcc_plugin.verification.prediction import predict
from jcc_plugin.verification.verdict import judge

WIRE = Wire(rate=1e6, delay=0.05, payload=1000, overhead=250, request=0.04)  # 1000 bytes take 0.1 s


def scenario_of(kind, *requests):
    return Scenario(
        (Node("a"), Node("b")),
        (Link("a", "b", rate=1e6, delay=0.05, kind=kind, wires=(WIRE, WIRE)),),
        tuple(Item(f"k{i}", "b", "a", 8000, count) for i, count in enumerate(requests)),
        period=1000,
    )


def planned(scenario, notes=None, real_time=False, seed=1, arrivals="paced"):
    layout, demand = Layout(scenario, carry_over(scenario)), Demand(scenario, 1, seed, own_order=False)
    note = (notes if notes is not None else []).append
    scheduler = Scheduler(demand, RunOptions(arrivals=arrivals), real_time=real_time, moving=False, note=note)
    schedule = scheduler.schedule(0, layout, layout)
    return predict(layout, schedule), schedule


def judged(kind, *latencies, nodes=(), hops=(), traffic=(), real_time=False, **more):
    prediction, schedule = planned(scenario_of(kind, *map(len, latencies)))
    queues = [list(series) for series in latencies]
    took = tuple(queues[item].pop(0) for item in schedule.item)
    measured = Measurements(
        start=0,
        end=1000,
        latency=took,
        delivered=(8000.0,) * len(took),
        hops=hops,
        traffic=traffic,
        nodes=nodes,
        **more,
    )
    seen = Observation(schedule, prediction, measured, real_time, None)
    period = judge(seen, record(seen, 0, "baseline", Plan(status=Status.FEASIBLE), [0.0]))
    return period.verdict, [finding.cause for finding in period.findings]


@pytest.mark.parametrize(("kind", "tolerance"), [("point-to-point", 0.01), ("csma", 0.05), ("wifi", 0.1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_kind_of_link_has_its_tolerance(kind, tolerance, sign):
    assert judged(kind, [0.1 * (1 + sign * 0.9 * tolerance)] * 20) == ("pass", [])
    assert judged(kind, [0.1 * (1 + sign * 1.1 * tolerance)] * 20) == ("fail", ["unexplained"])


def test_items_whose_errors_cancel_do_not_pass():
    assert judged("point-to-point", [0.105] * 20, [0.095] * 20) == ("fail", ["unexplained"])


def test_agreement_on_few_noisy_samples_is_not_a_pass():
    assert judged("wifi", [0.099, 0.102, 0.1]) == ("fail", ["samples"])
    assert judged("wifi", [0.05, 0.15] * 6) == ("fail", ["samples"])
    assert judged("wifi", [0.05, 0.15] * 100) == ("pass", [])


def test_a_wide_interval_does_not_excuse_a_miss():
    assert judged("wifi", [0.05, 0.18] * 6) == ("fail", ["samples"])


def test_a_lost_request_fails():
    assert judged("point-to-point", [0.1] * 500 + [None]) == ("fail", ["loss"])


def test_energy_that_was_not_predicted_fails():
    spender = NodeReport(id="a", rx=1, tx=0, compress=0, cache=0, hits=0, cached={})
    assert judged("point-to-point", [0.1] * 5, nodes=(spender,)) == ("fail", ["energy"])


def test_hits_that_were_not_predicted_fail():
    hitter = NodeReport(id="a", rx=0, tx=0, compress=0, cache=0, hits=1, cached={})
    assert judged("point-to-point", [0.1] * 5, nodes=(hitter,)) == ("fail", ["hits"])


@pytest.mark.parametrize(
    ("transfers", "cpu_wait", "blamed"),
    [(1, 0.06, "cpu"), (1, 0.01, "link"), (1, None, "link"), (5, 1.0, "link")],
    ids=["one, in a stall", "one, with no stall to match", "one, in a simulator", "all of many"],
)
def test_a_stall_in_a_few_transfers_is_not_the_links_fault(transfers, cpu_wait, blamed):
    sums = {"transfers": transfers, "bits": 8000 * transfers, "seconds": 0.11 * transfers}
    hop = Hop(item="k0", sender="b", receiver="a", fastest=0.11, **sums)
    _, causes = judged("wifi", [0.15] * transfers, hops=(hop,), cpu_wait=cpu_wait)
    assert {"cpu", "link"}.intersection(causes) == {blamed}


@pytest.mark.parametrize(
    ("foreign", "took", "resent", "cause"),
    [
        ({"ba": 0.3}, 0.085, 0, "queueing"),
        ({"ba": 0.3}, 0.15, 0, "link"),
        ({"ab": 0.95}, 0.06, 2, "queueing"),
        ({"ab": 0.1}, 0.06, 2, "loss"),
    ],
    ids=["its share of the rate", "more than its share", "late acknowledgements", "real loss"],
)
def test_other_traffic_is_blamed_for_what_it_can_have_done(foreign, took, resent, cause):
    traffic = tuple(
        Traffic(sender=a, receiver=b, bytes=20_000, foreign_bytes=int(foreign.get(a + b, 0) * 1000 * WIRE.rate / 8))
        for a, b in ("ab", "ba")
    )
    sums = {"transfers": 20, "bits": 20 * 8000, "seconds": 20 * took + 0.2 * resent, "resent": resent}
    hop = Hop(item="k0", sender="b", receiver="a", fastest=took, **sums)
    latency = WIRE.request + hop.seconds / 20
    assert set(judged("veth", [latency] * 20, hops=(hop,), traffic=traffic, real_time=True)[1]) == {cause}


def test_paced_requests_never_overlap_while_the_period_has_room():
    base = scenario_of("point-to-point", 50, 7, 0)
    items = (base.items[0], replace(base.items[1], size=8e6), base.items[2])
    prediction, schedule = planned(replace(base, items=items, period=76))
    assert 75 < prediction.latency < 76
    assert np.bincount(schedule.item).tolist() == [50, 7]
    takes = prediction.layout.cold[schedule.item]
    assert np.all(schedule.at + takes <= np.append(schedule.at[1:], 76))


def test_poisson_arrivals_follow_the_seed():
    times = [planned(scenario_of("csma", 30), arrivals="poisson", seed=seed)[1].at.tolist() for seed in (1, 1, 2)]
    assert times[0] == times[1] != times[2]


def test_an_idle_emulation_is_shortened_and_says_so():
    notes = []
    assert planned(scenario_of("veth", 30), notes, real_time=True)[1].duration == 15
    assert "--duration 1000" in notes[0]


def test_a_long_emulation_runs_a_sample_unless_a_duration_is_given():
    scenario = scenario_of("veth", 1)
    assert emulated_share(scenario, 25, RunOptions()) == 1
    assert emulated_share(scenario, 200, RunOptions(duration="auto")) == 1
    share = emulated_share(scenario, 200, RunOptions())
    random = np.random.default_rng(1)
    assert thinned(np.array([2000, 9, 1, 0]), share, random).tolist() == [100, 2, 1, 0]
    assert thinned(np.ones(10_000, int), share, random).sum() == pytest.approx(10_000 * share, rel=0.15)


def test_errors_that_come_in_bunches_widen_the_interval():
    random = np.random.default_rng(1)
    errors = np.repeat(random.normal(size=(400, 40)), 50, axis=1)  # 400 periods, each of 40 bunches
    period, place = (grid.ravel() for grid in np.indices(errors.shape))
    batched, alone = (batched_variance(errors.ravel(), batch, period, 400)[0] for batch in (place // 100, place))
    truth = errors.sum(axis=1).var()
    assert batched.mean() == pytest.approx(truth, rel=0.2)
    assert alone.mean() < truth / 30


def test_a_wrong_tail_fails_though_the_mean_is_right():
    assert judged("point-to-point", ([0.1] * 49 + [0.13]) * 40) == ("fail", ["tail"])
    assert judged("point-to-point", ([0.1] * 199 + [0.13]) * 10) == ("pass", [])
    assert judged("point-to-point", ([0.1] * 49 + [0.13]) * 10) == ("pass", [])  # too few to tell
