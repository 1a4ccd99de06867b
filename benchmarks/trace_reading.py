"""Time and memory to read a trace of 10,000,000 requests in each format, with the extra `traces` and without.

Requests are seeded: 1,000,000 objects by Zipf's law with exponent 0.9, 50,000 clients, and 100 requests a second. Each
file is read in a fresh process, with the import of Polars. Without the extra, a tenth of the rows are read.
"""

from __future__ import annotations

import gzip
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.harness import hardware, markdown_table, parser, run_isolated, save_raw
from jcc_plugin.formats.traces import TraceOptions, read_trace
from jcc_plugin.formats.traces.oracle_general import RECORD

if TYPE_CHECKING:
    import polars as pl

TARGET_SECONDS, TARGET_BYTES = 15.0, 2e9
_URL = "/assets/images/{}.jpg"
# A file's header, its line, and the columns that fill the line.
_TEXTS = {
    "table.csv": ("timestamp,obj_id,client,bytes\n", "{},{},{},{}", "ms id client bytes"),
    "dates.csv": ("time,url,bytes\n", f"{{}},{_URL},{{}}", "iso id bytes"),
    "headerless.txt": ("", "{} {} {}", "seconds id bytes"),
    "ids.txt": ("", "{}", "id"),
    "combined.log": ("", f'{{}} - - [{{}}] "GET {_URL} HTTP/1.1" 200 {{}} "-" "curl/8.5"', "client clf id bytes"),
    "squid.log": (
        "",
        f"{{}}.250     12 {{}} TCP_MISS/200 {{}} GET http://example.org{_URL} - HIER_NONE/- image/jpeg",
        "seconds client bytes id",
    ),
}
FILES = (*_TEXTS, "table.csv.gz", "trace.oracleGeneral", "trace.parquet")


def requests(rows: int) -> pl.DataFrame:
    import polars as pl

    seeded = np.random.default_rng(0)
    popularity = np.cumsum(np.arange(1, rows // 10 + 1) ** -0.9)
    ids = np.searchsorted(popularity, seeded.random(rows) * popularity[-1]) * 7919 + 10**9
    ms = 1_700_000_000_000 + 10 * np.arange(rows)
    frame = pl.DataFrame({"ms": ms, "id": ids, "bytes": ids % 99_991 + 100, "host": seeded.integers(50_000, size=rows)})
    host = pl.col("host")
    return frame.with_columns(seconds=pl.col("ms") // 1000, client=pl.format("10.0.{}.{}", host // 250, host % 250))


def write(frame: pl.DataFrame, path: Path) -> None:
    import polars as pl

    if path.suffix == ".parquet":
        frame.select("client", "bytes", timestamp="ms", obj_id="id").write_parquet(path)
    elif path.suffix == ".oracleGeneral":
        records = np.zeros(len(frame), RECORD)
        records["time"], records["id"], records["size"] = frame["seconds"], frame["id"], frame["bytes"]
        records["next"] = -1
        records.tofile(path)
    else:
        header, line, names = _TEXTS[path.name.removesuffix(".gz")]
        moment = pl.from_epoch("ms", "ms").dt
        dates = {"iso": moment.strftime("%Y-%m-%dT%H:%M:%S%.3fZ"), "clf": moment.strftime("%d/%b/%Y:%H:%M:%S +0000")}
        lines = frame.select(pl.format(line, *(dates.get(name, pl.col(name)) for name in names.split())))
        with gzip.open(path, "wb", 1) if path.suffix == ".gz" else path.open("wb") as file:
            file.write(header.encode())
            for part in lines.iter_slices(500_000):
                file.write(part.write_csv(include_header=False, quote_style="never").encode())


def read(path: Path, rows: int | None) -> int:
    if rows:
        sys.modules["polars"] = None  # as if it were not installed
    return len(read_trace(path, TraceOptions(rows=rows)))


def main() -> int:
    command = parser(__doc__)
    command.add_argument("files", nargs="*", metavar="FILE", help=f"any of: {', '.join(FILES)} (default: all)")
    command.add_argument("--rows", type=int, default=10_000_000)
    command.add_argument("--only-extra", action="store_true", help="skip the runs without the extra")
    arguments = command.parse_args()
    rows = 100_000 if arguments.quick else arguments.rows
    frame, table = requests(rows), []
    with tempfile.TemporaryDirectory(prefix="jcc-traces-") as folder:
        for name in arguments.files or FILES:
            write(frame, path := Path(folder, name))
            run = run_isolated(read, path, None, time_limit=300)
            if run.value != rows:
                print(f"{name}: {run.status}, with {run.value} of {rows} rows\n{run.output}", file=sys.stderr)
                return 1
            plain = None
            if not arguments.only_extra and path.suffix != ".parquet":
                base = run_isolated(read, path, rows // 10, time_limit=300)
                plain = base.value and base.value / base.seconds
            met = "yes" if run.seconds <= TARGET_SECONDS and run.peak_bytes <= TARGET_BYTES else "no"
            megabytes = path.stat().st_size / 1e6
            table.append((name, megabytes, run.seconds, run.cpu_seconds, run.peak_bytes / 1e6, met, plain))
            path.unlink()
    header = ("File", "MB", "Seconds", "CPU seconds", "Peak MB", "Within 15 s and 2 GB", "Rows a second, no extra")
    print(f"{hardware('polars')}\n\n{rows:,} rows:\n\n{markdown_table(header, table)}")
    save_raw("trace_reading", [dict(zip(header, row, strict=True)) for row in table])
    return 0


if __name__ == "__main__":
    sys.exit(main())
