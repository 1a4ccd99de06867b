"""The latency and energy that real codecs save on LR-WPAN in ns-3, at three limits on the error."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import harness
from jcc_plugin import Result, RunOptions, load_scenario, run
from jcc_plugin.formats import load_topology, workload_from_dict

_LIMITS = (0.01, 0.1, 0.5)
_READINGS = 256
_HEADER = (
    *("Limit", "Bits a reading", "Baseline latency", "Latency", "Saved", "Prediction off by"),
    *("Baseline energy", "Energy", "Saved", "Verdict"),
)


def _generated(folder: Path, side: int) -> tuple[Path, Path]:
    """Motes on a grid of 5 m, and a daily cycle with noise."""
    rows = (f"{k} {5 * (k % side)} {5 * (k // side)}\n" for k in range(side**2))
    (positions := folder / "motes.txt").write_text("".join(rows), encoding="utf-8")
    steps = np.arange(_READINGS * side**2)
    values = 45 + 8 * np.sin(2 * np.pi * steps / 4320) + np.random.default_rng(0).normal(0, 0.03, steps.size)
    np.save(readings := folder / "readings.npy", np.round(values, 2).astype(np.float32))
    return positions, readings


def _run(positions: Path, reach: str, data: dict[str, object], limit: float) -> Result:
    # About a CC2420's joules for a bit. The processor's figures are assumed.
    nodes = {"rx": "225nJ", "tx": "210nJ", "speed": 0.01, "power": "20mW"}
    motes = len(load_topology(positions, range=reach).nodes) - 1
    demand = {"sources": "all", "sink": "centre", "requests": 3 * motes, "chunk": _READINGS, "max_error": limit, **data}
    workload = workload_from_dict({"period": 3 * motes, "defaults": {"nodes": nodes}, "demand": demand})
    return run(load_scenario(positions, range=reach, workload=workload), options=RunOptions(seed=1))


def _row(limit: float, result: Result) -> list[object]:
    before, after = result.periods
    fraction = np.mean([np.prod(choice.ratios) for choice in result.plan.items])
    latency = before.measured_latency, after.measured_latency
    energy = before.measured_energy.total, after.measured_energy.total
    off = (f"{period.measured_latency / (period.predicted_latency or 1) - 1:+.1%}" for period in result.periods)
    return [
        *(limit, float(fraction * result.scenario.items[0].size / _READINGS)),
        *(*latency, f"{1 - latency[1] / latency[0]:.1%}", " and ".join(off)),
        *(*energy, f"{1 - energy[1] / energy[0]:.1%}", result.verdict),
    ]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--positions", type=Path, metavar="FILE", help="the motes' places (default: a grid)")
    parser.add_argument("--range", default="8m", help="of the radios (default: 8m)")
    parser.add_argument("--data", metavar="FILE", help="readings, of which each mote gets a chunk (default: generated)")
    parser.add_argument("--column", help="of that file")
    arguments = parser.parse_args()
    print(harness.hardware("pcodec", "ns3"))
    with tempfile.TemporaryDirectory() as folder:
        positions, readings = _generated(Path(folder), 3 if arguments.quick else 7)
        data = {"data": arguments.data or str(readings), "column": arguments.column}
        limits = _LIMITS[1:2] if arguments.quick else _LIMITS
        rows = [_row(k, _run(arguments.positions or positions, arguments.range, data, k)) for k in limits]
    harness.save_raw("sensor_lab", rows)
    print(
        f"\nThe central mote asks each other three times for {_READINGS} readings. Seconds and joules, as measured.\n"
    )
    print(harness.markdown_table(_HEADER, rows))


if __name__ == "__main__":
    main()
