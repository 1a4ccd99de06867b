"""Imports run one way, lazy ones included, and each package imports only what its docstring says it may."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BASICS = ("jcc_plugin.errors", "jcc_plugin.version", "jcc_plugin.text", "jcc_plugin._system")
TOPS = (ROOT / "jcc_plugin", ROOT / "adapters/jcc_mininet", ROOT / "adapters/jcc_ns3")
MODULES = {
    ".".join(file.relative_to(top.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for top in TOPS
    for file in top.rglob("*.py")
    if "contrib" not in file.relative_to(top).parts
}
TREES = {name: ast.parse(file.read_text(encoding="utf-8")) for name, file in MODULES.items()}
PACKAGES = [name for name, file in MODULES.items() if file.name == "__init__.py" and "." in name]


def imported(module):
    names = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            parts = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {part if part in MODULES else node.module for part in parts}
    return {name for name in names if name.startswith("jcc_")}


def within(module, packages):
    return any(module == package or module.startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_what_it_declares(package):
    declared = re.search(r"^May import (.*)", ast.get_docstring(TREES[package]) or "", re.MULTILINE | re.DOTALL)
    assert declared, "its docstring must end with what it may import"
    top = package.partition(".")[0]
    names = [name if name.startswith("jcc_") else f"{top}.{name}" for name in re.findall(r"`(.*?)`", declared[1])]
    members = [module for module in MODULES if within(module, [package])]
    allowed = [package, *BASICS, *names]
    assert [(module, name) for module in members for name in imported(module) if not within(name, allowed)] == []


@pytest.mark.parametrize("depth", [2, None], ids=["layers", "modules"])
def test_there_is_no_cycle(depth):
    def unit(module):
        return ".".join(module.split(".")[:depth])

    graph = {}
    for module in MODULES:
        graph.setdefault(unit(module), set()).update({unit(name) for name in imported(module)} - {unit(module)})
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("jcc_plugin.model") < order.index("jcc_plugin.solvers")


def test_the_plugin_never_imports_an_adapter():
    plugin = [module for module in MODULES if within(module, ["jcc_plugin"])]
    assert [(module, name) for module in plugin for name in imported(module) if not within(name, ["jcc_plugin"])] == []
