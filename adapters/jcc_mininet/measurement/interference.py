"""How much of a period's latency was the machine's doing, and not the links'."""

from __future__ import annotations

from dataclasses import dataclass

from jcc_plugin.text.quantities import format_quantity

_SPOILING_SHARE = 0.03  # of the latency; a third of the usual tolerance
_SATURATED = 0.8


@dataclass(frozen=True, kw_only=True)
class Interference:
    """In seconds, summed over the period's requests."""

    latency: float
    on_links: float  # what the links' rates and delays alone ask for
    on_cpus: float  # that the agents ran or waited to run
    stalled: float
    load: float  # the share of the period for which the cores, or the busiest process, had work

    @property
    def stalled_share(self) -> float:
        return self.stalled / self.latency if self.latency else 0.0

    @property
    def spoilt(self) -> bool:
        """Linux also holds back agents that saturate the CPU, and would do so in a repeat."""
        return self.stalled_share > _SPOILING_SHARE and self.load <= _SATURATED

    @property
    def cpu_wait(self) -> float:
        """Behind a saturated CPU requests queue, and all of that is waiting for a CPU."""
        queued = self.latency - self.on_links if self.load > _SATURATED else 0.0
        return max(self.on_cpus + self.stalled, queued, 0.0)

    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.spoilt:
            notes.append(
                f"the machine stood still for {self.stalled_share:.0%} of a period's latency, so its figures are too "
                "high; run on a machine that is doing nothing else"
            )
        if self.on_links < self.latency - self.on_links < 2 * self.cpu_wait:
            notes.append(
                f"the CPU, not the links, set the latency: the links account for {format_quantity(self.on_links, 's')} "
                f"of a period's {format_quantity(self.latency, 's')}, so the figures describe this machine; "
                "use larger items, slower links or fewer requests at once"
            )
        return tuple(notes)
