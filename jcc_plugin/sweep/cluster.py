"""Points on a Dask cluster. Each travels whole, so the workers need JCC but none of our files."""

from __future__ import annotations

import asyncio
import pickle
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from jcc_plugin.errors import InputError, JccError, SimulatorError, import_extra
from jcc_plugin.sweep.point import Outcome, Point, failure
from jcc_plugin.sweep.pool import Arrivals, Pool
from jcc_plugin.version import __version__

_ANSWER_SECONDS = 30.0  # that the scheduler or a worker may take
_COUNT_SECONDS = 2.0  # between two counts of the workers
_CLOSE_SECONDS = 3.0
_FEWEST_SUBMITTED = 64
_POOLS: dict[str, Pool] = {}  # on a Dask worker, by sweep


def _run(sweep: str, version: str, point: bytes) -> Outcome:
    """In a process of its own, which a stopped sweep can end and whose crash spares the Dask worker."""
    if version != __version__:
        return failure(f"the worker has JCC {__version__}, and this machine has {version}")
    return _POOLS.setdefault(sweep, Pool()).run(point)


def _close(sweep: str) -> None:
    # The closed pool stays, to refuse a task that was already on its way.
    _POOLS.setdefault(sweep, Pool()).close()


def _is_file(scheduler: str) -> bool:
    return scheduler.endswith(".json") or Path(scheduler).is_file()


def check_scheduler(scheduler: str) -> None:
    import_extra("distributed", "cluster")
    if _is_file(scheduler) and not Path(scheduler).is_file():
        raise InputError(f"{scheduler}: no such scheduler file")
    if not _is_file(scheduler) and ":" not in scheduler:
        raise InputError(f"the scheduler must be an address such as tcp://host:8786 or a file, not {scheduler!r}")


def _connect(distributed: Any, scheduler: str) -> Any:
    place = {"scheduler_file" if _is_file(scheduler) else "address": scheduler}
    try:
        return distributed.Client(**place, set_as_default=False)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{scheduler}: this names no Dask scheduler: {error}") from error
    except Exception as error:
        raise SimulatorError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error


def on_cluster(points: Mapping[str, Point], scheduler: str, patience: float) -> Arrivals:
    """Gives up when the cluster has had no worker for `patience` seconds."""
    client = _connect(import_extra("distributed", "cluster"), scheduler)
    sweep, waiting = secrets.token_hex(8), iter(points.items())
    running: dict[Any, str] = {}
    threads, staffed, next_count = 0, time.monotonic(), 0.0
    try:
        while client.status == "running":
            if time.monotonic() >= next_count:
                threads = sum(client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
                next_count, staffed = time.monotonic() + _COUNT_SECONDS, time.monotonic() if threads else staffed
            if not threads and time.monotonic() - staffed > patience:
                raise SimulatorError(f"the Dask scheduler at {scheduler} had no worker for {patience:g} s")
            for key, point in islice(waiting, max(max(3 * threads, _FEWEST_SUBMITTED) - len(running), 0)):
                running[client.submit(_run, sweep, __version__, pickle.dumps(point), key=f"jcc-{sweep}{key}")] = key
            if not running:
                return
            if not (done := [future for future in running if future.done()]):
                time.sleep(0.05)
            for future in done:
                if (outcome := _fetched(future)) is not None:
                    yield running.pop(future), outcome
            yield "" if threads else "waiting for workers"
        raise SimulatorError(f"the Dask scheduler at {scheduler} was lost")
    except JccError:
        raise
    except Exception as error:
        # Dask has many errors for this, depending on what it was doing at that moment.
        raise SimulatorError(f"the Dask scheduler at {scheduler} was lost: {type(error).__name__}: {error}") from error
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(running))
                client.run(_close, sweep, on_error="ignore", callback_timeout=_ANSWER_SECONDS)
        with suppress(Exception):
            client.close(_CLOSE_SECONDS)


def _fetched(future: Any) -> Outcome | None:
    """None if its worker has just died with the answer, which the scheduler then has worked out again."""
    if future.status == "error":
        error = future.exception()
        return failure(f"on the cluster: {type(error).__name__}: {error}")
    if future.status == "lost":
        time.sleep(0.05)
        return None
    try:
        outcome: Outcome = future.result(_ANSWER_SECONDS)
    except (TimeoutError, asyncio.TimeoutError):
        return None
    return outcome
