"""Which copy of the simulation each policy runs in, and what is known of the network there."""

from __future__ import annotations

from collections.abc import Sequence

from jcc_plugin.control.remote import Remote
from jcc_plugin.model import Event, Scenario
from jcc_plugin.model.policy import Policy

_TRUNK = ""  # the simulation that said hello, from which the others are forked


class Timelines:
    """Gives each policy a timeline that lasts the whole run. A simulator that has none runs them all in turn."""

    def __init__(self, remote: Remote, network: Scenario, events: Sequence[Event]) -> None:
        self._remote = remote
        self.separate = remote.offers("timelines")
        # Changes in the baseline period are lasting, so the policies then start from its end.
        self._baseline_is_shared = any(event.period == 0 and event.item is None for event in events)
        self._networks = {_TRUNK: network}
        self._current = _TRUNK

    @property
    def network(self) -> Scenario:
        """As the present timeline last reported it."""
        return self._networks[self._current]

    @network.setter
    def network(self, network: Scenario) -> None:
        self._networks[self._current] = network

    def enter(self, policy: Policy) -> None:
        shared = not self.separate or (policy == "baseline" and self._baseline_is_shared)
        if (name := _TRUNK if shared else policy) != self._current:
            self._switch(name)

    def align(self, policies: Sequence[Policy]) -> None:
        """Let each run on to the time of the latest, so that their next periods meet the same traffic."""
        if self.separate and len(policies) > 1:
            times = {policy: self._switch(policy) for policy in policies}
            latest = max(times.values())
            for policy in policies:
                if times[policy] < latest:
                    self._switch(policy, latest)

    def _switch(self, name: str, at: float = 0.0) -> float:
        self._networks.setdefault(name, self._networks[_TRUNK])
        self._current = name
        return self._remote.enter(name, at)
