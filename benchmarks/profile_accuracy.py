"""How well a profile from the first half of a series predicts the encoded sizes of its second half."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks import harness
from jcc_plugin.codecs.calibration import calibrate
from jcc_plugin.codecs.data import Data
from jcc_plugin.codecs.distortion import error_between
from jcc_plugin.codecs.frame import decode, encode
from jcc_plugin.formats.data import read_data

_LIMITS = (0.0, 0.01, 0.1, 0.5)
_HEADER = (
    *("Series", "Chunk", "Limit", "Codec", "Predicted", "Real", "Real over predicted"),
    *("Chunks over the worst", "Largest over the worst", "Largest error"),
)


def _generated() -> Data:
    """Four days of a daily cycle, drift and sensor noise, read every 20 s."""
    rng, times = np.random.default_rng(0), np.arange(17_280)
    cycle = 20 + 4 * np.sin(2 * np.pi * times / 4320)
    values = cycle + np.cumsum(rng.normal(0, 0.01, times.size)) + rng.normal(0, 0.02, times.size)
    return Data(np.round(values, 2).astype(np.float32), column="generated")


def _rows(data: Data, length: int) -> list[list[object]]:
    first, second = (replace(data, values=half) for half in np.array_split(data.values, 2))
    profile, unseen = calibrate(first, chunk=length, errors=_LIMITS), second.chunks(length)
    rows: list[list[object]] = []
    for limit in _LIMITS:
        version = profile.within(limit)[0]
        frames = [encode(version, chunk) for chunk in unseen]
        fractions = np.array([8 * len(frame) / profile.size for frame in frames])
        error = max(error_between(unseen[number], decode(frame)) for number, frame in enumerate(frames))
        if error > limit:
            raise SystemExit(f"{version.codec} made an error of {error} on {data.column}, above its limit of {limit}")
        real = float(fractions.mean())
        sizes = [profile.bits_per_value(version.fraction), profile.bits_per_value(real)]
        over = f"{int((fractions > version.worst_fraction).sum())} of {len(frames)}"
        ratios = [f"{real / version.fraction - 1:+.1%}", over, f"{fractions.max() / version.worst_fraction - 1:+.1%}"]
        rows.append([data.column, length, limit, version.codec, *sizes, *ratios, error])
    return rows


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("file", nargs="?", metavar="FILE", help="a table of real readings, beside the generated ones")
    parser.add_argument("columns", nargs="*", metavar="COLUMN", help="its columns to use")
    arguments = parser.parse_args()
    print(harness.hardware("pcodec", "pysz", "zfpy"))
    series = [_generated()]
    if arguments.file:
        series += [read_data(arguments.file, column) for column in arguments.columns or [None]]
    lengths = (1024,) if arguments.quick else (64, 256, 1024, 4096)
    rows = [row for data in series for size in lengths if 2 * size <= len(data.values) for row in _rows(data, size)]
    harness.save_raw("profile_accuracy", [dict(zip(_HEADER, row, strict=True)) for row in rows])
    print("\nThe smallest version within each limit. Sizes are bits a reading; the worst is the profile's.\n")
    print(harness.markdown_table(_HEADER, rows))


if __name__ == "__main__":
    main()
