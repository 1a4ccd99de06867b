"""Try real codecs on your data, and list the versions that no other beats in size, error and time.

FILE is a table of readings (CSV, TSV), a NumPy array, an image, or any other file, which is taken as bytes. Small
items compress less, so give --chunk if an item holds only a part of the file.
"""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from pathlib import Path

from jcc_plugin._system.files import check_writable, write_atomically
from jcc_plugin.cli.console import show
from jcc_plugin.codecs.calibration import calibrate
from jcc_plugin.codecs.data import Data
from jcc_plugin.codecs.profile import Profile, Version
from jcc_plugin.codecs.registry import BUILT_IN
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data import read_data
from jcc_plugin.formats.profile import profile_to_dict, save_profile
from jcc_plugin.formats.scenario import json_text
from jcc_plugin.formats.units import parse_quantity
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted, format_quantity
from jcc_plugin.text.tables import printable, table


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the data")
    add("--column", metavar="NAME", help="a heading, a column's number from 1, or the name of an array or a field")
    add(
        "--chunk",
        metavar="N",
        help="what one item holds: N readings or bytes, a tile of N by N pixels, or a size such as 4KiB "
        "(default: the whole file)",
    )
    add("--errors", type=_limits, metavar="A,B", help="the error limits to try (default: round ones across the data)")
    add("--max-error", type=_limit, metavar="E", help="try this limit too, and list only the versions within it")
    add("--min-psnr", type=_limit, metavar="DB", help="list only the versions of an image with at least this PSNR")
    add(
        "--codecs",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        metavar="A,B",
        help=f"try these only, of {', '.join(BUILT_IN)} and any that other packages add",
    )
    add("--as", dest="kind", choices=("series", "image", "bytes"), help="read the file as this kind of data")
    add("--encoding", metavar="NAME", help="the code page of a table that is not Unicode, such as cp1250")
    add("--fresh", action="store_true", help="measure again, instead of taking what is cached")
    add("--json", action="store_true", help="print the profile as JSON")
    add("-o", "--output", metavar="FILE", help="save the profile")
    add("--figure", metavar="FILE", help="draw size against error, as .png, .pdf or .svg")


def execute(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments)
    data = read_data(arguments.file, arguments.column, kind=arguments.kind, encoding=arguments.encoding)
    if arguments.min_psnr is not None and data.kind != "image":
        raise InputError(f"{data.name}: --min-psnr is for images, and this is read as {data.kind}; use --max-error")
    profile = calibrate(
        data,
        chunk=_chunk_length(data, arguments.chunk),
        errors=arguments.errors,
        max_errors=[] if arguments.max_error is None else [arguments.max_error],
        codecs=arguments.codecs,
        fresh=arguments.fresh,
    )
    profile = _limited(profile, data.name, arguments.max_error, arguments.min_psnr)
    if not profile.versions:
        log.warning("%s: no codec makes a chunk smaller, so it is best sent unencoded", data.name)
    show(json_text(profile_to_dict(profile)).rstrip() if arguments.json else _text(profile, arguments.chunk is None))
    if arguments.output:
        save_profile(profile, arguments.output)
        log.info("Wrote %s", arguments.output)
    if arguments.figure and not profile.versions:
        log.warning("%s was not written, as there is nothing to draw", arguments.figure)
    elif arguments.figure:
        from jcc_plugin.report.tradeoff import tradeoff_figure

        write_atomically(arguments.figure, tradeoff_figure(profile, _format_of(arguments.figure)))
        log.info("Wrote %s", arguments.figure)
    return 0


