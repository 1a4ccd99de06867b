"""Mininet as a simulator of the `jcc` command."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from jcc_plugin.adapter import Adapter, Channel, Check, Target
from jcc_plugin.errors import SimulatorError


class MininetAdapter(Adapter):
    def doctor(self, options: Mapping[str, str]) -> list[Check]:
        return []

    def claims(self, program: Path) -> bool:
        return False

    def launch(self, target: Target) -> AbstractContextManager[Channel]:
        raise SimulatorError("the Mininet adapter cannot run networks yet")
