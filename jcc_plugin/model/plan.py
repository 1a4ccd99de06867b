"""The answer as plain data."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from jcc_plugin.model.scenario import NodePath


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
    cache: str | None = None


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
    gap: float | None = None  # (latency - latency_bound) / latency
    solve_seconds: float = 0.0
    method: str = "default"
    least_energy: float | None = None  # without a plan: the smallest budget known to allow one
    notes: tuple[str, ...] = ()  # where the method departed from its name, such as by a repair

    @property
    def usable(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)