def _limit(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up, such as 0.1")


def _limits(text: str) -> list[float]:
    return [_limit(part) for part in text.split(",")]


def _format_of(figure: str) -> str:
    return Path(figure).suffix.lower().lstrip(".")


def _check_outputs(arguments: argparse.Namespace) -> None:
    taken = {Path(arguments.file).resolve(): "the data"}
    for path, what in ((arguments.output, "the profile"), (arguments.figure, "the figure")):
        if path:
            check_writable(path)
            if (other := taken.setdefault(Path(path).resolve(), what)) != what:
                raise InputError(f"{path}: {what} would overwrite {other}; give it another name")
    if arguments.figure:
        from jcc_plugin.report import check_available, check_formats

        check_formats([_format_of(arguments.figure)])
        check_available()


def _chunk_length(data: Data, text: str | None) -> int | None:
    if text is None:
        return None
    try:
        if text[-1:].isalpha():
            return data.length_for(parse_quantity(text, "size"))
        if not (length := parse_quantity(text, "number")).is_integer():
            raise InputError(f"{text!r} is not a whole number")
    except InputError as error:
        raise InputError(f"--chunk: {error}") from None
    return int(length)


def _limited(profile: Profile, name: str, max_error: float | None, min_psnr: float | None) -> Profile:
    versions = profile.within(max_error, min_psnr)
    limits = [f"an error of {max_error:g}"] if max_error is not None else []
    limits += [f"a PSNR of {min_psnr:g} dB"] if min_psnr is not None else []
    if limits and not versions:
        closest = ""
        if profile.versions:
            best = min(profile.versions, key=lambda version: version.error)
            psnr = "" if best.psnr is None else f" and {best.psnr:.1f} dB"
            closest = f"; the closest is {best.codec}, with an error of {best.error:g}{psnr}"
        raise InputError(f"{name}: no codec makes it smaller within {' and '.join(limits)}{closest}")
    if max_error and not any(version.error for version in versions):
        log.warning("%s: within an error of %g, nothing beats the lossless versions", name, max_error)
    return replace(profile, versions=versions)


def _row(profile: Profile, version: Version) -> dict[str, str]:
    unit = {"series": "reading", "image": "sample", "bytes": "byte"}[profile.kind]
    settings = {} if version.settings.get("lossless") else version.settings
    shown = {key: value for key, value in settings.items() if key not in ("max_error", "exact")}
    row = {
        "Codec": " ".join((version.codec, *(f"{key} {value}" for key, value in shown.items()))),
        "Error": f"{version.error:g}{'*' * (version.error_kind == 'measured')}",
        "PSNR": "-" if version.psnr is None else f"{version.psnr:.1f} dB",
        "Fraction": f"{version.fraction:#.3g}",
        "Worst": f"{version.largest_fraction:#.3g}",
        f"Bits a {unit}": f"{profile.bits_per_value(version.fraction):.3f}",
        "Encode": format_quantity(version.encode_seconds, "s"),
        "Decode": format_quantity(version.decode_seconds, "s"),
    }
    hidden = {"PSNR": profile.kind != "image", "Worst": profile.chunks == 1}
    return {heading: cell for heading, cell in row.items() if not hidden.get(heading)}


def _text(profile: Profile, whole: bool) -> str:
    subject = profile.data + (f", column {profile.column}" if profile.column else "")
    shape = " by ".join(f"{side:,}" for side in profile.shape)
    held = f"{shape} bytes" if profile.kind == "bytes" else f"{shape} {profile.dtype}"
    parts = [
        printable(f"{subject}: {profile.kind}, {counted(profile.chunks, 'chunk')} of {held} ({profile.size:,} bit)")
    ]
    if rows := [_row(profile, version) for version in profile.versions]:
        parts.append(table(list(rows[0]), [list(row.values()) for row in rows]))
        kinds = {version.error_kind for version in profile.versions}
        starred = ", except where * marks the largest that was measured" * ("measured" in kinds)
        notes = [f"Error is a bound that holds on any data{starred}.", "Times are this machine's, for one chunk."]
        notes += ["The whole file was taken as one item. Smaller items compress less: --chunk sets their size."] * whole
        parts.append("\n".join(notes))
    return "\n\n".join(parts)
