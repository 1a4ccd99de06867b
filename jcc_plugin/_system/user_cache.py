"""Where JCC keeps what it compiles. Each user has a cache of their own, even root with another user's HOME."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from jcc_plugin.text.progress import log


def cache_folder(part: str) -> Path:
    """The folder for one kind of cached file. It may have yet to be made.

    It is in JCC_CACHE, or else in the user's cache folder, or else in a private temporary one.
    """
    named = os.environ.get("JCC_CACHE")
    return _choose(part, Path(named).expanduser().absolute() if named else None, user_folder("CACHE"))


def user_folder(kind: str) -> Path | None:
    """The XDG folder of this kind, CACHE or CONFIG."""
    with suppress(RuntimeError):  # no home folder
        return Path(os.environ.get(f"XDG_{kind}_HOME") or Path.home() / f".{kind.lower()}").absolute()
    return None


def can_keep(folder: Path) -> bool:
    """Whether we can write in this folder, or make it, and leave nothing in its owner's way."""
    nearest = _nearest(folder)
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK) and not _is_anothers(folder)


@cache
def _choose(part: str, named: Path | None, home: Path | None) -> Path:
    if named:
        # Any other fault of a folder that the user chose is theirs to hear of, when it is written to.
        if not _is_anothers(named) and not _holds_anothers(named / part):
            return named / part
        log.warning("JCC_CACHE (%s) holds another user's files, so a private temporary folder is used", named)
    elif home and can_keep(home / "jcc") and can_keep(home / "jcc" / part) and not _holds_anothers(home / "jcc" / part):
        with suppress(OSError):
            (home / "jcc").mkdir(mode=0o700, parents=True, exist_ok=True)
            return home / "jcc" / part
    return _temporary() / part


def _nearest(path: Path) -> Path:
    """The path itself, or the last of its parents that can be seen."""
    return next(place for place in (path, *path.parents) if os.path.exists(place))  # noqa: PTH110


def _is_ours(path: Path) -> bool:
    return sys.platform == "win32" or path.stat().st_uid == os.geteuid()


def _is_anothers(folder: Path) -> bool:
    """What is cached gets executed, so must be our own. And what root makes in a user's folder, they cannot write."""
    nearest = _nearest(folder)
    return not _is_ours(nearest) and (nearest == folder or os.geteuid() == 0)


def _holds_anothers(folder: Path) -> bool:
    """Earlier versions left root's files in the user's cache."""
    with suppress(FileNotFoundError, NotADirectoryError):  # another run may be removing its drafts
        try:
            return not all(map(_is_ours, (*folder.parent.glob(folder.name), *folder.glob("*"), *folder.glob("*/*"))))
        except PermissionError:
            return True
    return False


def _temporary() -> Path:
    """One that later runs find again, unless someone else has taken its name."""
    if sys.platform != "win32":
        with suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"jcc-cache-{os.geteuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            if not folder.is_symlink() and can_keep(folder) and not folder.stat().st_mode & 0o022:
                return folder
    return _for_this_run()


@cache
def _for_this_run() -> Path:
    try:
        folder = Path(tempfile.mkdtemp(prefix="jcc-cache-"))
    except OSError:
        return Path(os.devnull)  # nothing is writable, as each attempt will say
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
