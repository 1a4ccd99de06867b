"""What a simulator's adapter provides, and how adapters are found: by the entry point group `jcc.adapters`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from typing import Protocol

from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario


class Channel(Protocol):
    """Carries whole messages to and from one peer."""

    def send(self, frame: bytes) -> None:
        """Raises SimulatorError if the peer is gone."""

    def receive(self, timeout: float) -> bytes:
        """Raises SimulatorError soon after the peer has gone, or when it was silent for `timeout` seconds."""

    def check(self) -> None:
        """Raises SimulatorError if the peer is gone. It does not wait."""


@dataclass(frozen=True)
class Option:
    """A command-line option of one adapter. Its value arrives in `Target.options`, under `name`."""

    name: str  # "ns3_path" is the flag --ns3-path
    help: str
    metavar: str | None = None  # None makes it a switch, whose value is "true"
    choices: tuple[str, ...] | None = None
    selects: bool = False  # it describes a network by itself, so no file is needed


@dataclass(frozen=True, kw_only=True)
class Target:
    """What to simulate: a scenario to build, a user's program file, a user's command, or what `options` select."""

    scenario: Scenario | None = None
    program: Path | None = None
    arguments: tuple[str, ...] = ()  # for the program; with no program, the whole command
    seed: int | None = None  # None leaves the program's own
    timeout: float = 300.0  # seconds of silence after which the simulator is given up
    survey_only: bool = False  # only the topology is wanted, so the program need not run to its end
    options: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Check:
    """One line of `jcc doctor`."""

    name: str
    found: bool
    detail: str  # what was found, or how to get it
    required: bool = True


class Adapter(ABC):
    """A simulator. Its module must import quickly, and without the simulator: `jcc run --help` loads it."""

    options: tuple[Option, ...] = ()
    real_time: bool = False  # it measures the wall clock, so runs side by side disturb each other

    @abstractmethod
    def doctor(self, options: Mapping[str, str]) -> list[Check]:
        """Say what is installed and how to get the rest."""

    @abstractmethod
    def claims(self, program: Path) -> bool:
        """Whether this file is a program for this simulator."""

    @abstractmethod
    def launch(self, target: Target) -> AbstractContextManager[Channel]:
        """Start the simulator, whose first message is `hello`. Leaving the context leaves nothing behind."""

    def describe(self, target: Target) -> Scenario | None:
        """Read the topology without starting the network. With None, `jcc extract` launches and surveys it."""
        return None


def adapters() -> dict[str, Adapter]:
    """Every installed adapter, by name."""
    return {point.name: point.load()() for point in entry_points(group="jcc.adapters")}


def adapter_named(name: str) -> Adapter:
    points = entry_points(group="jcc.adapters")
    if name not in points.names:
        raise InputError(f"there is no simulator {name!r}; installed: {', '.join(sorted(points.names))}")
    adapter: Adapter = points[name].load()()
    return adapter
