"""Time and memory of `jcc solve` as a whole process, from a trace's file to a plan's file.

The network is a seeded tree of 1,000 nodes with its source at the root. 50,000 clients at its leaves make 1,000,000
requests for 100,000 contents, by Zipf's law with exponent 0.8. Each cache holds 1% of the catalogue. The target is a
plan proven within 2% in 60 s and 2 GB. A first small run compiles the kernels. That size is also run on one core,
where the target is 1.6 times as long and the same plan, and then `--growth` times as large, which needs about 8 GB.
"""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import hardware, markdown_table, parser, save_raw

_WORKLOAD = """trace = {file = "trace.csv", sinks = "leaves", sources = "n0"}
[[groups]]
nodes = "all"
catalogue_share = 0.01
"""


def write_inputs(folder: Path, requests: int, nodes: int) -> None:
    seeded, contents = np.random.default_rng(0), requests // 10
    links = (f"n{node},n{(node - 1) // 4},1Gbps,{seeded.integers(1, 20)}ms\n" for node in range(1, nodes))
    (folder / "net.csv").write_text("source,target,rate,delay\n" + "".join(links))
    (folder / "workload.toml").write_text(_WORKLOAD)
    popularity = np.cumsum(np.arange(1, contents + 1) ** -0.8)
    drawn = np.searchsorted(popularity, seeded.random(requests - contents) * popularity[-1])
    ids = seeded.permutation(np.concatenate([np.arange(contents), drawn]))
    sizes = seeded.lognormal(10, 1, contents).astype(int) + 100
    columns = (np.arange(requests), ids, seeded.integers(50_000, size=requests), sizes[ids])
    with (folder / "trace.csv").open("w") as file:
        file.write("time (ms),obj_id,client,bytes\n")
        file.writelines(map("{},{},c{},{}\n".format, *(column.tolist() for column in columns)))


def solve(folder: Path, options: list[str], cores: list[int] | None) -> dict[str, Any]:
    command = [sys.executable, "-m", "jcc_plugin", "solve", "net.csv", "--workload", "workload.toml", "-o", "plan.json"]
    pin = partial(os.sched_setaffinity, 0, cores) if cores else None
    started = time.perf_counter()
    child = subprocess.Popen([*command, *options], cwd=folder, stdout=subprocess.DEVNULL, preexec_fn=pin)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit("jcc solve failed")
    with (folder / "plan.json").open("rb") as file:
        head, _, decisions = file.read(2000).partition(b'"copies"')
        plan, digest = json.loads(head.rstrip(b", \n") + b"}"), hashlib.sha256(decisions)
        while block := file.read(2**20):
            digest.update(block)
    return {
        "Cores": len(cores) if cores else os.cpu_count(),
        "Seconds": seconds,
        "CPU seconds": usage.ru_utime + usage.ru_stime,
        "Of which solving": plan["solve_seconds"],
        "Peak MB": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "Proven gap": plan["gap"],
        "Plan MB": (folder / "plan.json").stat().st_size / 1e6,
        "Plan's hash": digest.hexdigest()[:8],
    }


def main() -> int:
    command = parser(__doc__)
    command.add_argument("--requests", type=int, default=1_000_000, help="for a tenth as many contents")
    command.add_argument("--growth", type=int, default=10, help="1 leaves out the larger trace")
    command.add_argument("--method", default="default")
    command.add_argument("--gap", default="2%")
    arguments = command.parse_args()
    options = ["--gap", arguments.gap, "--method", arguments.method]
    two = sorted(os.sched_getaffinity(0))[:2] if hasattr(os, "sched_getaffinity") else None
    both = [two, two[:1]] if two and len(two) == 2 else [two]
    cases = [(10_000, 100, [two]), (20_000, 100, both) if arguments.quick else (arguments.requests, 1000, both)]
    if arguments.growth > 1 and not arguments.quick:
        cases.append((arguments.growth * arguments.requests, 1000, [two]))
    rows = []
    for requests, nodes, core_sets in cases:
        with tempfile.TemporaryDirectory(prefix="jcc-traces-") as folder:
            write_inputs(Path(folder), requests, nodes)
            for cores in core_sets:
                rows.append({"Requests": f"{requests:,}", "Nodes": nodes, **solve(Path(folder), options, cores)})
    print(f"{hardware('numba')}\n\n{markdown_table(list(rows[0]), [list(row.values()) for row in rows])}\n")
    save_raw("trace_planning", rows)
    if len(both) < 2:
        print("One core is not compared with two, as this process cannot be given either.")
        return 0
    whole, solving = (rows[2][key] / rows[1][key] for key in ("Seconds", "Of which solving"))
    same = rows[1]["Plan's hash"] == rows[2]["Plan's hash"]
    print(f"Two cores are {whole:.2f} times as fast as one for the whole process, and {solving:.2f} times in solving.")
    print("The plans are the same." if same else "THE PLANS DIFFER.")
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
