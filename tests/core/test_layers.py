"""Imports run one way, in the order of the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "jcc_plugin"


def layers():
    rows = re.findall(r"^\| \w+ \| (`.*?) \|", (ROOT / "docs" / "architecture.md").read_text(), re.MULTILINE)
    return {name.rstrip("/"): depth for depth, row in enumerate(rows) for name in re.findall(r"`(.*?)`", row)}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_imports_from_a_later_layer_or_an_adapter():
    depth = layers()
    wrong = []
    for file in PACKAGE.rglob("*.py"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part.startswith("__"):
            continue
        for name in imported(file):
            top, *rest = name.split(".")
            if top in ("jcc_ns3", "jcc_mininet") or (top == "jcc_plugin" and depth[rest[0]] > depth[part]):
                wrong.append(f"{file.relative_to(ROOT)} imports {name}")
    assert wrong == []
