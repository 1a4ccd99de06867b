"""Later features change nothing for an adapter that offers none of them."""

from pathlib import Path

import jcc_plugin as jcc
from jcc_plugin.verification.summary import summarise

RELEASE = Path(__file__).parents[1] / "release"


def test_asking_for_lru_leaves_its_requests_paced_and_says_what_that_costs(monkeypatch):
    monkeypatch.syspath_prepend(RELEASE / "outside")
    result = jcc.run(RELEASE / "stored" / "scenario.toml", sim="outside", options=jcc.RunOptions(against=("lru",)))
    assert (result.verdict, result.settings["arrivals"]) == ("pass", "paced")
    assert "weakens" in summarise(result)
