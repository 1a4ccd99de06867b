"""The model's formulas for measured versions, on arrays: the time to encode and decode, and the error that results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jcc_plugin.model.forest import Codecs, Flags, Floats, Forest, Indices, Ints, Placement
from jcc_plugin.model.validation import TOLERANCE

ERROR_SLACK = 1e-9  # in floating point, 0.1 + 0.2 is above 0.3


@dataclass(frozen=True)
class Encoding:
    """What a plan does with measured versions. By vertex, with a last entry that stands for a source's parent."""

    forest: Forest
    codecs: Codecs
    version: Ints  # of what leaves: 0 is unencoded, and k is the content's k-th version
    error: Floats  # infinite where it is not known
    psnr: Floats

    @cached_property
    def encodes(self) -> Flags:
        return np.asarray(self.version[:-1] != self.version[self.forest.parent])

    @cached_property
    def work(self) -> Floats:
        """Seconds at speed 1, in one pass: decoding what arrives, and encoding what leaves."""
        row, table = self.codecs.row, self.codecs.table
        decoding = table["decode_seconds"][row, self.version[self.forest.parent]]
        return np.asarray(self.encodes * (decoding + table["encode_seconds"][row, self.version[:-1]]))

    @cached_property
    def decoding(self) -> Floats:
        """Seconds at speed 1, for each request of a sink here."""
        return np.asarray(self.codecs.table["decode_seconds"][self.codecs.row, self.version[:-1]])


def encoding_of(forest: Forest, codecs: Codecs, out: Floats) -> Encoding:
    """A fraction that is no version counts as the nearest."""
    found = _unencoded(forest, codecs)
    for level in _levels(forest, codecs):
        version = np.abs(codecs.table["fraction"][codecs.row[level]] - out[level, None]).argmin(axis=1)
        found.version[level], (found.error[level], found.psnr[level]) = version, _quality(found, level, version)
    return found


def smallest_versions(forest: Forest, out: Floats) -> Floats:
    """`out`, but with each node making the smallest measured version that it may, and that all sinks below accept."""
    if (codecs := forest.codecs) is None:
        return out
    floor, most, least = forest.floor.copy(), codecs.max_error.copy(), codecs.min_psnr.copy()
    for level in reversed(forest.levels):
        for limit, tighter in ((floor, np.maximum), (most, np.minimum), (least, np.maximum)):
            tighter.at(limit, forest.parent[level], limit[level])
    found, out, fractions = _unencoded(forest, codecs), out.copy(), codecs.table["fraction"]
    for level in _levels(forest, codecs):
        row, version = codecs.row[level], found.version[forest.parent[level]]
        lowest = np.maximum(floor[level], fractions[row, version] * codecs.min_ratio[level])
        for tried in range(1, fractions.shape[1]):
            error, psnr = _quality(found, level, np.full(len(level), tried))
            fits = (fractions[row, tried] >= lowest) & (fractions[row, tried] < fractions[row, version])
            version = np.where(fits & within(error, psnr, most[level], least[level]), tried, version)
        found.version[level], (found.error[level], found.psnr[level]) = version, _quality(found, level, version)
        out[level] = fractions[row, version]
    return out


def with_sound_versions(forest: Forest, placement: Placement) -> Placement:
    """A content goes untouched if its sizes are not its measured versions, or its errors break a limit."""
    if (codecs := forest.codecs) is None:
        return placement
    found = encoding_of(forest, codecs, placement.out)
    sound = np.isclose(codecs.table["fraction"][codecs.row, found.version[:-1]], placement.out, TOLERANCE, 0)
    sound &= within(found.error[:-1], found.psnr[:-1], codecs.max_error, codecs.min_psnr)
    dropped = np.isin(forest.content, forest.content[~sound & (codecs.row > 0)])
    return Placement(np.where(dropped, 1.0, placement.out), placement.copy & ~dropped)


def within(error: Floats, psnr: Floats, max_error: Floats, min_psnr: Floats) -> Flags:
    return np.asarray((error <= max_error * (1 + ERROR_SLACK)) & (psnr >= min_psnr))


def _unencoded(forest: Forest, codecs: Codecs) -> Encoding:
    count = len(forest.node) + 1
    return Encoding(forest, codecs, np.zeros(count, np.int64), np.zeros(count), np.full(count, np.inf))


def _levels(forest: Forest, codecs: Codecs) -> Iterator[Indices]:
    return (level[codecs.row[level] > 0] for level in (forest.start[:-1].astype(np.int32), *forest.levels))


def _quality(found: Encoding, vertices: Indices, version: Ints) -> tuple[Floats, Floats]:
    """Guaranteed errors add up. A measured error, and any PSNR, is known only for what is made from the original."""
    above, made = found.forest.parent[vertices], found.codecs.table[found.codecs.row[vertices], version]
    error, psnr, kept = found.error[above], found.psnr[above], version == found.version[above]
    added = np.where((error == 0) | made["guaranteed"], error + made["error"], np.inf)
    return np.where(kept, error, added), np.where(kept, psnr, np.where(error == 0, made["psnr"], -np.inf))
