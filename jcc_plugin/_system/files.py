"""Writing files so that a reader sees all of the old content or all of the new."""

from __future__ import annotations

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from jcc_plugin.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_atomically(path: str | os.PathLike[str], content: str | bytes | Iterable[str]) -> None:
    """Replace `path` with `content` in one step. Text is written as UTF-8."""
    pieces = [content] if isinstance(content, str | bytes) else content

    def write(file: Path) -> None:
        with file.open("wb") as stream:
            stream.writelines(piece.encode() if isinstance(piece, str) else piece for piece in pieces)

    try:
        if Path(path).exists() and not Path(path).is_file():
            # A pipe or a device such as /dev/stdout must be written to, not replaced.
            write(Path(path))
            return
        target = Path(path).resolve()
        draft = target.with_name(f".jcc-{secrets.token_hex(6)}.tmp")
        try:
            write(draft)
            if target.exists():
                shutil.copymode(target, draft)
            hand_back(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


def hand_back(made: Path) -> None:
    """Under sudo, give what we made in the user's own folder to the user, so that they can write it again."""
    with suppress(KeyError, ValueError, OSError):
        user, group = int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"])
        if os.geteuid() == 0 and made.parent.stat().st_uid == user:
            os.chown(made, user, group, follow_symlinks=False)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before the long work that would fill it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot write: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot write: permission denied")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Format a table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    for row in (header, *rows):
        writer.writerow(f"'{c}" if isinstance(c, str) and c.startswith(_FORMULA_STARTS) else c for c in row)
    return stream.getvalue()
