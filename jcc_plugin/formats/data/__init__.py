"""Reading the data that items carry: a table's column, a NumPy array, an image, or any file as bytes.

May import `model`, `demand`, `codecs`, `formats`.
"""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from jcc_plugin.codecs.data import Data
from jcc_plugin.codecs.profile import DataKind
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data.arrays import ARRAY_MARK, read_array
from jcc_plugin.formats.data.columns import read_column
from jcc_plugin.formats.data.images import IMAGE_MARKS, IMAGE_SUFFIXES, read_image
from jcc_plugin.formats.data.layout import holds_numbers
from jcc_plugin.formats.limits import MAX_FILE_BYTES
from jcc_plugin.formats.source import PathLike, Source, decode, loading, read_source

__all__ = ["read_data"]

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods")  # spreadsheets get advice, not a wrong answer
_HEAD_BYTES = 2**16


def read_data(
    path: PathLike, column: str | None = None, *, kind: DataKind | None = None, encoding: str | None = None
) -> Data:
    """Read a file as the kind of data that its start or its name shows, unless `kind` says which.

    `column` is a table's heading, an array's name in an archive, a field, or a column's number from 1.
    """
    name = os.fspath(path)
    if column is not None and kind in ("image", "bytes"):
        raise InputError(f"{name}: only a series has columns, and this is read as {kind}")
    with loading(name):
        if not Path(path).is_file():  # a pipe can be read only once, and the rest get their message there
            if kind in ("image", "bytes") and Path(path).exists():
                raise InputError(f"{name}: this is not a regular file")
            return read_column(read_source(path, encoding), column)
        try:
            return _read_file(name, column, kind, encoding)
        except OSError as error:
            raise InputError(f"{name}: cannot read: {error.strerror}") from None


def _read_file(name: str, column: str | None, kind: DataKind | None, encoding: str | None) -> Data:
    if Path(name).stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{name}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    with Path(name).open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if not head:
        raise InputError(f"{name}: the file is empty")
    own_suffix = Path(name).suffix.lower()
    if kind != "bytes" and (head.startswith(ARRAY_MARK) or own_suffix in (".npy", ".npz")):
        return read_array(name, column, kind or "series")
    if kind == "image" or (kind is None and (head.startswith(IMAGE_MARKS) or own_suffix in IMAGE_SUFFIXES)):
        if column is not None:
            raise InputError(f"{name}: this is an image, which has no columns")
        return read_image(name)
    named = column is not None or Source(name, "").suffix in _TABLE_SUFFIXES
    if kind == "series" or (kind is None and (named or _starts_as_table(name, head))):
        return read_column(read_source(name, encoding), column)
    return Data(np.fromfile(name, np.uint8), "bytes", name)


def _starts_as_table(name: str, head: bytes) -> bool:
    if Source(name, "").suffix not in ("", ".txt", ".dat", ".data"):
        return False
    with suppress(InputError):
        # Digits are the same in every code page, and the warning about one is for the real reading to give.
        return holds_numbers(decode(name, head, "latin-1"))
    return False
