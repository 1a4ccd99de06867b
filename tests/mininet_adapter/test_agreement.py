"""The check that the runs in Mininet are held to must itself be able to fail."""

from types import SimpleNamespace as Fake

import pytest

from tests.mininet_adapter.agreement import OffTheClock, assert_agrees, repeated

COLD, WARM = 0.05, 0.02
STALL = "the machine stood still for 12% of a period's latency"


def run(cold=COLD, warm=(WARM,) * 10, verdict="pass", notes=()):
    counts = {"number": 1, "lost": 0, "measured_hits": 10, "predicted_hits": 10, "plan_times": (0,)}
    items = [Fake(id="k", latencies=(cold, *warm), predicted_latencies=(COLD, *[WARM] * len(warm)))]
    period = Fake(**counts, plan=Fake(items=()), findings=(), verdict=verdict, items=items)
    return Fake(complete=True, scenario=None, periods=[period], notes=notes)


@pytest.mark.parametrize("fault", [{"warm": [WARM] * 3 + [2 * WARM] * 7}, {"cold": 1.2 * COLD}, {"verdict": "fail"}])
def test_only_a_stall_that_the_run_saw_excuses_it(fault):
    with pytest.raises(OffTheClock), pytest.warns(match="repeated"):
        repeated(lambda: assert_agrees(run(**fault)))
    with pytest.warns(match="stood still"):
        assert_agrees(run(**fault, notes=[STALL]))


def test_no_stall_excuses_requests_that_are_too_fast():
    assert_agrees(run())
    with pytest.raises(OffTheClock):
        assert_agrees(run(warm=[WARM / 2] * 10, notes=[STALL]))
