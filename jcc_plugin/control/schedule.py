"""When each request of a period is issued. The controller decides, so that every simulator runs the same demand."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.control.options import LONGEST_PERIOD, RunOptions
from jcc_plugin.control.prediction import Prediction
from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario
from jcc_plugin.quantities import format_quantity

_ROOM = 2.0  # an unhurried period is this many times the sum of its latencies
_MOST_FOR_COLD = 0.1  # the share of their time that later requests give up to first ones, and again to let them end
_LONGEST_IDLE_EMULATION = 15.0  # seconds
_LONGEST_EMULATION = 60.0  # seconds; of a longer period, only a sample of the requests is run
_SAMPLE_SECONDS = 20.0


@dataclass(frozen=True)
class Schedule:
    item_ids: tuple[str, ...]
    at: NDArray[np.float64]
    item: NDArray[np.int64]  # positions in `item_ids`
    duration: float
    work: float  # seconds that the requests would take one after another

    def requests_by_item(self) -> dict[str, NDArray[np.intp]]:
        """For each item, the numbers of its requests in order."""
        counts = np.bincount(self.item, minlength=len(self.item_ids))
        groups = np.split(np.argsort(self.item, kind="stable"), np.cumsum(counts)[:-1])
        return dict(zip(self.item_ids, groups, strict=False))


def emulated_share(scenario: Scenario, work: float, options: RunOptions) -> float:
    """The share of a period's requests to run in real time, where one after another they would take `work`."""
    if options.duration is not None or any(event.at for event in scenario.events):
        return 1.0
    length = _ROOM * work if scenario.model == "paper" else min(scenario.period, _ROOM * work)
    return _SAMPLE_SECONDS / length if length > _LONGEST_EMULATION else 1.0


def thinned(demand: Mapping[str, int], share: float) -> dict[str, int]:
    """That share of each item's requests, but no fewer than a cold and a warm one."""
    return {name: min(count, max(2, round(count * share))) for name, count in demand.items()}


def make_schedule(
    scenario: Scenario,
    demand: Mapping[str, int],
    predictions: Sequence[Prediction],
    options: RunOptions,
    *,
    number: int,
    real_time: bool,
    moving: bool = False,
    note: Callable[[str], None],
) -> Schedule:
    """Spread a period's requests, leaving each of them room under every one of `predictions`."""
    ids = tuple(item.id for item in scenario.items)
    counts = np.array([demand[name] for name in ids], dtype=np.int64)
    forecasts = [[p.items[name] for p in predictions if name in p.items] for name in ids]
    cold = np.array([max((f.cold for f in group), default=0.0) for group in forecasts])
    warm = np.array([max((f.warm for f in group), default=0.0) for group in forecasts])
    item = np.repeat(np.arange(len(ids), dtype=np.int64), counts)
    turn = np.arange(len(item)) - np.repeat(np.cumsum(counts) - counts, counts)
    slots = np.where(turn == 0, cold[item], warm[item])
    work = float(slots.sum())
    duration = _duration(scenario, work, options, real_time, moving, note)

    random = np.random.default_rng([1 if options.seed is None else options.seed, number])
    if options.arrivals == "poisson":
        # A Poisson process with a known count is that many uniform instants.
        times = random.uniform(0, duration, len(item))
        order = np.argsort(times)
        return Schedule(ids, times[order], item[order], duration, work)
    phase = (turn + random.random(len(ids))[item]) / counts[item]
    order = np.lexsort((phase, turn > 0))
    at = _paced(slots[order] if work else np.ones(len(item)), int((turn == 0).sum()), duration)
    # Users' own traffic comes at round instants. Ours must not keep meeting it there.
    slack = np.maximum(np.diff(at, append=duration) - slots[order], 0.0)
    return Schedule(ids, at + slack * random.uniform(0, 0.5, len(at)), item[order], duration, work)


def _paced(slots: NDArray[np.float64], firsts: int, duration: float) -> NDArray[np.float64]:
    """Give each request a share of the period by its latency. The `firsts`, which fill the caches, lead."""
    cold, warm = slots[:firsts], slots[firsts:]
    stretch = duration / (float(slots.sum()) or 1.0)
    opening = stretch * float(cold.sum())
    if stretch < 1 and cold.any() and warm.any():
        # The model has one cold request an item. Where requests overlap, the next must not find it under way.
        spare = _MOST_FOR_COLD * (duration - opening)
        opening = min(opening + spare, _ROOM * float(cold.sum()))
        settling = min(float(cold.max()), spare)
        return np.concatenate((_spread(cold, 0.0, opening), _spread(warm, opening + settling, duration)))
    return _spread(slots, 0.0, duration)


def _spread(slots: NDArray[np.float64], start: float, end: float) -> NDArray[np.float64]:
    edges = np.concatenate(([0.0], np.cumsum(slots)))
    return start + edges[:-1] * ((end - start) / (edges[-1] or 1.0))


def _duration(
    scenario: Scenario, work: float, options: RunOptions, real_time: bool, moving: bool, note: Callable[[str], None]
) -> float:
    period, unhurried = scenario.period, _ROOM * work
    brief, timed = max(unhurried, 1.0), any(event.at for event in scenario.events)
    if options.duration == "auto":
        duration = brief
    elif options.duration is not None:
        duration = options.duration
    elif scenario.model == "paper" and work > period:
        duration = unhurried
        note(
            f"the paper's model has no queues, and these requests would queue in a period of "
            f"{format_quantity(period, 's')}, so they are spread over {format_quantity(duration, 's')}; "
            f"--duration {period:g} shows the queueing"
        )
    elif real_time and period > max(unhurried, _LONGEST_IDLE_EMULATION) and not timed:
        duration = max(unhurried, _LONGEST_IDLE_EMULATION)
        note(
            f"the period is mostly idle, so it is emulated in {format_quantity(duration, 's')}; "
            f"--duration {period:g} keeps its length"
        )
    elif moving and period > brief and options.arrivals == "paced" and not timed:
        duration = brief
        note(
            f"radios move, so a period's requests are issued within {format_quantity(duration, 's')}, while the links "
            f"are still as probed; --duration {period:g} shows what the movement does"
        )
    else:
        duration = period
    if max(duration, work) * (options.periods * (1 + len(options.against)) + 1) > LONGEST_PERIOD:
        raise InputError(
            f"a period would last {max(duration, work):.3g} s, and a run can cover {LONGEST_PERIOD:.0e} s in all: "
            "check the units of the period, the sizes and the rates"
        )
    return duration
