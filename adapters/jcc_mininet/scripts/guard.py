"""The one gate of a dry run: an audit hook that refuses every effect outside the scratch folder.

It keeps an honest script from having effects. It is no sandbox for a hostile one.
"""

from __future__ import annotations

import _posixsubprocess
import errno
import os
import resource
import sys
from pathlib import Path
from typing import Any

from jcc_mininet.scripts.lockdown import lock_down

WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
SINKS = ("/dev/null", "/dev/stdout", "/dev/stderr")

_PROGRAMS = "os.exec os.fork os.forkpty os.posix_spawn os.spawn os.system subprocess.Popen _posixsubprocess.fork_exec"
_CONTACTS = "os.kill os.killpg syslog.syslog socket.bind socket.connect socket.sendmsg socket.sendto socket.sethostname"
_LOOKUPS = "socket.getaddrinfo socket.gethostbyaddr socket.gethostbyname socket.getnameinfo"
_CHANGES = "chflags chmod chown mkdir remove removexattr rmdir setxattr truncate utime"
# Which arguments of an event are paths that it changes.
_CHANGED = {
    **{f"os.{name}": slice(1) for name in _CHANGES.split()},
    **dict.fromkeys(("open", "sqlite3.connect"), slice(1)),
    **dict.fromkeys(("os.link", "os.rename"), slice(2)),
    "os.symlink": slice(1, 2),
}


def confine(scratch: Path) -> None:
    """From now on this process can change files in `scratch` only, and can start, signal and contact nothing."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    refused = {*_PROGRAMS.split(), *_CONTACTS.split(), *_LOOKUPS.split()}
    if not lock_down(scratch):
        refused.add("ctypes.dlsym")  # nothing would watch the C function

    def is_ours(path: Any, event: str) -> bool:
        if isinstance(path, int):
            return event in ("open", "os.truncate")  # these need a descriptor that was opened for writing
        name = os.fsdecode(path)
        if (event == "open" and name in SINKS) or (event == "sqlite3.connect" and name in ("", ":memory:")):
            return True
        # A relative path may start from a dir_fd, which the event `open` does not show.
        return Path(name).is_absolute() and Path(os.path.realpath(name)).is_relative_to(scratch)

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event in refused:
            raise PermissionError(errno.EPERM, f"{event} is not done while a topology is read")
        if event in _CHANGED and (event != "open" or arguments[2] & WRITING):
            for path in arguments[_CHANGED[event]]:
                if not is_ours(path, event):
                    raise PermissionError(errno.EPERM, "no file is changed while a topology is read", path)

    # Python raises this event by itself only from 3.14.
    vars(_posixsubprocess).update(fork_exec=lambda *arguments: sys.audit("_posixsubprocess.fork_exec", *arguments))
    sys.addaudithook(audit)
