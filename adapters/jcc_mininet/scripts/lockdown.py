"""Linux's own limits on a dry run, for C code, which raises no audit event. None of them needs root."""

from __future__ import annotations

import ctypes
import errno
import os
import platform
import struct
import sys
from pathlib import Path

_PR_SET_SECCOMP, _PR_SET_NO_NEW_PRIVS, _SECCOMP_MODE_FILTER = 22, 38, 2
_CAPABILITY_VERSION_3, _CAP_DAC_READ_SEARCH = 0x20080522, 1 << 2

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_EXECUTE, _WRITE_FILE, _REMOVE_AND_MAKE, _REFER, _TRUNCATE = 1, 2, 0x1FF0, 1 << 13, 1 << 14
_SIGNALS_AND_ABSTRACT_SOCKETS = 0b11

# Each machine's AUDIT_ARCH, and its column in the tables of system calls.
_MACHINES = {"x86_64": (0xC000003E, 0), "aarch64": (0xC00000B7, 1)}
_CLONE, _CLONE3, _SENDTO, _CLONE_THREAD = (56, 220), 435, (44, 206), 0x10000
# What Landlock does not cover, or not in every version.
_REFUSED_CALLS = {
    "fork, vfork": ((57, 58), ()),
    "execve, execveat": ((59, 322), (221, 281)),
    "kill, rt_sigqueueinfo, pidfd_send_signal": ((62, 129, 424), (129, 138, 424)),
    "connect, bind, listen, sendmsg, sendmmsg": ((42, 49, 50, 46, 307), (203, 200, 201, 211, 269)),
    "truncate": ((76,), (45,)),
    "chmod": ((90, 91, 268, 452), (52, 53, 452)),
    "chown": ((92, 93, 94, 260), (54, 55)),
    "utime": ((132, 235, 261, 280), (88,)),
    "setxattr, removexattr": ((188, 189, 190, 197, 198, 199, 463, 466), (5, 6, 7, 14, 15, 16, 463, 466)),
    "io_uring_setup": ((425,), (425,)),
}
_LOAD, _IF_EQUAL, _IF_ANY_BIT, _RETURN = 0x20, 0x15, 0x45, 0x06
_ALLOW, _FAIL = 0x7FFF0000, 0x00050000


def lock_down(scratch: Path) -> bool:
    """Apply what this kernel offers, for good, and say whether that was everything."""
    if sys.platform != "linux" or platform.machine() not in _MACHINES or sys.maxsize < 2**32:
        return False
    if _call("prctl", _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0):
        return False
    # Root can still read every file, but has no power over interfaces, mounts or clocks.
    for kept in (_CAP_DAC_READ_SEARCH, 0):
        sets = struct.pack("6I", kept, kept, 0, 0, 0, 0)
        if not _call("capset", struct.pack("Ii", _CAPABILITY_VERSION_3, 0), sets):
            break
    return all([_landlock(scratch), _seccomp()])


def _call(function: str, *arguments: int | bytes) -> int:
    words = (ctypes.c_long(each) if isinstance(each, int) else each for each in arguments)
    return int(getattr(ctypes.CDLL(None), function)(*words))


def _landlock(scratch: Path) -> bool:
    """Files can be written, made and removed in `scratch` only."""
    version = _call("syscall", _CREATE_RULESET, 0, 0, 1)
    if version < 1:
        return False
    changes = _WRITE_FILE | _REMOVE_AND_MAKE | (_REFER if version >= 2 else 0) | (_TRUNCATE if version >= 3 else 0)
    handled = struct.pack("3Q", changes | _EXECUTE, 0, _SIGNALS_AND_ABSTRACT_SOCKETS if version >= 6 else 0)
    if (ruleset := _call("syscall", _CREATE_RULESET, handled, len(handled), 0)) < 0:
        return False
    for path, rights in ((scratch, changes), (Path(os.devnull), _WRITE_FILE)):
        place = os.open(path, os.O_PATH)
        _call("syscall", _ADD_RULE, ruleset, 1, struct.pack("=Qi", rights, place), 0)
        os.close(place)
    failed = _call("syscall", _RESTRICT_SELF, ruleset, 0)
    os.close(ruleset)
    return not failed


def _seccomp() -> bool:
    """No new process, signal or connection, and no change to a file's attributes. Threads and socket pairs work."""
    architecture, column = _MACHINES[platform.machine()]
    allow, refuse = (_RETURN, 0, 0, _ALLOW), (_RETURN, 0, 0, _FAIL | errno.EPERM)

    def load(offset: int) -> tuple[int, int, int, int]:
        """From struct seccomp_data: the call at 0, the architecture at 4, and 8 bytes an argument from 16."""
        return (_LOAD, 0, 0, offset)

    program = [load(4), (_IF_EQUAL, 1, 0, architecture), refuse, load(0)]
    for numbers in _REFUSED_CALLS.values():
        for number in numbers[column]:
            program += [(_IF_EQUAL, 0, 1, number), refuse]
    # A filter cannot read the flags of clone3. The C library falls back on clone.
    program += [(_IF_EQUAL, 0, 1, _CLONE3), (_RETURN, 0, 0, _FAIL | errno.ENOSYS)]
    program += [(_IF_EQUAL, 0, 4, _CLONE[column]), load(16), (_IF_ANY_BIT, 0, 1, _CLONE_THREAD), allow, refuse]
    # sendto is also send, which gives an address of no length.
    program += [(_IF_EQUAL, 0, 3, _SENDTO[column]), load(56), (_IF_EQUAL, 1, 0, 0), refuse, allow]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    described = struct.pack("HP", len(program), ctypes.addressof(code))
    return not _call("prctl", _PR_SET_SECCOMP, _SECCOMP_MODE_FILTER, described, 0, 0)
