"""What a script's text and its exceptions tell: whether it is for Mininet, and whether it is Python 2."""

from __future__ import annotations

import ast
import re
import traceback
import warnings
from pathlib import Path

from jcc_mininet.scripts.forks import PACKAGES
from jcc_mininet.scripts.python2 import is_python_3, translated
from jcc_plugin.errors import InputError

LIBRARY = re.compile(r"^<|/(jcc_mininet|jcc_plugin|lib/python[\d.]*)/")
NEEDS_ARGUMENTS = "it needs arguments; give them after --"

_NAMES = "|".join(["jcc_mininet", "mininet", *PACKAGES]).encode()
_IMPORTS_MININET = re.compile(rb"(?:^|;|\xef\xbb\xbf)[ \t]*(?:from|import)[ \t]+(?:[\w.]+, *)*(?:%b)\b" % _NAMES, re.M)
_PARSERS = "argparse|optparse|getopt|click|typer|docopt|fire|absl"
_READS_ARGUMENTS = re.compile(rf"\bargv\b|(?:import|from) .*\b(?:{_PARSERS})\b".encode())
_IMPORTS = re.compile(rb"^[ \t]*(?:from|import)[ \t]+(\w+)", re.MULTILINE)
_LONGEST_SCRIPT = 16 * 2**20
_PYTHON_2_SYNTAX_ERROR = "this syntax is Python 2's"
_PYTHON_2_SYNTAX = re.compile(
    r"^\s*(?:.*:\s*)?(?:print|exec)\b\s*[^\s(=.]|except\s+[\w.]+\s*,\s*\w+\s*:|raise\s+\w+\s*,|`.+`|<>"
    r"|\b\d+L\b|\b0\d+\b|\bur['\"]"
)
_PYTHON_2_NAMES = re.compile(
    r"'(xrange|raw_input|unicode|basestring|long|execfile|reduce|has_key|iter(items|keys|values)|maxint"
    r"|ConfigParser|Queue|urllib2|commands|thread|cPickle|c?StringIO|httplib|SocketServer|sets|Tkinter)'"
)
# How code that is valid in both fails in Python 3.
_PYTHON_2_FAULTS = re.compile(
    rf"(?:Name|Attribute|Import|ModuleNotFound)Error: .*{_PYTHON_2_NAMES.pattern}|{_PYTHON_2_SYNTAX_ERROR}"
    r"|TypeError: .*(?:'float' object cannot be interpreted|(?:not|of type) '?float\b|slice indices must"
    r"|'(?:range|map|filter|zip|dict_\w+)'|Did you mean \"print)"
)
_FOR_PYTHON_2 = re.compile(rb"#!.*python2")
_F_STRING = re.compile(rb"""[(,=]\s*f["'][^"'\n]*\{""")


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


def is_written_in_python_2(path: str) -> bool:
    """Whether its first line or its syntax says so. Raises InputError for a script that neither Python can read."""
    text = _head(Path(path))
    try:
        parse(path)
    except InputError as error:
        if not isinstance(error.__cause__, SyntaxError) or _F_STRING.search(text):
            raise
        try:
            parse(path, python2=True)
        except InputError:
            if is_python_2(error.__cause__):
                raise
            raise error from None
        return True
    return bool(_FOR_PYTHON_2.match(text))


def fails_as_python_2(explanation: str) -> bool:
    return bool(_PYTHON_2_FAULTS.search(explanation))


def parse(path: str, *, python2: bool = False) -> ast.Module:
    """Read a script, or say what keeps Python from reading it."""
    try:
        if python2 and not is_python_3(path):
            return translated(path)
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
        cause += f" ({_PYTHON_2_SYNTAX_ERROR})" * is_python_2(error)
    else:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not LIBRARY.search(frame.filename)]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else label
        cause = f"{type(error).__name__}: {str(error).strip()}"
        if _lacks_arguments(error, (frames[-1].line or "") if frames else ""):
            cause = NEEDS_ARGUMENTS
        elif isinstance(error, SystemExit):
            cause = f"it exited ({error.code})"
    return f"{place}: {cause}"
