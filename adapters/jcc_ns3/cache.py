"""A store of built files, named by a digest of all that goes into them, and the scheduler that fills it.

A file appears by a rename, so it is whole or absent. A lock on each lets builds that start together share the work; the
kernel frees the locks of a build that is killed.
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from jcc_plugin._system import user_cache
from jcc_plugin._system.reaper import Reaper
from jcc_plugin.errors import InputError, JccError, SimulatorError
from jcc_plugin.text.progress import log, tick

_STEP_DEADLINE_SECONDS = 1800
_SHOWN_LINES = 25
_KEEP_UNUSED_SECONDS = 14 * 24 * 3600


@dataclass(frozen=True)
class Step:
    """A command that makes `target` when `-o FILE` is added to it."""

    target: Path
    command: tuple[str, ...]
    failure: str  # the first words of the error
    needs: tuple[Step, ...] = ()
    users_code: bool = False  # then a failure is bad input
    weight: int = 0  # heavier steps start first
    advice: str = ""  # the last words of the error
    sources: tuple[tuple[Path, str], ...] = ()  # each with the digest of the content that `target` is named for


def cache_folder() -> Path:
    return user_cache.cache_folder("build")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def file_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def store_folder(files: Mapping[str, str | Path]) -> Path:
    """A folder with these entries: a text is a file's content, and a path is linked to."""
    folder = cache_folder() / "headers" / digest(sorted(files.items()))
    with _writing():
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(prefix="draft-", dir=folder.parent))
            for name, content in files.items():
                (draft / name).parent.mkdir(exist_ok=True)
                if isinstance(content, Path):
                    (draft / name).symlink_to(content)
                else:
                    (draft / name).write_text(content, encoding="utf-8", errors="surrogateescape")
            try:
                draft.rename(folder)
            except OSError:  # another run was first
                shutil.rmtree(draft)
    return folder


def _missing(steps: Iterable[Step]) -> list[Step]:
    """The steps that must run for these targets to exist."""
    found: dict[Path, Step] = {}
    for step in steps:
        if not step.target.exists():
            found |= {need.target: need for need in (*_missing(step.needs), step)}
    return list(found.values())


def make(steps: Sequence[Step], announcement: str, check: Callable[[], None] | None = None) -> None:
    """Bring the targets into being, on all cores. `check` is called often, and may raise to end the build."""
    if all(step.target.exists() for step in steps):
        return
    _remove_unused()
    waiting = sorted(_missing(steps), key=lambda step: -step.weight)
    log.info("%s", announcement)
    total, cores = len(waiting), len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    running: list[_Job] = []
    with _writing(), ExitStack() as locks, Reaper() as reaper:
        while waiting or running:
            running = [job for job in running if not job.finish()]
            for step in list(waiting):
                ready = len(running) < (cores or 1) and all(need.target.exists() for need in step.needs)
                if step.target.exists():
                    waiting.remove(step)
                elif ready and _lock(step.target, locks) and not step.target.exists():
                    waiting.remove(step)
                    running.append(_Job(step, reaper))
            tick("compiling", total - len(waiting) - len(running), total)
            if check:
                check()
            time.sleep(0.02)


class _Job:
    """A running step. If we end before it does, the reaper ends it and removes its draft."""

    def __init__(self, step: Step, reaper: Reaper) -> None:
        self._step, self._reaper = step, reaper
        self._deadline = time.monotonic() + _STEP_DEADLINE_SECONDS
        self._draft = reaper.make_folder(step.target.parent, "draft-")
        with (self._draft / "log").open("wb") as output:
            self._process = reaper.start(
                (*step.command, "-o", str(self._draft / "output")),
                grace=0.1,
                env={**os.environ, "TMPDIR": str(self._draft)},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )

    def finish(self) -> bool:
        """If the command has ended, store its output or raise its error."""
        status = self._process.poll()
        if status is None:
            if time.monotonic() > self._deadline:
                raise SimulatorError(f"{self._step.failure}: the compiler ran for {_STEP_DEADLINE_SECONDS} s")
            return False
        self._reaper.forget(self._process.pid)
        if status:
            raise self._error(status)
        for source, expected in self._step.sources:
            if file_digest(source.read_bytes()) != expected:
                raise InputError(f"{source} was changed while it was being compiled. Run the command again")
        (self._draft / "output").replace(self._step.target)
        return True

    def _error(self, status: int) -> JccError:
        lines = (self._draft / "log").read_text(errors="replace").splitlines()
        first_error = next((i for i, line in enumerate(lines) if "error" in line), 0)
        start = max(0, min(first_error - 5, len(lines) - _SHOWN_LINES))
        shown = "".join(f"\n  | {line[:400]}" for line in lines[start : start + _SHOWN_LINES])
        shown = shown or f" the compiler ended with status {status}"
        advice = f"\n{self._step.advice}" if self._step.advice else ""
        return (InputError if self._step.users_code else SimulatorError)(f"{self._step.failure}:{shown}{advice}")


def _lock(target: Path, held: ExitStack) -> bool:
    """Claim the making of `target`, unless another process has."""
    target.parent.mkdir(parents=True, exist_ok=True)
    file = target.with_name(f".{target.name}.lock").open("w")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return False
    except OSError:
        pass  # a network file system without locks: at worst the work is done twice
    held.enter_context(file)
    return True


def _remove_unused() -> None:
    """Libraries stay, since an executable that the user keeps may need them."""
    folder = cache_folder()
    for path in (*folder.glob("objects/*"), *folder.glob("linked/*/*")):
        with suppress(OSError):
            status = path.stat()
            if path.suffix != ".so" and time.time() - max(status.st_atime, status.st_mtime) > _KEEP_UNUSED_SECONDS:
                path.unlink()


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SimulatorError(f"cannot build in {cache_folder()}: {error}. Name another folder in JCC_CACHE") from error
