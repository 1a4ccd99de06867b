"""Runs the examples of the README and the manual: the `$` lines of console blocks, and the Python blocks."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield [sys.executable, "-c", text]
        else:
            lines = text.replace("\\\n", " ").splitlines()
            yield from (["bash", "-o", "pipefail", "-c", line[2:]] for line in lines if line.startswith("$ "))


def marks(page):
    text = "\n".join(command[-1] for command in commands(page))
    if re.search(r"--sim mininet|jcc run .*(mininet|--topo)|jcc_mininet", text):
        return [pytest.mark.mininet, pytest.mark.ns3]
    return [pytest.mark.ns3] if re.search(r"\brun\b|\.cc\b|--simulate", text) else []


@pytest.mark.parametrize("page", [pytest.param(p, marks=marks(p), id=p.name) for p in PAGES if any(commands(p))])
def test_examples_run(page, tmp_path):
    for folder in ("examples", "ns3_scenarios"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command in commands(page):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=400, check=False)
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
