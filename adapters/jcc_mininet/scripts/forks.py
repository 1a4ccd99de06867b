"""Recognising scripts for the forks of Mininet, whose radios, containers and clusters JCC cannot read or run."""

from __future__ import annotations

import re
import traceback
from typing import Any

# Each fork's packages, and the names that it adds to Mininet's own.
_FORKS = {
    "Mininet-WiFi": (
        "mn_wifi mn_iot",
        r"mininet\.(?:wifi|sumo|sixLoWPAN)\w*|Mininet_wifi|MininetWithControlWNet|wmediumd\w*"
        r"|add(?:Station|AccessPoint|BaseStation|Car)|OVSKernelAP|OVSAP|UserAP|configureWifiNodes",
    ),
    "Containernet": ("containernet comnetsemu emuvim fogbed", r"Containernet|Docker\w*|addDocker\w*|LibvirtHost"),
    "IPMininet": ("ipmininet", "IPNet"),
    "Mininet-Optical": ("mnoptical", "OpticalNet"),
    "MaxiNet": ("MaxiNet", "maxinet"),
    "Distrinet": ("distrinet", r"mininet\.(?:distrinet|dutil|cloud\w+|lxc_container)"),
}
PACKAGES = [package for packages, _ in _FORKS.values() for package in packages.split()]


def _refusal(fork: str, label: str) -> str:
    return (
        f"{label}: this script is for {fork}, a fork of Mininet that JCC does not support; "
        "describe its network in a plain Mininet script, or in a table of links"
    )


def fork_in_error(error: BaseException, label: str) -> str | None:
    """The refusal, if the script failed for want of something that only a fork has."""
    if isinstance(error, ImportError | AttributeError | NameError):
        for fork, (packages, names) in _FORKS.items():
            if re.search(rf"(?:named?|attribute) '(?:{packages.replace(' ', '|')}|{names})['.]", str(error)):
                return _refusal(fork, label)
    # Where Containernet is installed, it fails to reach Docker.
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_name.startswith("addDocker") or type(frame.f_locals.get("self")).__name__ == "Docker":
            return _refusal("Containernet", label)
    return None


def fork_in_network(net: Any, label: str) -> str | None:
    """The refusal, if an early Mininet-WiFi has replaced Mininet, so that links by radio would be missed."""
    return _refusal("Mininet-WiFi", label) if getattr(net, "stations", None) or getattr(net, "aps", None) else None
