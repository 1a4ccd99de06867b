"""The folder of a sweep. Each point is saved as it finishes, under the digest of its inputs."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace

import msgspec

from jcc_plugin._system.files import check_writable, write_atomically
from jcc_plugin.formats import save_scenario
from jcc_plugin.report.publish import make_folder
from jcc_plugin.sweep.grid import RESULTS, Cell
from jcc_plugin.sweep.point import ERROR, Outcome


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = make_folder(folder)
        self._outcomes = make_folder(self.folder / "state")
        make_folder(self.folder / RESULTS)
        check_writable(self.folder / "table.csv")

    def finished(self, keys: Collection[str]) -> dict[str, Outcome]:
        """The saved outcomes of these points. One that failed, or whose file is damaged, counts as missing."""
        found = {}
        for key in keys:
            try:
                outcome = msgspec.json.decode((self._outcomes / f"{key}.json").read_bytes(), type=Outcome)
            except (OSError, msgspec.MsgspecError):
                continue
            if outcome.status != ERROR:
                found[key] = outcome
        return found

    def others(self, keys: Collection[str]) -> int:
        """How many saved points are for other inputs."""
        return sum(file.stem not in keys for file in self._outcomes.glob("*.json"))

    def save(self, cell: Cell, outcome: Outcome) -> Outcome:
        """Returns the outcome without its document, which is then in `result_file`."""
        if outcome.document:
            write_atomically(self.folder / cell.result_file, outcome.document)
        # A result holds its scenario, and a plan does not.
        if not cell.point.simulate and not (self.folder / cell.scenario_file).exists():
            save_scenario(cell.point.scenario, self.folder / cell.scenario_file)
        outcome = replace(outcome, document="")
        write_atomically(self._outcomes / f"{cell.key}.json", msgspec.json.encode(outcome))
        return outcome
