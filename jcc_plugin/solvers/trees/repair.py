"""From the contents' own choices to a feasible plan, and on to a local optimum."""

from __future__ import annotations

import math

import numpy as np

from jcc_plugin.model.forest import Ints
from jcc_plugin.solvers.trees.kernels.layout import Choices, Scratch, Trees
from jcc_plugin.solvers.trees.kernels.repair import fit_contents, improve_contents
from jcc_plugin.solvers.trees.lagrangian import Multipliers, Relaxation

_MOST_PRICE_RISES = 10


class Repair:
    """Changes `choices` in place, one content at a time in `order`, and offers the incumbent each plan."""

    def __init__(self, relaxation: Relaxation, multipliers: Multipliers, choices: Choices, order: Ints) -> None:
        self._relaxation, self._multipliers, self._choices, self._order = relaxation, multipliers, choices, order
        self._instance, self._pricer, self._incumbent = relaxation.instance, relaxation.pricer, relaxation.incumbent
        self._room = self._instance.capacity.copy()
        self._trial = self._instance.blank_choices()

    def fit_caches(self, trees: Trees) -> bool:
        """False if a content is left with no plan among those that `trees` leaves open."""

        def task(scratch: Scratch, chunk: Ints) -> bool:
            prices = self._relaxation.prices(self._multipliers, self._room.copy())
            if fitted := fit_contents(trees, prices, scratch, chunk, self._choices):
                self._room = prices.room
            return fitted

        if fitted := all(self._pricer.each(task, [chunk])[0] for chunk in self._pricer.chunks(self._order)):
            self._pricer.count_traffic(self._choices)
            self._incumbent.offer_choices(self._instance, self._choices)
        return fitted

    def fill_caches(self) -> None:
        """The room that is left goes first to the copies that are nearly worth its price."""
        price = self._multipliers.limit
        for share in (0.8, 0.0) if self._multipliers.per_bit.any() else (0.0,):
            self._sweep(price, price, math.inf, share)

    def meet_limit(self) -> None:
        """Raise the limit's price until it is kept. Then lower it, to spend what is left."""
        incumbent, choices = self._incumbent, self._choices
        price = raised = self._multipliers.limit
        for rise in range(1, _MOST_PRICE_RISES + 1):
            if incumbent.slack(choices) >= 0:
                break
            raised += rise**2 * (0.1 * raised + 1e-3 * incumbent.scale / incumbent.limited_scale)
            self._sweep(raised, raised, incumbent.slack(choices))
        if raised > incumbent.tie_price:
            for share in (0.8, 0.4, 0.0):
                if incumbent.slack(choices) > 0:
                    self._sweep(max(share * price, incumbent.tie_price), incumbent.tie_price, incumbent.slack(choices))

    def _sweep(self, price: float, judged_at: float, slack: float, room_price_share: float = 0.0) -> None:
        """Each content chooses again at this price on the limit. The objective, at `judged_at`, decides what stands."""
        relaxation, pricer, trees, order = self._relaxation, self._pricer, self._instance.exact, self._order
        multipliers = relaxation.nothing()._replace(limit=price, per_bit=room_price_share * self._multipliers.per_bit)
        second, joule = self._incumbent.weights(judged_at)
        goal = self._incumbent.goal._replace(second=second, joule=joule, limit=slack)

        def try_alone(scratch: Scratch, chunk: Ints) -> None:
            prices = relaxation.prices(multipliers, self._room.copy())
            own = tried._replace(traffic=tried.traffic.copy())
            improve_contents(trees, prices, scratch, chunk, own, self._trial, goal)

        def improve(scratch: Scratch, chunk: Ints) -> None:
            prices = relaxation.prices(multipliers, self._room)
            improve_contents(trees, prices, scratch, chunk, self._choices, self._trial, goal)

        if len(chunks := pricer.chunks(order)) > 1:
            # Few contents can do better. All cores look for them, each chunk with the caches to itself.
            tried = copy_of(self._choices)
            pricer.each(try_alone, chunks)
            order = order[
                (
                    (tried.latency != self._choices.latency)
                    | (tried.tree != self._choices.tree)
                    | (tried.energy != self._choices.energy)
                )[order]
            ]
        pricer.each(improve, [order])
        self._incumbent.offer_choices(self._instance, self._choices)


def copy_of(choices: Choices) -> Choices:
    return Choices._make(np.copy(values) for values in choices)
