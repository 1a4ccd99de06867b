"""Kernels that are compiled only once they have enough work to repay it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numba.extending import register_jitable

from jcc_plugin._system.jit import is_cached, kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN_SECONDS = 2.0  # about half of what compiling takes


def part(function: Function) -> Function:
    """Leave a function as it is, and let kernels call it."""
    register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, forceinline=True)(function)
    return function


class LazyKernel(Generic[Function]):
    def __init__(self, function: Function) -> None:
        self._plain = np.errstate(over="ignore")(function)  # hashes wrap around
        self._function = function
        self._compiled: Function | None = None
        self._spent = 0.0

    def for_work(self, plain_seconds: float) -> Function:
        """The function to call for work that would take about this long uncompiled."""
        self._spent += plain_seconds
        if self._compiled is None and (self._spent > _PLAIN_SECONDS or is_cached(self._function)):
            self._compiled = kernel(self._function, "the replay")
        return self._compiled or self._plain
