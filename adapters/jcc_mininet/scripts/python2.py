"""Python 2 scripts, translated in memory by fissix. Their lines keep their numbers, and `/` its old meaning."""

from __future__ import annotations

import ast
import builtins
import re
import warnings
from functools import cache
from importlib.machinery import SourceFileLoader
from importlib.util import decode_source
from numbers import Integral
from pathlib import Path
from types import CodeType
from typing import Any

from jcc_plugin.errors import import_extra

NOTE = "this is Python 2, and was translated in memory, with / between whole numbers rounding down; no file changed"

_DIVISOR = "_jcc_divisor"
_PRINT_WITH_KEYWORD = re.compile(r"^\s*print\s*\(.*,\s*(?:end|sep|file|flush)\s*=[^=]", re.MULTILINE)
# Fixers of style only, and one that would drop `from __future__ import division`.
_NEEDLESS = ("future", "asserts", "idioms", "set_literal", "sorted", "ws_comma")


class _WholeDivisor(int):
    """As the right side of `/` or `/=`. Python asks a subclass first, so it can round down."""

    __array_ufunc__ = None  # and so does NumPy

    def __rtruediv__(self, dividend: Any) -> Any:
        whole = isinstance(dividend, Integral) or getattr(getattr(dividend, "dtype", None), "kind", None) in ("i", "u")
        return dividend // int(self) if whole else dividend / int(self)


def _divisor(value: Any) -> Any:
    return _WholeDivisor(value) if isinstance(value, Integral) else value


@cache
def _translator(in_package: bool, print_function: bool) -> Any:
    from fissix.pgen2 import driver, pgen

    # Its own loader keeps pickles in the user's cache folder.
    driver.load_grammar = lambda grammar, *_, **__: pgen.generate_grammar(grammar)
    from fissix import refactor

    skipped = (*_NEEDLESS, *(() if in_package else ("import",)))
    names = [name for name in refactor.get_all_fix_names("fissix.fixes") if name not in skipped]
    return refactor.RefactoringTool([f"fissix.fixes.fix_{name}" for name in names], {"print_function": print_function})


def translated(path: str, *, in_package: bool = False) -> ast.Module:
    """Raises SyntaxError, at the line of the user's own file, for what is not Python 2 either."""
    import_extra("fissix", "mininet")
    from fissix.pgen2.parse import ParseError
    from fissix.pgen2.token import INDENT
    from fissix.pgen2.tokenize import TokenError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            text = decode_source(Path(path).read_bytes()) + "\n"
            # A script that was half converted may have print(..., end="").
            called = bool(_PRINT_WITH_KEYWORD.search(text))
            tree = _translator(in_package, called).refactor_string(text, path)
    except ParseError as error:
        raise SyntaxError("invalid syntax", (path, error.context[1][0], 0, "")) from None
    except TokenError as error:
        raise SyntaxError(error.args[0], (path, error.args[1][0], 0, "")) from None
    except IndentationError as error:
        raise SyntaxError(error.msg, (path, error.lineno, 0, "")) from None
    for leaf in tree.leaves():
        # Python 2 let tabs and spaces mix, with a stop at every eighth column.
        leaf.prefix = leaf.prefix.expandtabs()
        leaf.value = leaf.value.expandtabs() if leaf.type == INDENT else leaf.value
    own_lines = _own_lines(tree)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = ast.parse(str(tree), path)
    except SyntaxError as error:
        raise SyntaxError(error.msg, (path, own_lines[min(error.lineno or 0, len(own_lines) - 1)], 0, "")) from None
    _divide_as_python_2(module)
    for node in ast.walk(module):
        if hasattr(node, "lineno"):
            line = own_lines[node.lineno]
            vars(node).update(lineno=line, end_lineno=line, col_offset=0, end_col_offset=0)
    return module


def _own_lines(tree: Any) -> list[int]:
    """For each line of the translation, which may have gained imports, the line of the file that it came from."""
    lines = [1, 1]
    for leaf in tree.leaves():
        lines += [lines[-1]] * leaf.prefix.count("\n")
        if leaf.value.strip():
            lines[-1] = max(lines[-1], leaf.lineno)
        lines += [lines[-1]] * leaf.value.count("\n")
    return lines


def _divide_as_python_2(module: ast.Module) -> None:
    nodes = list(ast.walk(module))
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom) and node.module == "__future__")
    if any(alias.name == "division" for node in imports for alias in node.names):
        return
    setattr(builtins, _DIVISOR, _divisor)
    for node in nodes:
        if isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Div):
            side = "right" if isinstance(node, ast.BinOp) else "value"
            call = ast.Call(ast.Name(_DIVISOR, ast.Load()), [getattr(node, side)], [])
            setattr(node, side, ast.fix_missing_locations(ast.copy_location(call, node)))


def translate_imports(library: re.Pattern[str]) -> None:
    """From now on, translate each module whose path is not that of a `library`. No bytecode is kept for them."""
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        if library.search(loader.path) or name.partition(".")[0] == "mininet" or is_python_3(loader.path):
            return usual(loader, name)
        module = translated(loader.path, in_package="." in name or loader.is_package(name))
        return compile(module, loader.path, "exec", dont_inherit=True)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]


def is_python_3(path: str) -> bool:
    """Whether a file has syntax that Python 2 lacks, or asks for Python 3."""
    text = Path(path).read_bytes()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return False
    newer = (ast.JoinedStr, ast.AnnAssign, ast.Nonlocal, ast.NamedExpr, ast.AsyncFunctionDef, ast.YieldFrom)
    named = text.startswith(b"#!") and b"python3" in text.partition(b"\n")[0]
    return named or any(isinstance(node, newer) for node in nodes)
