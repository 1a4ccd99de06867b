"""What a script's text and its exceptions tell: whether it is for Mininet, and whether it is Python 2."""

from __future__ import annotations

import ast
import re
import traceback
import warnings
from pathlib import Path

from jcc_mininet.scripts.forks import PACKAGES
from jcc_plugin.errors import InputError

LIBRARY = re.compile(r"^<|/(jcc_mininet|jcc_plugin|lib/python[\d.]*)/")
NEEDS_ARGUMENTS = "it needs arguments; give them after --"

_NAMES = "|".join(["jcc_mininet", "mininet", *PACKAGES]).encode()
_IMPORTS_MININET = re.compile(rb"(?:^|;|\xef\xbb\xbf)[ \t]*(?:from|import)[ \t]+(?:[\w.]+, *)*(?:%b)\b" % _NAMES, re.M)
_PARSERS = "argparse|optparse|getopt|click|typer|docopt|fire|absl"
_READS_ARGUMENTS = re.compile(rf"\bargv\b|(?:import|from) .*\b(?:{_PARSERS})\b".encode())
_IMPORTS = re.compile(rb"^[ \t]*(?:from|import)[ \t]+(\w+)", re.MULTILINE)
_LONGEST_SCRIPT = 16 * 2**20
_PYTHON_2_SYNTAX = re.compile(
    r"^\s*(?:.*:\s*)?(?:print|exec)\b\s*[^\s(=.]|except\s+[\w.]+\s*,\s*\w+\s*:|raise\s+\w+\s*,|`.+`|<>"
    r"|\b\d+L\b|\b0\d+\b|\bur['\"]"
)
_PYTHON_2_NAMES = re.compile(
    r"'(xrange|raw_input|unicode|basestring|long|execfile|reduce|has_key|iter(items|keys|values)|maxint"
    r"|ConfigParser|Queue|urllib2|commands|thread|cPickle|c?StringIO|httplib|SocketServer|sets|Tkinter)'"
)
_PYTHON_2 = "this is a Python 2 script, and JCC runs scripts with Python 3; convert it first, with 2to3 for instance"


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LONGEST_SCRIPT)
    except OSError:
        return b""


def is_mininet_script(path: Path) -> bool:
    """Whether it imports Mininet, by itself or through a module beside it."""
    if path.suffix.lower() not in (".py", "") or not path.is_file():
        return False
    text = _head(path)
    neighbours = (path.with_name(f"{name.decode()}.py") for name in _IMPORTS.findall(text))
    return bool(_IMPORTS_MININET.search(text)) or any(_IMPORTS_MININET.search(_head(other)) for other in neighbours)


def reads_arguments(path: str) -> bool:
    return bool(_READS_ARGUMENTS.search(_head(Path(path))))


def _lacks_arguments(error: BaseException, line: str) -> bool:
    """Whether a parser of arguments gave up, or this line of the script looked for more of them than there are."""
    if isinstance(error, SystemExit):
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
        return any(re.match(rf"({_PARSERS})\b", module) for module in modules)
    return "argv" in line and (isinstance(error, IndexError) or "not enough values" in str(error))


def parse(path: str) -> ast.Module:
    """Read a script, or say what keeps Python 3 from reading it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(Path(path).read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except (SyntaxError, ValueError) as error:
        raise InputError(explain(error, path)) from error


def is_python_2(error: BaseException) -> bool:
    if isinstance(error, SyntaxError):
        return isinstance(error, TabError) or bool(_PYTHON_2_SYNTAX.search(error.text or ""))
    if isinstance(error, TypeError):
        return 'Did you mean "print(' in str(error)
    return isinstance(error, NameError | AttributeError | ImportError) and bool(_PYTHON_2_NAMES.search(str(error)))


def explain(error: BaseException, label: str) -> str:
    """One line with the place in the user's own code, and the cause."""
    if isinstance(error, SyntaxError):
        place, cause = f"{error.filename or label}, line {error.lineno}", error.msg
    else:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not LIBRARY.search(frame.filename)]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else label
        cause = f"{type(error).__name__}: {str(error).strip()}"
        if _lacks_arguments(error, (frames[-1].line or "") if frames else ""):
            cause = NEEDS_ARGUMENTS
        elif isinstance(error, SystemExit):
            cause = f"it exited ({error.code})"
        elif "'float' object cannot be interpreted as an integer" in cause:
            cause += " (if this is a Python 2 script, write // where it divides whole numbers)"
    return f"{place}: {_PYTHON_2} ({cause})" if is_python_2(error) else f"{place}: {cause}"
