"""NumPy's .npy and .npz files. Pickled content is never loaded, as loading it runs code."""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from jcc_plugin.codecs.data import DTYPES, MAX_DIMENSIONS, Array, Data
from jcc_plugin.codecs.profile import DataKind
from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.limits import MAX_FILE_BYTES

ARRAY_MARK = b"\x93NUMPY"


def read_array(name: str, column: str | None, kind: DataKind) -> Data:
    """`column` names an array of an archive, a field, or by its number from 1 a column of a matrix."""
    values, label = _load(name, column)
    if values.dtype.names:
        label = _chosen(name, None if label else column, list(values.dtype.names), "field")
        values = values[label]
    elif column is not None and label != column:
        if values.ndim != 2 or not column.isdecimal() or not 1 <= int(column[:9]) <= values.shape[1]:
            raise InputError(f"{name}: there is no column {quoted(column)} in an array of the shape {values.shape}")
        values, label = values[:, int(column[:9]) - 1], column
    values = values.astype(np.uint8 if values.dtype == np.bool_ else values.dtype.newbyteorder("="), copy=False)
    if values.dtype.name not in DTYPES:
        raise InputError(f"{name}: the array holds {values.dtype.name}, not integers or floats of up to 64 bits")
    if not values.size or not 1 <= values.ndim <= MAX_DIMENSIONS:
        raise InputError(f"{name}: the shape is {values.shape}; it takes 1 to {MAX_DIMENSIONS} dimensions, none empty")
    if kind == "image" and not (values.ndim == 2 or (values.ndim == 3 and 2 <= values.shape[2] <= 4)):
        raise InputError(f"{name}: the shape is {values.shape}; an image has rows, columns and perhaps 2 to 4 channels")
    return Data(values, kind, name, label)


def _load(name: str, column: str | None) -> tuple[Array, str | None]:
    try:
        with Path(name).open("rb") as stream:
            if stream.peek().startswith(ARRAY_MARK):
                return np.lib.format.read_array(stream, allow_pickle=False), None
            if not stream.peek().startswith(b"PK"):
                raise InputError(f"{name}: this is not a NumPy array; if it is a pickle, JCC never loads those")
            with zipfile.ZipFile(stream) as archive:
                members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
                label = _chosen(name, column, list(members), "array")
                if members[label].file_size > MAX_FILE_BYTES:
                    raise InputError(f"{name}: {quoted(label)} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
                with archive.open(members[label]) as member:
                    return np.lib.format.read_array(member, allow_pickle=False), label
    except InputError:
        raise
    except (ValueError, EOFError, OverflowError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error) as error:
        if str(error).startswith("Object arrays"):
            advice = "save it with a numeric dtype, as in array.astype(float)"
            raise InputError(f"{name}: the array holds pickled objects, which JCC never loads; {advice}") from None
        raise InputError(f"{name}: the NumPy file is damaged or cut short") from None


def _chosen(name: str, wanted: str | None, names: list[str], noun: str) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None:
        raise InputError(f"{name}: it has {len(names)} {noun}s, so name one with --column{nearest('', names)}")
    if wanted not in names:
        raise InputError(f"{name}: there is no {noun} {quoted(wanted)}{nearest(wanted, names)}")
    return wanted
