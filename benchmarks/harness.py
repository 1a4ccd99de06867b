"""What every benchmark shares: its options, the hardware line, tables, raw data, and isolated runs."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import platform
import re
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal

from jcc_plugin._system.files import write_atomically

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "tests" / "data" / "reference"
OUT = ROOT / "benchmarks" / "out"
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_START_SECONDS = 120.0


def parser(description: str | None) -> argparse.ArgumentParser:
    """The command line of a benchmark, with `--quick`."""
    result = argparse.ArgumentParser(description=description, allow_abbrev=False)
    result.add_argument("--quick", action="store_true", help="a short run that only shows that it works")
    return result


def hardware(*packages: str) -> str:
    """One line on the machine, its load, Python, and the versions of JCC and `packages`."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)$", info.read_text(), re.MULTILINE) if info.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("jcc-plugin", *packages))
    return (
        f"Hardware: {named[1] if named else platform.machine()}, {cores} cores, {memory:.0f} GiB, "
        f"load {os.getloadavg()[0]:.1f}; {platform.system()}, Python {platform.python_version()}, {versions}."
    )


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table with its first column to the left and the others to the right. Floats get four digits."""
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in lines)
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "-" if value is None else str(value).replace("|", "\\|")


def save_raw(name: str, data: object) -> Path:
    """Write a benchmark's raw data, with the hardware, to benchmarks/out/NAME.json."""
    OUT.mkdir(exist_ok=True)
    path = OUT / f"{name}.json"
    write_atomically(path, json.dumps({"hardware": hardware(), "data": data}, indent=1) + "\n")
    return path


@dataclass(frozen=True)
class Outcome:
    """How an isolated run ended. `value` is what it returned, or else the last thing that it offered."""

    status: Literal["done", "timeout", "crashed"]
    value: Any
    seconds: float  # wall time of the call alone: not the process's start, nor the imports of the function's module
    cpu_seconds: float | None  # None if it had to be killed, or died
    peak_bytes: int | None  # of the whole process
    output: str  # the end of what it printed


_to_parent: Connection | None = None


def offer(value: object) -> None:
    """Inside an isolated run: hand over the best answer so far, which counts even if the run is then killed."""
    if _to_parent is not None:
        _to_parent.send(("offer", value))


def run_isolated(function: Callable[..., Any], *arguments: object, time_limit: float) -> Outcome:
    """Call a module-level function in a fresh one-thread process, and kill it `time_limit` seconds into the call.

    A solver that keeps its own limit should be given some seconds less than this one.
    """
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory(prefix="jcc-benchmark-") as folder, receiver:
        log = Path(folder, "output")
        log.touch()
        child = context.Process(target=_child, args=(sender, log, function, arguments), daemon=True)
        _start_with_one_thread(child)
        sender.close()
        status: Literal["done", "timeout", "crashed"] = "timeout"
        value = cpu_seconds = peak_bytes = seconds = None
        started, allowed = time.perf_counter(), _START_SECONDS
        try:
            while (left := started + allowed - time.perf_counter()) > 0 and receiver.poll(left):
                kind, content = receiver.recv()
                if kind == "start":
                    started, allowed = time.perf_counter(), time_limit
                elif kind == "offer":
                    value = content
                else:
                    status, (value, seconds, cpu_seconds, peak_bytes) = "done", content
                    break
        except (EOFError, OSError):
            status = "crashed"
        finally:
            seconds = seconds or time.perf_counter() - started
            peak_bytes = peak_bytes or _peak_bytes(child.pid)
            child.join(1 if status == "crashed" else 0)  # let it finish its traceback
            child.kill()
            child.join()
        return Outcome(status, value, seconds, cpu_seconds, peak_bytes, log.read_text(errors="replace")[-2000:])


def _start_with_one_thread(child: multiprocessing.process.BaseProcess) -> None:
    added = [name for name in _ONE_THREAD if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        child.start()
    finally:
        for name in added:
            del os.environ[name]


def _peak_bytes(pid: int | None) -> int | None:
    try:
        found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    except OSError:
        return None
    return int(found[1]) * 1024 if found else None


def _child(sender: Connection, log: Path, function: Callable[..., Any], arguments: tuple[object, ...]) -> None:
    global _to_parent
    _to_parent = sender
    # Solvers print from C and leave files behind.
    os.chdir(log.parent)
    with log.open("ab") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    sender.send(("start", None))
    started, cpu_started = time.perf_counter(), time.process_time()
    value = function(*arguments)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    sys.stdout.flush()
    # On Linux ru_maxrss would include the parent's memory; it serves on macOS, where it is in bytes.
    peak_bytes = _peak_bytes(os.getpid()) or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    sender.send(("done", (value, seconds, cpu_seconds, peak_bytes)))
