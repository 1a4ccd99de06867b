"""What the adapter asks of its child processes, and what a dry run answers."""

from __future__ import annotations

from msgspec import Struct

from jcc_plugin.model import Event, Link, Node


class Blueprint(Struct, frozen=True):
    """The part of a scenario from which a network is built."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    events: tuple[Event, ...] = ()


class Job(Struct, frozen=True, kw_only=True):
    """One network: a blueprint, a script, or what `custom` and `topo` select as they do for `mn`."""

    blueprint: Blueprint | None = None
    script: str | None = None
    arguments: tuple[str, ...] = ()
    custom: tuple[str, ...] = ()
    topo: str | None = None
    link: str | None = None
    reducer: str | None = None
    seed: int | None = None
    absent_modules: tuple[str, ...] = ()  # in a dry run, imports that get a placeholder
    python2: bool = False  # the user's files are translated
    ovs: bool = False  # Open vSwitch is running, and in reach
    ledger: str | None = None  # set where the network lives in the machine's own namespace

    @property
    def label(self) -> str:
        """How messages name it."""
        return self.script or ", ".join(self.custom) or f"--topo {self.topo}"


class Reading(Struct, frozen=True, kw_only=True):
    """What a dry run found: a network, or an `error`."""

    blueprint: Blueprint | None = None
    warnings: tuple[str, ...] = ()
    needs_machine: bool = False  # it uses NAT or one of the machine's interfaces
    needs_ovs: bool = False
    unfit: str | None = None  # why Mininet could not start it
    error: str | None = None
    conclusive: bool = True  # false if the error may come from the commands that a dry run skips
    absent_module: str | None = None
    python2: bool = False
