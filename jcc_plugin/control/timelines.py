"""Which copy of the simulation each policy runs in, and what is known of the network there."""

from __future__ import annotations

from collections.abc import Sequence

from jcc_plugin.control.foresight import Foresight, with_overtime
from jcc_plugin.control.network import changes, network_from, place
from jcc_plugin.control.remote import Remote
from jcc_plugin.model import Scenario
from jcc_plugin.model.policy import Policy
from jcc_plugin.protocol.messages import Rehearsal, Topology
from jcc_plugin.verification.background import with_load
from jcc_plugin.verification.result import Finding
from jcc_plugin.verification.tolerance import link_tolerance

_TRUNK = ""  # the simulation that said hello, from which the others are forked
_LOAD_STEP = 0.02  # a smaller change in a link's other traffic is worth no new plan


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
        self._foresight = Foresight(remote, _TRUNK)

    @property
    def network(self) -> Scenario:
        """As the present timeline last reported it."""
        return self._networks[self._current]

    def survey(self) -> Topology:
        return self._remote.survey(self._pairs)

    def adopt(self, found: Topology) -> list[Finding]:
        """Take a new report of the network if it differs by more than noise, and say how it differs."""
        network = self._placed(found)
        real_time = self._remote.hello.real_time
        told = changes(self.network, network, lambda link: link_tolerance(link, real_time=real_time).share)
        if told or network.routes != self.network.routes:
            self._networks[self._current] = network
        return told

    def rehearsal(self, seconds: float) -> Rehearsal:
        """The program's own traffic in the present timeline."""
        return self._foresight.rehearsal(self._current, seconds)

    def foresee(self, seconds: float | None) -> None:
        """Give the network the loads that other traffic will put on it in the next `seconds`."""
        if seconds is not None:
            loaded = with_load(self.network, self.rehearsal(with_overtime(seconds)), seconds)
            pairs = (
                zip(old.load, new.load, strict=True) for old, new in zip(self.network.links, loaded.links, strict=True)
            )
            if any(abs(new - old) > _LOAD_STEP for pair in pairs for old, new in pair):
                self._networks[self._current] = loaded

    def period_ran(self) -> None:
        self._foresight.period_ran(self._current)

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
        self._foresight.entered(name, at)
        return self._remote.enter(name, at)
