"""The answer as plain data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Literal

from jcc_plugin.model.scenario import NodePath

Objective = Literal["latency", "energy"]
OBJECTIVES = ("latency", "energy")


class Status(str, Enum):
    """What is known of a plan."""

    OPTIMAL = "optimal"  # feasible, and proven within the gap that was asked for
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"  # proven: no plan exists
    UNKNOWN = "unknown"  # none found, and none ruled out


@dataclass(frozen=True, slots=True)
class ItemPlan:
    """Where one item travels, shrinks and is cached. `path` runs from sink to source and `ratios` follows it."""

    id: str
    path: NodePath
    ratios: tuple[float, ...]
    cache: str | None = None  # the first copy on the path


@dataclass(frozen=True, slots=True)
class Copy:
    """A content that a node caches."""

    content: str
    node: str


class _Implied(tuple[Copy, ...]):
    """Copies that only repeat the items' caches, and so follow them through `dataclasses.replace`."""


def implied_copies(items: Iterable[ItemPlan]) -> tuple[Copy, ...]:
    """The copies of items that are each their own content."""
    return _Implied(Copy(item.id, item.cache) for item in items if item.cache is not None) or ()


def are_implied(copies: Sequence[Copy], items: Sequence[ItemPlan]) -> bool:
    """Whether a plan lists no copies of its own, and so has them under its items' names."""
    listed, cached = {(copy.content, copy.node) for copy in copies}, 0
    for item in items:
        if item.cache is not None:
            if (item.id, item.cache) not in listed:
                return False
            cached += 1
    return cached == len(listed)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A decision for every item, with its figures. Without a feasible plan, `items` is empty and they are None."""

    status: Status
    items: tuple[ItemPlan, ...] = ()
    latency: float | None = None  # seconds, summed over a period's requests
    baseline_latency: float | None = None
    gain: float | None = None
    energy: float | None = None
    latency_bound: float | None = None  # proven: no plan has less latency
    gap: float | None = None  # the share of what was minimised that lies above its bound
    solve_seconds: float = 0.0
    method: str = "default"
    least_energy: float | None = None  # without a plan: the smallest budget known to allow one
    notes: tuple[str, ...] = ()  # where the method departed from its name, such as by a repair
    copies: tuple[Copy, ...] = ()  # if not given, the items' caches under the items' names
    minimize: Objective = "latency"  # what the bound and the gap are on
    max_latency: float | None = None  # the limit under which the energy was minimised
    energy_bound: float | None = None  # proven: no plan within that limit spends less
    least_latency: float | None = None  # without a plan: the smallest limit known to allow one

    def __post_init__(self) -> None:
        if isinstance(self.items, tuple | list) and (not self.copies or isinstance(self.copies, _Implied)):
            object.__setattr__(self, "copies", implied_copies(self.items))

    @property
    def objective(self) -> float | None:
        """The figure that was minimised."""
        return self.energy if self.minimize == "energy" else self.latency

    @property
    def bound(self) -> float | None:
        return self.energy_bound if self.minimize == "energy" else self.latency_bound

    @property
    def usable(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)
