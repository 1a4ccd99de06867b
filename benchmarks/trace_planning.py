"""Time and memory of `jcc solve` as a whole process, from a trace's file to a plan's file.

The network is a seeded tree of 1,000 nodes with its source at the root. 50,000 clients at its leaves make 1,000,000
requests for 100,000 contents, by Zipf's law with exponent 0.8. Each cache holds 1% of the catalogue. The target is a
plan proven within 2% in 60 s and 2 GB. A first small run compiles the kernels.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def solve(folder: Path, method: str) -> dict[str, object]:
    command = [sys.executable, "-m", "jcc_plugin", "solve", "net.csv", "--workload", "workload.toml", "-o", "plan.json"]
    started = time.perf_counter()
    child = subprocess.Popen([*command, "--gap", "2%", "--method", method], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit("jcc solve failed")
    with (folder / "plan.json").open() as file:
        plan = json.loads(file.read(2000).partition('"copies"')[0].rstrip(", \n") + "}")
    return {
        "Seconds": seconds,
        "CPU seconds": usage.ru_utime + usage.ru_stime,
        "Of which solving": plan["solve_seconds"],
        "Peak MB": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "Proven gap": plan["gap"],
        "Plan MB": (folder / "plan.json").stat().st_size / 1e6,
    }


def main() -> int:
    command = parser(__doc__)
    command.add_argument("--requests", type=int, default=1_000_000, help="for a tenth as many contents")
    command.add_argument("--method", default="default")
    arguments = command.parse_args()
    rows = []
    for requests, nodes in ((10_000, 100), *([] if arguments.quick else [(arguments.requests, 1000)])):
        with tempfile.TemporaryDirectory(prefix="jcc-traces-") as folder:
            write_inputs(Path(folder), requests, nodes)
            rows.append({"Requests": f"{requests:,}", "Nodes": nodes, **solve(Path(folder), arguments.method)})
    print(f"{hardware('numba')}\n\n{markdown_table(list(rows[0]), [list(row.values()) for row in rows])}")
    save_raw("trace_planning", rows)
    return 0


if __name__ == "__main__":
    sys.exit(main())
