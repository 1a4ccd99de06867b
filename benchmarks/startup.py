"""How long whole `jcc` processes take after the first run, beside a bare start of Python."""

from __future__ import annotations

import resource
import statistics
import subprocess
import sys
import time

from benchmarks import harness

_JCC = ("-m", "jcc_plugin")
_COMMANDS = {
    "python -c pass": ("-c", "pass"),
    "jcc --help": (*_JCC, "--help"),
    "jcc generate": (*_JCC, "generate"),
    "jcc solve paper-63.json": (*_JCC, "solve", str(harness.REFERENCE / "paper-63.json")),
}


def _timed(words: tuple[str, ...]) -> tuple[float, float]:
    """Wall and processor seconds."""
    started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *words], capture_output=True, check=True, timeout=600)
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    repeats = 2 if harness.parser(__doc__).parse_args().quick else 10
    print(harness.hardware())
    for words in _COMMANDS.values():
        _timed(words)  # the first run compiles
    rounds = [{name: _timed(words) for name, words in _COMMANDS.items()} for _ in range(repeats)]
    harness.save_raw("startup", rounds)
    rows = []
    for name in _COMMANDS:
        wall, processor = zip(*(each[name] for each in rounds), strict=True)
        rows.append(
            [name, *(f"{value:.3f}" for value in (statistics.median(wall), max(wall), statistics.median(processor)))]
        )
    print(f"\nSeconds, over {repeats} runs.\n")
    print(harness.markdown_table(["Command", "Median", "Slowest", "Processor (median)"], rows))


if __name__ == "__main__":
    main()
