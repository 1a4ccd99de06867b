"""What a run in Mininet must show, on a busy machine too.

The verdict is on sums of real time, so one stall of 20 ms rightly fails a short period. Such a stall moves no count and
leaves most requests alone, while a wrong model or a slow agent does not.
"""

import warnings

import pytest

from jcc_plugin.control.prediction import predict

# A stall also makes requests queue, and TCP send again.
OF_A_STALL = {"cpu", "samples", "queueing", "loss", "unexplained"}


def stood_still(notes):
    """Whether the run's own watcher saw stalls that repeating the period did not get round."""
    return any("the machine stood still for" in note for note in notes)


def assert_agrees(result):
    assert result.complete
    for period in result.periods:
        assert period.lost == 0
        if not period.plan or len(period.plan_times) > 1:
            continue
        assert period.measured_hits == period.predicted_hits
        causes = {finding.cause for finding in period.findings} - OF_A_STALL
        usual, predicted = _later_requests(period, predict(result.scenario, period.plan.items).items)
        if usual > 1.1 * predicted and stood_still(result.notes):
            assert causes <= {"link"}, period.findings
            warnings.warn(f"this machine stalled too often to time period {period.number}", stacklevel=2)
        else:
            assert not causes, period.findings
            assert usual == pytest.approx(predicted, rel=0.1), [item.latencies for item in period.items]


def _later_requests(period, forecasts):
    """The seconds of all but each item's cold request: with each at its item's lower quartile, and as predicted."""
    later = [sorted(item.latencies[1:]) for item in period.items]
    usual = sum(len(latencies) * latencies[len(latencies) // 4] for latencies in later if latencies)
    return usual, sum(item.predicted_latency - forecasts[item.id].cold for item in period.items)
