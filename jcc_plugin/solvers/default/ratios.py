"""The best ratios for a fixed placement, which is a convex problem, and the prices that go with them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import ItemPlan
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.allocation import allocate
from jcc_plugin.solvers.default.kernels.layout import Weights
from jcc_plugin.solvers.problem import Floats, Ints, Placement, Problem

OVERSPEND = 1 + 1e-11  # rounding must not turn away a budget that is exactly enough
ENERGY_ONLY = Weights(0.0, 1.0)
_TIE_PRICE = 1e-7  # of energy, relative to the latency: enough to choose between equally fast plans
_EXACT = 1e-10


class Point(NamedTuple):
    """A placement's best ratios at one price of energy. An infinite price asks for the least energy."""

    price: float
    latency: float
    energy: float


@dataclass(frozen=True)
class Fit:
    """An assignment with ratios: a blend of two points, which keeps every constraint that they both keep."""

    assignment: Ints
    low: Point
    high: Point
    blend: float  # the share of `high`
    price: float
    bit_prices: Floats
    bound: float  # no ratios give this assignment less latency; infinite if none keep to the budget
    feasible: bool

    @property
    def latency(self) -> float:
        return self.low.latency + self.blend * (self.high.latency - self.low.latency)

    @property
    def energy(self) -> float:
        return self.low.energy + self.blend * (self.high.energy - self.low.energy)


def weights_at(price: float) -> Weights:
    return ENERGY_ONLY if price == math.inf else Weights(1.0, float(price))


def tie_price(latency: float) -> float:
    return _TIE_PRICE * (latency or 1.0)


def fit(
    instance: Instance,
    assignment: Ints,
    *,
    guess: float = 0.0,
    least_price: float = 0.0,
    cutoff: float = math.inf,
    tolerance: float = _EXACT,
) -> Fit:
    """Find the price of energy at which an assignment that fits the caches spends the budget.

    The search starts at `guess`. It ends early, perhaps without feasible ratios, once the bound reaches `cutoff`.
    """
    chosen, bit_prices, budget = np.sort(assignment), np.zeros(instance.nowhere + 1), instance.budget
    low: Point | None = None
    high: Point | None = None
    last: Point | None = None
    bound = blend = 0.0
    trial = max(float(guess), least_price) if budget < math.inf else least_price
    for step in range(80):
        price, before = trial, last
        cost, *figures = allocate(instance.net, chosen, weights_at(price), bit_prices, 0.1 * tolerance * bound, 0.0)
        last = Point(price, *figures)
        if price == math.inf:
            bit_prices[:] = 0
            bound = math.inf if cost > budget * OVERSPEND else bound
        elif budget < math.inf or price == 0:
            bound = max(bound, cost - (price and price * budget * OVERSPEND))
        if last.energy > budget * OVERSPEND:
            low = last
        else:
            high = last
        if bound >= cutoff or (high is last and price == least_price) or (high is None and price == math.inf):
            break
        trial = _secant(before, last, budget)
        if low is None:
            trial = least_price
        elif high is None:
            trial = math.inf
        else:
            blend = min((low.energy - budget) / (low.energy - high.energy), 1.0)
            latency = low.latency + blend * (high.latency - low.latency)
            crossing = max((high.latency - low.latency) / (low.energy - high.energy), least_price)
            if latency - bound <= tolerance * latency + 1e-10 * crossing * budget:
                break
            if not low.price < trial < high.price or step % 5 == 4:
                trial = crossing
    assert last is not None
    if low is None or high is None:
        return Fit(assignment, last, last, 0.0, price, bit_prices, bound, feasible=high is not None)
    blend = min((low.energy - budget) / (low.energy - high.energy), 1.0)
    return Fit(assignment, low, high, blend, price if price < math.inf else low.price, bit_prices, bound, feasible=True)


def least_energy(instance: Instance, assignment: Ints) -> Fit:
    """The ratios that spend least, whatever the budget. Here `bound` is on the energy."""
    bit_prices = np.zeros(instance.nowhere + 1)
    bound, *figures = allocate(instance.net, np.sort(assignment), ENERGY_ONLY, bit_prices, 0.0, 0.0)
    point = Point(math.inf, *figures)
    return Fit(assignment, point, point, 0.0, 0.0, bit_prices, bound, feasible=True)


def _secant(before: Point | None, last: Point, budget: float) -> float:
    if before is None or before.energy == last.energy:
        return math.nan
    return last.price + (before.price - last.price) * (budget - last.energy) / (before.energy - last.energy)


def item_plans(instance: Instance, fitted: Fit) -> tuple[ItemPlan, ...]:
    """Work out the ratios of a fit. Blending is done on the fractions that leave each node, where all is convex."""
    net, problem, chosen = instance.net, instance.problem, np.sort(fitted.assignment)
    net.fractions[:] = 0
    for point, share in ((fitted.low, 1 - fitted.blend), (fitted.high, fitted.blend)):
        if share > 0:
            bit_prices = fitted.bit_prices * (point.price < math.inf)
            allocate(net, chosen, weights_at(point.price), bit_prices, 0.0, share)
    entering = np.roll(net.fractions, -1)
    entering[problem.hop_start[1:] - 1] = 1
    ratios = np.divide(net.fractions, entering, out=np.ones(len(entering)), where=entering > 0)
    least = net.hops["min_ratio"]
    ratios = np.where(ratios > 1 - 1e-11, 1.0, np.where(ratios < least * (1 + 1e-11), least, ratios))
    return problem.item_plans(instance.placement(fitted.assignment), ratios)


@dataclass(frozen=True)
class BestRatios:
    """The least latency that a placement allows, in the scenario's units."""

    latency: float
    energy: float
    energy_price: float  # seconds saved by one more joule, with the placement kept
    cache_prices: Floats  # by node: seconds saved by one more bit


class Ratios:
    """Best ratios for any number of placements of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._instance = Instance(problem)

    def best(self, placement: Placement) -> BestRatios | None:
        """The figures and prices of a placement, or None if no ratios make it feasible."""
        instance, fitted = self._instance, self._fit(placement)
        if fitted is None:
            return None
        cache_prices = np.zeros(len(instance.problem.capacity))
        cache_prices[instance.cache_node] = fitted.bit_prices[:-1] * instance.latency_unit
        return BestRatios(
            fitted.latency * instance.latency_unit,
            fitted.energy * instance.energy_unit,
            fitted.price * instance.latency_unit / instance.energy_unit,
            cache_prices,
        )

    def plans(self, placement: Placement) -> tuple[ItemPlan, ...] | None:
        """A placement with its best ratios, or None if no ratios make it feasible."""
        fitted = self._fit(placement)
        return None if fitted is None else item_plans(self._instance, tie_broken(self._instance, fitted))

    def _fit(self, placement: Placement) -> Fit | None:
        instance = self._instance
        chosen = instance.options_of(placement)
        if len(chosen) < instance.items or not instance.fits(chosen):
            return None
        fitted = fit(instance, instance.assign(chosen))
        return fitted if fitted.feasible else None


def tie_broken(instance: Instance, fitted: Fit) -> Fit:
    """Fit the same assignment exactly, choosing the least energy among ratios of equal latency."""
    exact = fit(instance, fitted.assignment, guess=fitted.price, least_price=tie_price(fitted.latency))
    return exact if exact.feasible else fitted
