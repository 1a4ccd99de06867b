"""Which copy of the simulation each policy runs in, and what is known of the network there."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from jcc_plugin.control.network import changes, network_from, place
from jcc_plugin.control.remote import Remote
from jcc_plugin.model import Scenario
from jcc_plugin.model.policy import Policy
from jcc_plugin.protocol.messages import Topology
from jcc_plugin.verification.observation import link_tolerance
from jcc_plugin.verification.result import Finding

_TRUNK = ""  # the simulation that said hello, from which the others are forked


class Timelines:
    """Gives each policy a timeline that lasts the whole run. A simulator that has none runs them all in turn."""

    def __init__(self, remote: Remote, wanted: Scenario) -> None:
        self._remote, self._wanted = remote, wanted
        self._pairs = list(dict.fromkeys((item.sink, item.source) for item in wanted.items))
        self.separate = remote.offers("timelines")
        # Changes in the baseline period are lasting, so the policies then start from its end.
        self.baseline_apart = self.separate and not any(e.period == 0 and e.item is None for e in wanted.events)
        found = self.survey()
        self.moving = found.moving
        self._networks = {_TRUNK: self._placed(found)}
        self._current = _TRUNK

    @property
    def network(self) -> Scenario:
        """As the present timeline last reported it."""
        return self._networks[self._current]

    def survey(self) -> Topology:
        return self._remote.survey(self._pairs)

    def adopt(self, found: Topology) -> list[Finding]:
        """Take a new report of the network if it differs by more than noise, and say how it differs."""
        network = self._placed(found)
        told = changes(self.network, network, partial(link_tolerance, real_time=self._remote.hello.real_time))
        if told or network.routes != self.network.routes:
            self._networks[self._current] = network
        return told

    def enter(self, policy: Policy) -> None:
        shared = not self.separate or (policy == "baseline" and not self.baseline_apart)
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

    def _placed(self, found: Topology) -> Scenario:
        return place(self._wanted, network_from(found), self._remote.note)

    def _switch(self, name: str, at: float = 0.0) -> float:
        self._networks.setdefault(name, self._networks[_TRUNK])
        self._current = name
        return self._remote.enter(name, at)
