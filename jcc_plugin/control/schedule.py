"""How long a period is, and its requests. The controller decides, so that every simulator runs the same demand."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from jcc_plugin.control.options import LONGEST_PERIOD, RunOptions
from jcc_plugin.demand.arrivals import PROCESSES, ROOM, Requests, Schedule
from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.verification.prediction import Prediction

_LONGEST_IDLE_EMULATION = 15.0  # seconds
_LONGEST_EMULATION = 60.0  # seconds; of a longer period, only a sample of the requests is run
_SAMPLE_SECONDS = 20.0


def emulated_share(scenario: Scenario, work: float, options: RunOptions) -> float:
    """The share of a period's requests to run in real time, where one after another they would take `work`."""
    if options.duration is not None or any(event.at for event in scenario.events):
        return 1.0
    length = ROOM * work if scenario.model == "paper" else min(scenario.period, ROOM * work)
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
    at, order = PROCESSES[options.arrivals](Requests(item, turn, slots, counts), duration, random)
    return Schedule(ids, at, item[order], duration, work)


def _duration(
    scenario: Scenario, work: float, options: RunOptions, real_time: bool, moving: bool, note: Callable[[str], None]
) -> float:
    period, unhurried = scenario.period, ROOM * work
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
