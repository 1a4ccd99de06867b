"""How long `scripts/demo` takes to its verdict on a new machine: no .venv, and no cache of pip's or JCC's.

It needs git and a package index, and so depends on the speed of the connection.
"""

from __future__ import annotations

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import harness

_NOT_ON_A_NEW_MACHINE = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "JCC_NS3_PATH")
_STEPS = {
    "Installing": ("scripts/setup", "demo"),
    "Compiling, and the first verdict": ("scripts/demo",),
    "The demo again": ("scripts/demo",),
}


def _copy_of_project(folder: Path) -> Path:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.run(listing, cwd=harness.ROOT, capture_output=True, text=True, check=True, timeout=60).stdout
    for name in names.split("\0"):
        if (harness.ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(harness.ROOT / name, folder / name)
    return folder


def _timed(command: tuple[str, ...], clone: Path, environment: dict[str, str]) -> tuple[float, float]:
    """Wall and processor seconds. The demo succeeds only with the verdict `pass`."""
    started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        command, cwd=clone, env=environment, capture_output=True, text=True, timeout=1200, check=False
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _new_machine() -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as scratch:
        clone = _copy_of_project(Path(scratch, "jcc"))
        environment = {name: value for name, value in os.environ.items() if name not in _NOT_ON_A_NEW_MACHINE}
        environment |= {"JCC_CACHE": f"{scratch}/cache", "PIP_NO_CACHE_DIR": "1", "PYTHON": sys.executable}
        return {name: _timed(command, clone, environment) for name, command in _STEPS.items()}


def main() -> None:
    repeats = 1 if harness.parser(__doc__).parse_args().quick else 3
    print(harness.hardware())
    rounds = [_new_machine() for _ in range(repeats)]
    harness.save_raw("first_run", rounds)
    installing, first, again = ([each[name] for each in rounds] for name in _STEPS)
    whole = [(a[0] + b[0], a[1] + b[1]) for a, b in zip(installing, first, strict=True)]
    rows = [
        [name, *(f"{min(seconds):.1f} to {max(seconds):.1f}" for seconds in zip(*times, strict=True))]
        for name, times in (
            *zip(_STEPS, (installing, first, again), strict=True),
            ("From the clone to the verdict", whole),
        )
    ]
    print(f"\nThe least and the most of {repeats} runs.\n")
    print(harness.markdown_table(["Step", "Seconds", "Processor seconds"], rows))


if __name__ == "__main__":
    main()
