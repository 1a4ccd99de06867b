"""What a build needs besides ns-3: a compiler, the JSON header and libzmq. The last two come with Python packages."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from jcc_plugin.errors import SimulatorError

_PREFIXES = tuple(map(Path, (sys.prefix, "/usr/local", "/usr", "/opt/homebrew")))


def find_compiler() -> tuple[str, ...]:
    """The command in CXX, else the first C++ compiler on the PATH."""
    if words := shlex.split(os.environ.get("CXX", "")):
        if path := shutil.which(words[0]):
            return (path, *words[1:])
        raise SimulatorError(f"the compiler {words[0]!r}, named by CXX, was not found")
    for name in ("c++", "g++", "clang++"):
        if path := shutil.which(name):
            return (path,)
    raise SimulatorError("no C++ compiler was found. Install g++ or clang++, or name one in CXX")


def find_json_folder() -> Path:
    """The folder `nlohmann`, which holds json.hpp."""
    for root in (*_package_folders("nlohmann_json"), *_PREFIXES):
        if (root / "include/nlohmann/json.hpp").is_file():
            return root / "include/nlohmann"
    raise SimulatorError("nlohmann/json.hpp was not found. Install it with: pip install nlohmann-json")


def find_libzmq() -> Path:
    """The library inside the pyzmq wheel, else the one that a system's pyzmq uses."""
    places = [(root.parent, "pyzmq.libs/libzmq*") for root in _package_folders("zmq")]
    places += [(root, ".dylibs/libzmq*") for root in _package_folders("zmq")]
    places += [(root, f"{folder}/libzmq.[sd]*") for root in _PREFIXES for folder in ("lib", "lib64", "lib/*-linux-*")]
    for root, pattern in places:
        if library := min(root.glob(pattern), default=None):
            return library
    raise SimulatorError(
        "libzmq was not found. Install it with: pip install --force-reinstall --only-binary :all: pyzmq"
    )


def _package_folders(name: str) -> list[Path]:
    spec = find_spec(name)
    return [Path(folder) for folder in spec.submodule_search_locations or ()] if spec else []
