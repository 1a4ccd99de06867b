"""The folder of a sweep. Each point is saved as it finishes, under the digest of its inputs."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import replace

import msgspec

from jcc_plugin.output import check_writable, write_atomically
from jcc_plugin.report.publish import make_folder
from jcc_plugin.sweep.point import ERROR, Outcome


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = make_folder(folder)
        self._outcomes, self._results = make_folder(self.folder / "state"), make_folder(self.folder / "results")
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

    def save(self, key: str, outcome: Outcome) -> Outcome:
        """Returns the outcome as saved: its `document` is then the path of that file in the folder."""
        if outcome.document:
            write_atomically(self._results / f"{key}.json", outcome.document)
            outcome = replace(outcome, document=f"{self._results.name}/{key}.json")
        write_atomically(self._outcomes / f"{key}.json", msgspec.json.encode(outcome))
        return outcome
