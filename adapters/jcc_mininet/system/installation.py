"""Finding Mininet, which Debian and Mininet's own installer put outside any virtual environment."""

from __future__ import annotations

import os
import re
import shutil
import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

from jcc_plugin.adapter import Check
from jcc_plugin.errors import SimulatorError

_HOW_TO_GET = "install the system's package (on Debian or Ubuntu: sudo apt install mininet)"
_ON_PYPI = "2.3.0.dev6"
_SYSTEM_PACKAGES = (
    "local/lib/python3*/*-packages",
    "local/lib/python3*/*-packages/mininet-*.egg",
    "lib/python3*/*-packages",
)
_TOOLS = {"mnexec": "mininet", "ifconfig": "net-tools", "ip": "iproute2", "tc": "iproute2", "unshare": "util-linux"}
_CAP_NET_ADMIN, _CAP_SYS_ADMIN = 12, 21


def tool_path() -> str:
    """PATH with the administrator's folders, which `su` and cron leave out."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])


def system_packages() -> Path | None:
    """The folder in which the system's Python has Mininet."""
    folders = (folder for pattern in _SYSTEM_PACKAGES for folder in sorted(Path("/usr").glob(pattern), reverse=True))
    return next((folder for folder in folders if (folder / "mininet" / "net.py").is_file()), None)


class SystemMininet(MetaPathFinder):
    """As the last of `sys.meta_path`, it lets a virtual environment import the system's Mininet and nothing else."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        if fullname != "mininet" or (folder := system_packages()) is None:
            return None
        _supply_distutils()
        return PathFinder.find_spec(fullname, [str(folder)])


def _version(spec: ModuleSpec) -> str:
    source = Path(str(spec.origin)).with_name("net.py")
    found = re.search(r'^VERSION = "(.+)"', source.read_text(), re.MULTILINE) if source.is_file() else None
    return found[1] if found else ""


def _spec() -> ModuleSpec | None:
    """The environment's own Mininet, unless that is only the old copy from PyPI, or a folder that has its name."""
    own = find_spec("mininet")
    if own and _version(own) not in ("", _ON_PYPI):
        return own
    return SystemMininet().find_spec("mininet") or (own if own and _version(own) else None)


def find_mininet() -> None:
    """Import the Mininet that suits this machine best, or raise SimulatorError."""
    if "mininet" in sys.modules:
        return
    spec = _spec()
    if spec is None or spec.loader is None:
        raise SimulatorError(
            f"Mininet was not found: {_HOW_TO_GET}. To read topologies only, the extra jcc-plugin[mininet] is enough"
        )
    _supply_distutils()
    sys.modules["mininet"] = module = module_from_spec(spec)
    spec.loader.exec_module(module)


def _supply_distutils() -> None:
    """Mininet 2.3.0 compares versions with distutils, which Python 3.12 removed."""
    if "distutils" not in sys.modules and find_spec("distutils") is None:
        version = ModuleType("distutils.version")
        vars(version)["StrictVersion"] = lambda text: [int(part) for part in re.findall(r"\d+", text)]
        sys.modules.update({"distutils": ModuleType("distutils"), "distutils.version": version})


def _is_privileged() -> bool:
    status = Path("/proc/self/status")
    if not status.exists() or os.geteuid() != 0:
        return False
    held = re.search(r"CapEff:\s*(\w+)", status.read_text())
    return held is not None and all(int(held[1], 16) >> bit & 1 for bit in (_CAP_NET_ADMIN, _CAP_SYS_ADMIN))


def requirements() -> list[Check]:
    """What it takes to start a network."""
    if spec := _spec():
        package = Check("Mininet", True, f"{_version(spec)} in {Path(str(spec.origin)).parent}")
    else:
        package = Check("Mininet", False, f"not found; {_HOW_TO_GET}")
    lacking = [tool for tool in _TOOLS if not shutil.which(tool, path=tool_path())]
    packages = " ".join(dict.fromkeys(_TOOLS[tool] for tool in lacking))
    how = f"{', '.join(lacking)} not found (on Debian or Ubuntu: sudo apt install {packages})"
    privileged = _is_privileged()
    why = (
        "starting a network needs root on Linux (in a container, --privileged): "
        f"use sudo {Path(sys.executable).with_name('jcc')}; `jcc extract` works without"
    )
    return [
        package,
        Check("Mininet's tools", not lacking, how if lacking else ", ".join(_TOOLS)),
        Check("root", privileged, "may create network namespaces" if privileged else why),
    ]
