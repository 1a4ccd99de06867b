"""How long a period is, and its requests. The controller decides, so that every simulator runs the same demand."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from jcc_plugin.caching.paths import Floats, Ints
from jcc_plugin.caching.planned import Layout
from jcc_plugin.control.options import LONGEST_PERIOD, RunOptions
from jcc_plugin.demand.arrivals import PROCESSES, ROOM, Requests, Schedule
from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario
from jcc_plugin.rolling.demand import WARM_UP, Demand, Part
from jcc_plugin.text.quantities import format_quantity

_LONGEST_IDLE_EMULATION = 15.0  # seconds
_LONGEST_EMULATION = 60.0  # seconds; of a longer period, only a sample of the requests is run
_SAMPLE_SECONDS = 20.0
_TIE_SECONDS = (1e-7, 3e-7)


def emulated_share(scenario: Scenario, work: float, options: RunOptions) -> float:
    """The share of a period's requests to run in real time, where one after another they would take `work`."""
    if options.duration is not None or options.speed is not None or any(event.at for event in scenario.events):
        return 1.0
    length = ROOM * work if scenario.model == "paper" else min(scenario.period, ROOM * work)
    return _SAMPLE_SECONDS / length if length > _LONGEST_EMULATION else 1.0


def thinned(counts: Ints, share: float, random: np.random.Generator) -> Ints:
    """That share of each item's requests, but no fewer than a cold and a warm one if the sample has room for them."""
    kept: Ints = np.minimum(counts, np.maximum(2, np.rint(counts * share).astype(np.int64)))
    # In a long tail of items, two of each would be no sample at all.
    return kept if kept.sum() <= 4 * max(share * counts.sum(), 10) else random.binomial(counts, share)


def _without_ties(at: Floats, random: np.random.Generator) -> Floats:
    """Logs give many requests one instant. Which of them a queue then takes first would be up to the simulator."""
    gaps = np.cumsum(random.uniform(*_TIE_SECONDS, len(at)))
    latest = np.maximum.accumulate(at - gaps)
    return np.where(latest > at - gaps, latest + gaps, at)


class Scheduler:
    """`options.arrivals` must be settled."""

    def __init__(
        self, demand: Demand, options: RunOptions, *, real_time: bool, moving: bool, note: Callable[[str], None]
    ) -> None:
        self._demand, self._options, self._real_time, self._moving = demand, options, real_time, moving
        self._note = note
        self._ids = tuple(map(demand.catalogue.id_of, range(len(demand.catalogue))))

    def schedule(self, number: int, plain: Layout, planned: Layout) -> Schedule:
        """A period's requests. Paced ones each have room both with the plan and without it."""
        demand, random = self._demand, self._demand.random(number)
        if number == WARM_UP and not self._options.against and not self._options.spare:
            return self._filling(planned, random)
        counts, period = demand.counts(number), demand.scenario.period
        part = demand.part(number) if self._options.arrivals == "trace" else None
        if self._real_time:
            counts, part, period = self._sample(counts, part, plain.cold, random)
        item = np.repeat(np.arange(len(counts)), counts)
        turn = np.arange(len(item)) - np.repeat(np.cumsum(counts) - counts, counts)
        cold, warm = np.maximum(plain.cold, planned.cold), np.maximum(plain.warm, planned.warm)
        slots = np.where(turn == 0, cold[item], warm[item])
        work = float(slots.sum())
        duration = self._duration(period, work)
        if part is None:
            process = PROCESSES[self._options.arrivals or "paced"]
            at, order = process(Requests(item, turn, slots, counts), duration, random)
            return Schedule(self._ids, at, item[order], duration, work)
        at = np.sort(random.uniform(0, period, len(item))) if part.at is None else part.at
        at = _without_ties(at * (duration / period), random)
        return Schedule(self._ids, at, part.item, max(duration, float(at.max(initial=0))), work)

    def _filling(self, planned: Layout, random: np.random.Generator) -> Schedule:
        """All the warm-up that a plan needs: a request through each persistent copy."""
        paths = planned.paths
        steps = np.flatnonzero(paths.copy & paths.persistent[paths.item])
        places = paths.content[paths.item[steps]] * len(planned.nodes.cache) + paths.node[steps]
        item = random.permutation(planned.present[np.unique(paths.item[steps[np.unique(places, True)[1]]])])
        took = planned.cold[item]
        work = float(took.sum())
        # Nothing is measured, so they need only keep out of each other's way.
        return Schedule(self._ids, np.cumsum(took) - took, item, max(work, 1e-3), work)

    def _sample(
        self, counts: Ints, part: Part | None, seconds: Floats, random: np.random.Generator
    ) -> tuple[Ints, Part | None, float]:
        """Fewer requests if all would take long in real time, and a period that gives them the same load."""
        period, work = self._demand.scenario.period, float(counts @ seconds)
        if (share := emulated_share(self._demand.scenario, work, self._options)) == 1:
            return counts, part, period
        if part is None:
            issued = thinned(counts, share, random)
        else:
            first = math.ceil(share * len(part.item))
            issued = np.bincount(part.item[:first], minlength=len(counts))
        if issued.sum() in (0, counts.sum()):
            return counts, part, period
        self._note(
            f"a whole period would take minutes in real time, so {issued.sum():,} of its {counts.sum():,} requests are "
            "run: the plan is for all of them, and the predicted and measured figures are for those that ran; "
            "--duration auto runs them all"
        )
        period *= float(issued @ seconds) / work
        if part is not None and part.at is not None:
            return issued, Part(part.item[:first], part.at[:first]), part.at.item(first) or period
        return issued, part and Part(part.item[:first], None), period

    def _duration(self, period: float, work: float) -> float:
        options, scenario, unhurried = self._options, self._demand.scenario, ROOM * work
        brief, timed = max(unhurried, 1.0), any(event.at for event in scenario.events)
        keeping = "--speed 1" if options.arrivals == "trace" else f"--duration {period:g}"
        why = ""
        if options.duration == "auto":
            duration = brief
        elif options.duration is not None:
            duration = options.duration
        elif options.speed is not None:
            duration = period / options.speed
        elif scenario.model == "paper" and work > period:
            duration = unhurried
            why = (
                f"the paper's model has no queues, and these requests would queue in a period of "
                f"{format_quantity(period, 's')}, so they are spread over {format_quantity(duration, 's')}; "
                f"{keeping} shows the queueing"
            )
        elif self._real_time and period > max(unhurried, _LONGEST_IDLE_EMULATION) and not timed:
            duration = max(unhurried, _LONGEST_IDLE_EMULATION)
            why = (
                f"the period is mostly idle, so it is emulated in {format_quantity(duration, 's')}; "
                f"{keeping} keeps its length"
            )
        elif self._moving and period > brief and options.arrivals == "paced" and not timed:
            duration = brief
            why = (
                f"radios move, so a period's requests are issued within {format_quantity(duration, 's')}, while the "
                f"links are still as probed; {keeping} shows what the movement does"
            )
        else:
            duration = period
        if why and period == scenario.period:  # a sample has its own note
            self._note(why)
        if max(duration, work) * (options.periods * (1 + len(options.against)) + 1) > LONGEST_PERIOD:
            raise InputError(
                f"a period would last {max(duration, work):.3g} s, and a run can cover {LONGEST_PERIOD:.0e} s in all: "
                "check the units of the period, the sizes and the rates"
            )
        return duration
