"""What a run in Mininet must show.

Counts are held exactly. The verdict must be `pass`, and the median request of each item must take what was predicted,
to 10%, as must the median of the cold requests, which are too few to move the others' median.

The verdict is on sums of real time, so one stall of the machine rightly fails a short period. Times that are too long
are therefore excused, with a warning, where the run's own watcher saw such a stall, and nowhere else. The watcher
misses hiccups of under 2 ms, so a run that is off by the clock alone is repeated, under the same demands. A wrong model
or a slow agent fails every time. benchmarks/mininet_accuracy.py counts how often a single run passes.
"""

import warnings
from statistics import median

TOLERANCE = 0.1
RESOLUTION = 1e-3  # seconds that a process may take to wake
TRIES = 5
# A stall also makes requests queue, TCP send again, and a link look slow.
OF_THE_CLOCK = {"cpu", "samples", "queueing", "loss", "unexplained", "link"}


class OffTheClock(AssertionError):
    """The counts are right, and the times are not."""


def repeated(attempt):
    """The result of the first attempt whose times agree."""
    for _ in range(TRIES - 1):
        try:
            return attempt()
        except OffTheClock as error:
            warnings.warn(f"a run was repeated: {error}", stacklevel=2)
    return attempt()


def stood_still(notes):
    """Whether the run's own watcher saw stalls that repeating the period did not get round."""
    return any("the machine stood still for" in note for note in notes)


def assert_agrees(result):
    assert result.complete
    assert not any(period.lost for period in result.periods)
    for period in (period for period in result.periods if period.plan and len(period.plan_times) == 1):
        assert period.measured_hits == period.predicted_hits
        assert {finding.cause for finding in period.findings} <= OF_THE_CLOCK, period.findings
        errors = _median_errors(period)
        if period.verdict == "fail" or max(errors.values()) > 1 or min(errors.values()) < -1:
            what = f"period {period.number} is off: {[finding.message for finding in period.findings]}, {errors}"
            if min(errors.values()) < -1 or not stood_still(result.notes):
                raise OffTheClock(what)
            warnings.warn(f"the machine stood still, and {what}", stacklevel=2)


def _median_errors(period):
    """In units of what is allowed: for each item, and for the cold requests of all."""
    errors, cold = {}, []
    for item in (item for item in period.items if item.latencies):
        each = list(map(_error, item.latencies, item.predicted_latencies))
        cold.append(each[0])
        errors[f"item {item.id}"] = median(each)
    return {**errors, "cold requests": median(cold)}


def _error(took, predicted):
    return (took - predicted) / max(TOLERANCE * predicted, RESOLUTION)
