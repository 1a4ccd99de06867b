"""Modules that serve only a script's experiment: placeholders for those that do not load, and plots with no screen."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Collection, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from jcc_mininet.scripts.handover import intercept
from jcc_mininet.scripts.source import LIBRARY, is_python_2


def unloadable(error: BaseException) -> str | None:
    """The module that caused this error by being absent, or by needing what is not here, such as a screen."""
    if is_python_2(error):
        return None
    if type(error).__name__ == "TclError":
        return "tkinter"
    name = error.name if isinstance(error, ModuleNotFoundError) else None
    for frame, _ in traceback.walk_tb(error.__traceback__):
        module = frame.f_globals.get("__name__", "")
        is_ours = module.partition(".")[0] in ("mininet", "jcc_mininet", "__main__")
        if frame.f_code.co_name == "<module>" and LIBRARY.search(frame.f_code.co_filename) and not is_ours:
            return str(module)
    return name


class Imports(MetaPathFinder, Loader):
    """As the first of `sys.meta_path`, it supplies the `absent` modules and all below them."""

    def __init__(self, absent: Collection[str]) -> None:
        self._absent = absent

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if fullname == "mn_wifi":  # even if it is installed: its networks are not made as Mininet's are
            raise ModuleNotFoundError(f"No module named {fullname!r}", name=fullname)
        if any(f"{fullname}.".startswith(f"{name}.") for name in self._absent):
            return ModuleSpec(fullname, self, is_package=True)
        if fullname in ("matplotlib", "matplotlib.pyplot") and (spec := PathFinder.find_spec(fullname, path)):
            intercept(spec.loader, "exec_module", _without_screen)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> Any:
        from unittest.mock import MagicMock

        return MagicMock(name=spec.name, __path__=[], __all__=[])

    def exec_module(self, module: ModuleType) -> None:
        pass


def _without_screen(load: Any, module: ModuleType) -> None:
    """Whichever backend the script asks for, it gets the one that only draws to files."""
    load(module)
    for name in ("use", "switch_backend"):
        if hasattr(module, name):
            intercept(module, name, lambda original, *_, **__: original("agg"))
    sys.modules["matplotlib"].rcParams.validate["backend"] = lambda _: "agg"
