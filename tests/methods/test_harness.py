import os
import time

from benchmarks import harness
from benchmarks.__main__ import available


def test_every_benchmark_is_in_the_readme_and_has_a_quick_mode():
    folder = harness.ROOT / "benchmarks"
    assert [name for name in available() if f"`{name}`" not in (folder / "README.md").read_text()] == []
    assert [name for name in available() if ".quick" not in (folder / f"{name}.py").read_text()] == []


def test_an_isolated_run_returns_its_value_and_memory():
    outcome = harness.run_isolated(os.getpid, time_limit=60)
    assert outcome.status == "done"
    assert outcome.value != os.getpid()
    assert outcome.peak_bytes > 1e6


def test_an_overrun_is_killed_and_keeps_what_it_offered():
    code = "import time, benchmarks.harness as h; h.offer(7); time.sleep(600)"
    started = time.monotonic()
    outcome = harness.run_isolated(exec, code, time_limit=1)
    assert (outcome.status, outcome.value) == ("timeout", 7)
    assert time.monotonic() - started < 300


def test_a_crash_is_reported_with_its_output():
    outcome = harness.run_isolated(int, "seven", time_limit=60)
    assert outcome.status == "crashed"
    assert "invalid literal" in outcome.output


def test_a_table_is_markdown():
    assert harness.markdown_table(["a", "b"], [["x|y", 1234.5], ["z", None]]).splitlines() == [
        "| a    |     b |",
        "| ---- | ----: |",
        "| x\\|y | 1,234 |",
        "| z    |     - |",
    ]
