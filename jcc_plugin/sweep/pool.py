"""Worker processes on this machine. A point that crashes one harms no other, and none outlives us."""

from __future__ import annotations

import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from jcc_plugin._system.reaper import Reaper, signal_group
from jcc_plugin.sweep.point import Outcome, Point, failure

# Finished points by their key. Between them comes text, at least once a second: what is being waited for, if unusual.
Arrivals = Generator[tuple[str, Outcome] | str, None, None]

_GRACE_SECONDS = 10.0  # for a worker to take its simulator down
_IDLE_SECONDS = 60.0  # after which a worker ends, so that a client that was killed leaves none on a cluster
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
# Not multiprocessing, which would run the user's main script again in each worker.
_START = (
    "import sys; sys.path[:] = filter(None, sys.path); import json; sys.path[:] = json.loads(sys.argv[1]); "
    "from jcc_plugin.sweep.worker import serve; serve(sys.argv[2])"
)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        self._reaper = Reaper()
        self._scratch = self._reaper.make_folder(Path(tempfile.gettempdir()), "jcc-sweep-")
        with (self._scratch / "output").open("wb") as output:
            self._process = self._reaper.start(
                [sys.executable, "-c", _START, json.dumps([str(entry) for entry in sys.path]), str(self._scratch)],
                env={**_ONE_THREAD, **os.environ},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
            )
        self._ending = threading.Lock()
        self._obituary = ""

    def ask(self, point: bytes) -> Outcome | None:
        """None if the process died. The point's own limits bound the wait, and `end` cuts it short."""
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(point)
            self._process.stdin.flush()
            outcome: Outcome = pickle.load(self._process.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            return None
        return outcome

    def warn(self) -> None:
        """Let it begin to end."""
        self._process.terminate()

    def end(self) -> str:
        """Wait for its end, remove what it leaves, and say how it ended."""
        with self._ending:
            if not self._obituary:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_GRACE_SECONDS)
                signal_group(self._process.pid, signal.SIGKILL)
                for pipe in filter(None, (self._process.stdin, self._process.stdout)):
                    with suppress(OSError):
                        pipe.close()
                status = self._process.wait()
                how = f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"exit status {status}"
                last = (self._scratch / "output").read_text(errors="replace").strip().splitlines()[-1:]
                self._obituary = ": ".join((how, *last))
                self._reaper.forget(self._process.pid)
                self._reaper.close()
        return self._obituary


class Pool:
    """Gives each calling thread a worker process, and keeps it for the next point."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: set[_Worker] = set()
        self._idle: dict[_Worker, threading.Timer] = {}
        self._closed = False

    def run(self, point: bytes) -> Outcome:
        """Work out a pickled point. If its process dies it gets one more, as the cause may lie elsewhere."""
        ending = "the sweep was stopped"
        for _ in range(2):
            try:
                if (worker := self._take()) is None:
                    break
            except OSError as error:
                return failure(f"cannot start a process for it: {error.strerror}")
            if (outcome := worker.ask(point)) is not None:
                self._give_back(worker)
                return outcome
            ending = f"its process died ({self._end(worker)})"
        return failure(ending)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            workers = list(self._workers)
            for timer in self._idle.values():
                timer.cancel()
        for worker in workers:
            worker.warn()
        for worker in workers:
            self._end(worker)

    def _take(self) -> _Worker | None:
        with self._lock:
            if self._closed:
                return None
            if self._idle:
                worker, timer = self._idle.popitem()
                timer.cancel()
            else:
                self._workers.add(worker := _Worker())
            return worker

    def _give_back(self, worker: _Worker) -> None:
        with self._lock:
            if not self._closed:
                self._idle[worker] = timer = threading.Timer(_IDLE_SECONDS, self._retire, (worker,))
                timer.daemon = True
                timer.start()

    def _retire(self, worker: _Worker) -> None:
        with self._lock:
            if self._idle.pop(worker, None) is None:
                return
        worker.warn()
        self._end(worker)

    def _end(self, worker: _Worker) -> str:
        obituary = worker.end()
        with self._lock:
            self._workers.discard(worker)
        return obituary


def on_local_cores(points: Mapping[str, Point], jobs: int) -> Arrivals:
    waiting = iter(points.items())
    running: dict[Future[Outcome], str] = {}
    # The pool closes first, which frees the threads.
    with ThreadPoolExecutor(jobs) as threads, closing(Pool()) as pool:
        while True:
            for key, point in islice(waiting, 2 * jobs - len(running)):
                running[threads.submit(pool.run, pickle.dumps(point))] = key
            if not running:
                return
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            yield ""
