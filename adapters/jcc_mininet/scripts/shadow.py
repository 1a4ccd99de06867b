"""Lets a script write, remove and read back files, by giving each path that it changes a double in a scratch folder.

This only keeps the script going. What it misses is refused by the guard.
"""

from __future__ import annotations

import gc
import io
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, wraps
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any
from urllib.parse import unquote, urlsplit

from jcc_mininet.scripts.guard import SINKS, WRITING

_LARGEST_COPY = 2**26  # bytes
_PATH_KEYWORDS = ("path", "file", "database", "src", "name")


class Shadow:
    """The file system as the script sees it: its doubles, over the real files that it has not removed."""

    def __init__(self, root: Path) -> None:
        root.mkdir()
        self._root = root
        self._removed: set[Path] = set()
        self._thread = threading.local()

    def install(self) -> None:
        table: list[tuple[Any, str, Callable[..., Any]]] = [
            (io, "open", self._open),
            (os, "open", self._open_raw),
            (os, "stat access chdir", self._look),
            (os, "lstat readlink", partial(self._look, follow=False)),
            (os, "listdir scandir", self._list),
            (os, "mkdir", self._make_folder),
            (os, "truncate", self._truncate),
            (os, "mkfifo mknod", lambda _, path, *rest, dir_fd=None, **more: self._writable(path, dir_fd).touch()),
            (os, "remove unlink rmdir", self._remove),
            (shutil, "rmtree", self._remove),
            (os, "rename replace link", self._move),
            (os, "symlink", self._symlink),
            (os, "chmod chown lchown fchmod fchown utime setxattr removexattr", lambda *_, **__: None),
        ]
        for module, name in (("_sqlite3", "connect"), ("_dbm", "open"), ("_gdbm", "open")):
            with suppress(ImportError):
                table.append((import_module(module), name, self._open_database))
        originals = [(getattr(owner, name, None), how) for owner, names, how in table for name in names.split()]
        _rebind({id(original): self._diverted(original, how) for original, how in originals if original})

    def _diverted(self, original: Any, how: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(original)
        def diverted(*arguments: Any, **keywords: Any) -> Any:
            if getattr(self._thread, "inside", False):
                return original(*arguments, **keywords)
            if not arguments:
                arguments = tuple(keywords.pop(key) for key in _PATH_KEYWORDS if key in keywords)
            self._thread.inside = True  # our own calls see the real files
            try:
                return how(original, *arguments, **keywords)
            finally:
                self._thread.inside = False

        for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if original in able:
                able.add(diverted)
        return partial(diverted)  # like a built-in function, this is no method when a class holds it

    def _double(self, real: Path) -> Path:
        return self._root / real.relative_to("/")

    def _real(self, path: Any, dir_fd: int | None = None, *, follow: bool = True) -> Path:
        """The absolute path that the script means, through real links and those that it made."""
        name = Path("" if dir_fd is None else f"/proc/self/fd/{dir_fd}", os.fsdecode(path))
        if not follow and name.name not in ("", ".."):
            return self._real(name.parent) / name.name

        def resolved(place: Path) -> Path:
            return self._undoubled(Path(os.path.realpath(place)))

        # The current folder may be a double.
        return resolved(self._double(resolved(self._undoubled(name.absolute()))))

    def _undoubled(self, path: Path) -> Path:
        return "/" / path.relative_to(self._root) if path.is_relative_to(self._root) else path

    def _is_hidden(self, real: Path) -> bool:
        return not self._removed.isdisjoint((real, *real.parents))

    def _visible(self, path: Any, dir_fd: int | None = None, *, follow: bool = True) -> Any:
        if isinstance(path, int) or not path:
            return path
        double = self._double(real := self._real(path, dir_fd, follow=follow))
        if self._is_hidden(real) or (os.path.lexists(double) and not real.is_dir()):
            return double
        is_plain = os.access(path, os.F_OK, dir_fd=dir_fd) and not Path.cwd().is_relative_to(self._root)
        return path if is_plain or not os.path.lexists(real) else real

    def _writable(self, path: Any, dir_fd: int | None = None, *, keep: bool = True, follow: bool = True) -> Any:
        if isinstance(path, int) or os.fsdecode(path) in SINKS:
            return path
        double = self._double(real := self._real(path, dir_fd, follow=follow))
        double.parent.mkdir(parents=True, exist_ok=True)
        if not os.path.lexists(double) and not self._is_hidden(real):
            with suppress(OSError):
                if real.is_dir():
                    double.mkdir()
                elif keep and real.is_file():
                    with real.open("rb") as source:
                        double.write_bytes(source.read(_LARGEST_COPY))
        return double

    def _open(self, original: Any, file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        writing = set(mode) & set("wax+")
        place = self._writable(file, keep="w" not in mode) if writing else self._visible(file)
        if opener := keywords.get("opener"):
            # The opener may start from a dir_fd, so it gets the script's own path.
            keywords["opener"] = lambda _, flags: self._as_script(opener, os.fspath(file), flags)
        return original(str(place) if isinstance(place, Path) else place, mode, *arguments, **keywords)

    def _as_script(self, function: Any, *arguments: Any) -> Any:
        self._thread.inside = False
        try:
            return function(*arguments)
        finally:
            self._thread.inside = True

    def _open_raw(self, original: Any, path: Any, flags: int, mode: int = 0o777, *, dir_fd: int | None = None) -> Any:
        find = partial(self._writable, keep=not flags & os.O_TRUNC) if flags & WRITING else self._visible
        return original(find(path, dir_fd), flags, mode, dir_fd=dir_fd)

    def _open_database(self, original: Any, path: Any, *arguments: Any, **keywords: Any) -> Any:
        name = os.fsdecode(path)
        if keywords.pop("uri", False) and name.startswith("file:"):
            name = ":memory:" if "mode=memory" in name else unquote(urlsplit(name).path)
        return original(name if name in ("", ":memory:") else str(self._writable(name)), *arguments, **keywords)

    def _look(self, original: Any, path: Any, *arguments: Any, follow: bool = True, **keywords: Any) -> Any:
        follow = keywords.get("follow_symlinks", follow)
        return original(self._visible(path, keywords.get("dir_fd"), follow=follow), *arguments, **keywords)

    def _list(self, original: Any, path: Any = None) -> Any:
        path = "." if path is None else path
        if isinstance(path, int | bytes):
            return original(path)
        real = self._real(path)
        entries: dict[str, Any] = {}
        for folder in (self._visible(path), *filter(Path.is_dir, [self._double(real)])):
            for entry in original(folder):
                name = getattr(entry, "name", entry)
                if real / name not in self._removed or os.path.lexists(self._double(real / name)):
                    entries.setdefault(name, entry)
        return list(entries) if original.__name__ == "listdir" else _Entries(entries.values())

    def _make_folder(self, _: Any, path: Any, mode: int = 0o777, *, dir_fd: int | None = None) -> None:
        self._writable(path, dir_fd).mkdir(exist_ok=True)

    def _truncate(self, original: Any, path: Any, length: int) -> None:
        with open(self._writable(path), "r+b", closefd=not isinstance(path, int)) as file:
            original(file.fileno(), length)

    def _remove(self, _: Any, path: Any, *__: Any, dir_fd: int | None = None, **___: Any) -> None:
        """A missing file is no error here, as a command that was skipped may have been meant to make it."""
        real = self._real(path, dir_fd, follow=False)
        if os.path.lexists(double := self._double(real)) and double != self._root:
            # Set aside, since the guard refuses the relative paths of rmtree.
            with suppress(OSError):
                double.rename(self._root.with_name(f"removed-{os.urandom(8).hex()}"))
        self._removed.add(real)

    def _move(self, original: Any, src: Any, dst: Any, **keywords: Any) -> None:
        source, target = keywords.get("src_dir_fd"), keywords.get("dst_dir_fd")
        with suppress(OSError):
            original(self._writable(src, source, follow=False), self._writable(dst, target, keep=False, follow=False))
            if original.__name__ != "link":
                self._removed.add(self._real(src, source, follow=False))

    def _symlink(self, original: Any, src: Any, dst: Any, *_: Any, dir_fd: int | None = None, **__: Any) -> None:
        with suppress(FileExistsError):
            original(src, self._writable(dst, dir_fd, follow=False))


class _Entries:
    """What `os.scandir` returns."""

    def __init__(self, entries: Any) -> None:
        self._entries = iter(entries)

    def __iter__(self) -> Iterator[Any]:
        return self

    def __next__(self) -> Any:
        return next(self._entries)

    def __enter__(self) -> _Entries:
        return self

    def close(self, *_: object) -> None:
        pass

    __exit__ = close


def _rebind(replacements: dict[int, Any]) -> None:
    """Replace functions under every name that they have: bz2, tempfile and Python 3.10's pathlib keep their own."""
    # The import system calls `posix` itself, and has no need of doubles.
    owners = [module for name, module in sys.modules.items() if name != "posix"]
    for owner in (*owners, getattr(sys.modules["pathlib"], "_NormalAccessor", None)):
        for name, value in list(getattr(owner, "__dict__", {}).items()):
            if id(value) in replacements:
                setattr(owner, name, replacements[id(value)])
    for function in gc.get_objects():
        if type(function) is FunctionType and function.__defaults__:
            function.__defaults__ = tuple(replacements.get(id(value), value) for value in function.__defaults__)
