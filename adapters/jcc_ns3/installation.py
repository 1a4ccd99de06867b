"""Finding an ns-3, and reading from its files how it was built."""

from __future__ import annotations

import mmap
import os
import re
import shlex
import sys
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from jcc_plugin.errors import InputError, SimulatorError

REQUIRED_MODULES = ("core", "network", "bridge", "traffic-control", "internet", "point-to-point")
_OLDEST = (3, 37)
_CORE_NAME = re.compile(r"libns(?P<version>3(?:[.-].+?)?)-core(?:-(?P<profile>[a-z]+))?\.(?:so|dylib)(?:\.\d+)*")
_LIBRARY_FOLDERS = (".", "lib", "lib64", "lib/*-linux-*", "build/lib", "build/lib64")
_SYSTEM_PREFIXES = (sys.prefix, "/usr/local", "/usr", "/opt/homebrew")
_HOW_TO_GET = (
    "ns-3 was not found. Install jcc-plugin[ns3] (in a clone: pip install '.[ns3]'), or your system's package "
    "(Debian, Ubuntu: libns3-dev), or give a built tree with --ns3-path"
)


@dataclass(frozen=True)
class Ns3:
    """One build of ns-3, with shared libraries and headers."""

    core: Path  # the core module's library, which gives the names of the others
    include: Path
    version: str  # "3.44" or "3-dev"
    profile: str

    def __str__(self) -> str:
        return f"ns-{self.version} ({'the PyPI wheel' if self.wheel_version else self.core.parent})"

    @cached_property
    def libraries(self) -> dict[str, Path]:
        """The library of each module that was built."""
        before, _, after = self.core.name.rpartition("-core")
        modules = sorted(header.name.removesuffix("-module.h") for header in self.include.glob("ns3/*-module.h"))
        paths = {module: self.core.with_name(f"{before}-{module}{after}") for module in modules}
        return {module: path for module, path in paths.items() if path.exists()}

    @cached_property
    def wheel_version(self) -> str | None:
        wheel = _wheel()
        return wheel[1] if wheel and self.core.is_relative_to(wheel[0]) else None

    @property
    def has_ai(self) -> bool:
        """Whether ns3-ai is there. Its message interface is all in headers."""
        return (self.include / "ns3/ns3-ai-msg-interface.h").exists()

    @cached_property
    def flags(self) -> tuple[str, ...]:
        """What code must be compiled with to agree with these libraries: logging changes the size of some classes."""
        release = _release(self.version)
        standard = "2b" if release is None or release >= (3, 46) else "20" if release >= (3, 41) else "17"
        profile = {"debug": "DEBUG", "default": "DEBUG", "optimized": "OPTIMIZED"}.get(self.profile, "RELEASE")
        flags = [f"-std=c++{standard}", f"-DNS3_BUILD_PROFILE_{profile}"]
        with (
            self.libraries["point-to-point"].open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            if content.find(b"ParameterLogger") >= 0:
                flags.append("-DNS3_LOG_ENABLE")
            if max(content.find(b"NS_ASSERT failed"), content.find(b"assert failed")) >= 0:
                flags.append("-DNS3_ASSERT_ENABLE")
        return tuple(flags)


def find_ns3(path: str | os.PathLike[str] | None = None, *, near: Path | None = None) -> Ns3:
    """The ns-3 at `path` or JCC_NS3_PATH; else the built tree that holds the file `near`, the wheel, the system's."""
    if path := path or os.environ.get("JCC_NS3_PATH"):
        folder = Path(path).expanduser()
        if not folder.is_dir():
            raise InputError(f"{path}: the ns-3 path is not a folder")
        if core := _core_under(folder):
            return ns3_of_core(core)
        raise SimulatorError(f"{path} holds no shared libraries of ns-3. If it is a source tree, run ./ns3 build there")
    trees = [folder for folder in near.resolve().parents if _lock_file(folder).is_file()] if near else []
    wheel = _wheel()
    for folder in (*trees, *(wheel[:1] if wheel else ()), *map(Path, _SYSTEM_PREFIXES)):
        if core := _core_under(folder):
            return ns3_of_core(core)
    raise SimulatorError(_HOW_TO_GET)


def ns3_of_core(core: Path) -> Ns3:
    """The ns-3 that this core library belongs to."""
    core = core.parent.resolve() / core.name
    name = _CORE_NAME.fullmatch(core.name)
    if not name:
        raise SimulatorError(f"{core}: JCC needs an ns-3 with a shared library for each module, not a single library")
    folders = (parent / "include" for parent in core.parents[1:3])
    include = next((folder for folder in folders if (folder / "ns3/core-module.h").exists()), None)
    if include is None:
        raise SimulatorError(f"{core}: ns-3's headers are not beside it (Debian, Ubuntu: install libns3-dev)")
    version = name["version"]
    if version == "3":  # Debian puts the number at the end of the file's name
        version += core.resolve().suffix
    ns3 = Ns3(core, include, version, name["profile"] or "release")
    if (_release(version) or _OLDEST) < _OLDEST:
        raise SimulatorError(f"{ns3} is too old: JCC needs {_OLDEST[0]}.{_OLDEST[1]} or later")
    if lacking := " ".join(module for module in REQUIRED_MODULES if module not in ns3.libraries):
        raise SimulatorError(f"{ns3} lacks modules that JCC needs. Enable them, then run ./ns3 build {lacking}")
    return ns3


def require_cppyy(ns3: Ns3) -> str:
    """ns-3's Python bindings run on cppyy, which nothing else needs."""
    if find_spec("cppyy"):
        return "cppyy"
    asked = (metadata.requires("ns3") or ()) if ns3.wheel_version else ()
    release = next((each for each in asked if each.startswith("cppyy")), "cppyy")
    command = shlex.join([sys.executable, "-m", "pip", "install", release])
    raise SimulatorError(f"ns-3 scripts in Python need cppyy, which takes a few minutes to install: {command}")


def _release(version: str) -> tuple[int, int] | None:
    number = re.match(r"3\.(\d+)", version)
    return (3, int(number[1])) if number else None


def _wheel() -> tuple[Path, str] | None:
    try:
        wheel = metadata.distribution("ns3")
    except metadata.PackageNotFoundError:
        return None
    return Path(str(wheel.locate_file("ns3"))).resolve(), wheel.version


def _lock_file(tree: Path) -> Path:
    return tree / f".lock-ns3_{sys.platform}_build"


def _core_under(folder: Path) -> Path | None:
    """Of several builds in a tree, take the one that it is configured for; elsewhere, the newest."""
    lock = _lock_file(folder)
    settings = dict(re.findall(r"^(\w+) = '(.*)'", lock.read_text(errors="replace"), re.M)) if lock.is_file() else {}
    found = [
        (settings.get("BUILD_PROFILE") == (name["profile"] or "release"), path.stat().st_mtime, path)
        for root in (folder, folder / settings.get("out_dir", "build"))
        for libraries in _LIBRARY_FOLDERS
        for path in root.glob(f"{libraries}/libns3*-core*")
        if (name := _CORE_NAME.fullmatch(path.name)) and path.exists()
    ]
    return max(found)[2] if found else None
