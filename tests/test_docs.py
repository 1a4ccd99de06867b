"""Runs the examples of the README and the manual: the `$` lines of console blocks, and the Python blocks.

Of the output that a page shows, the verdict and its causes must appear. The figures may move with the optimiser.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
JUDGEMENT = re.compile(r"Verdict: |That leaves out |period \d+ \(\w+\): ")


def examples(page):
    """Each command, and the lines that it must print."""
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield [sys.executable, "-c", text], []
            continue
        for example in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            line, *shown = example.splitlines()
            yield ["bash", "-o", "pipefail", "-c", line], [each for each in shown if JUDGEMENT.match(each)]


def commands(page):
    return [command for command, _ in examples(page)]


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
    folder = tmp_path
    for command, promised in examples(page):
        if command[-1].startswith("cd "):
            folder /= command[-1].removeprefix("cd ")
            continue
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=400, check=False)
        fails = any(line.startswith("Verdict: fail") for line in promised)
        assert done.returncode == int(fails), f"{command[-1]}\n{done.stdout}\n{done.stderr}"
        assert [line for line in promised if line not in done.stdout] == [], done.stdout


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_tutorial_shows_its_files_as_they_are():
    shown = re.findall(r"^```toml\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.MULTILINE | re.DOTALL)
    assert shown == [(ROOT / "examples/tutorial" / name).read_text() for name in ("workload.toml", "trace.toml")]
