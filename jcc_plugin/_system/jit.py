"""Compiling each kernel once for each user, however many processes start together."""

from __future__ import annotations

import hashlib
import inspect
import sys
import tempfile
import time
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numba

from jcc_plugin._system.user_cache import cache_folder
from jcc_plugin.text.progress import log

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK_SECONDS = 120.0
_COMPLETE = ".complete"
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}
# Without reference counts, the code both compiles and runs faster.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
# By folder: inner kernels, which are not needed while those that call them come from the cache.
_uncompiled: dict[Path, list[Any]] = {}
_SHARED_SOURCE = Path(__file__).parents[1] / "model" / "compression.py"  # kernels of any folder may call it


def kernel(function: Function, title: str = "the optimiser") -> Function:
    """Compile a function now, for exactly the types that its annotations give.

    A name with a leading underscore marks an inner kernel, which only other kernels can call.
    """
    settings: Any = numba.config
    if settings.DISABLE_JIT:
        return function
    sources = Path(inspect.getfile(function)).parent
    inner = _uncompiled.setdefault(sources, [])
    if function.__name__.startswith("_"):
        inner.append(numba.njit(**_INNER_OPTIONS)(function))
        return typing.cast(Function, inner[-1])
    folder = _cache_folder(sources)
    # Numba reads this setting as it wraps a function. The user's own functions must not inherit it.
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder or "")
    try:
        outer = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        settings.CACHE_DIR = before
    with _first_use(folder, function.__name__, title) as first:
        while first and inner:
            _compile(inner.pop(0))
        _compile(outer)
    return typing.cast(Function, outer)


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether `kernel` would only have to load this function."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    return folder is not None and (folder / function.__name__).exists()


def awaits_compiling(kernels: Path) -> bool:
    """Whether `compile_ahead` has yet to finish for this folder, and what it compiles could be kept."""
    settings: Any = numba.config
    folder = None if settings.DISABLE_JIT else _cache_folder(kernels)
    return folder is not None and not (folder / _COMPLETE).exists()


def compile_ahead(module: str, kernels: Path) -> None:
    """Fill the cache for other processes, by importing a module that uses the kernels of this folder."""
    import_module(module)
    if folder := _cache_folder(kernels):
        (folder / _COMPLETE).touch()


def _compile(dispatcher: Any) -> None:
    function = dispatcher.py_func
    hints = typing.get_type_hints(function, include_extras=True)
    dispatcher.compile(tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters))
    dispatcher.disable_compile()


def _numba_type(hint: Any) -> Any:
    if typing.get_origin(hint) is typing.Annotated:
        return hint.__metadata__[0]
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = typing.get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)


@cache
def _cache_folder(kernels: Path) -> Path | None:
    """A private folder named after all the kernels of a folder: Numba alone would miss a change in a callee's file."""
    files = Path(__file__), _SHARED_SOURCE, *kernels.glob("*.py")
    sources = sorted((str(path), path.stat().st_mtime_ns) for path in files)
    key = hashlib.sha256(repr((sources, numba.__version__, sys.version)).encode()).hexdigest()[:16]
    folder = cache_folder(f"solver-{key}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    return None


@cache
def _announce(title: str, kept: bool) -> None:
    log.info("Compiling %s%s", title, ", on first use only" if kept else ": no folder is writable to keep it in")


@contextmanager
def _first_use(folder: Path | None, name: str, title: str) -> Iterator[bool]:
    """Tell whether a kernel must be compiled. If so, say it, and let one process do it while the others wait."""
    if folder is None:
        _announce(title, False)
        yield True
    elif (folder / name).exists():
        yield False
    else:
        _announce(title, True)
        with (folder / "lock").open("w") as lock:
            _acquire(lock.fileno())
            yield not (folder / name).exists()
            (folder / name).touch()


def _acquire(descriptor: int) -> None:
    """Wait for the lock, and go on without it if that fails: compiling twice only costs time."""
    if sys.platform == "win32":
        return
    import fcntl

    deadline = time.monotonic() + _LOCK_SECONDS
    with suppress(OSError):
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(0.02)
