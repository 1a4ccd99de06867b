import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from jcc_ns3.build import MODULE, Builder
from jcc_ns3.installation import REQUIRED_MODULES, find_ns3

EXAMPLE = Path(__file__).parents[3] / "examples/sensors.toml"


@pytest.mark.ns3
def test_two_first_runs_at_once_share_one_build(stage, tmp_path, lend_compiled):
    cache = str(tmp_path / "a cache, with: odd marks")
    # The module's objects are lent, to save half a minute. The program's object and both links are left to make.
    builder = Builder(find_ns3())
    builder.make(*builder.library.needs)
    Path(cache, "build/objects").mkdir(parents=True)
    for step in builder.library.needs:
        shutil.copy(step.target, Path(cache, "build/objects"))
    lend_compiled(cache)  # and so is the optimiser
    runs = [stage.jcc("run", EXAMPLE, "-o", f"{i}.json", JCC_CACHE=cache) for i in range(2)]
    assert [run.status(timeout=500) for run in runs] == [0, 0], [run.output for run in runs]
    assert any("Building" in run.output for run in runs)
    first, second = (json.loads(Path(f"{i}.json").read_text()) for i in range(2))
    assert first["measured_gain"] == second["measured_gain"]

    again = stage.jcc("run", EXAMPLE, JCC_CACHE=cache)
    assert again.status() == 0
    assert "Building" not in again.output
    shutil.rmtree(cache)


@pytest.mark.ns3
def test_a_program_is_built_again_only_when_its_content_changes(programs, tmp_path):
    shutil.copytree(programs, tmp_path / "own")

    def executable(*flags):
        return Builder(find_ns3(), flags).users_program(tmp_path / "own/quirks.cc").target

    seen = {executable()}
    (tmp_path / "own/chain.h").touch()
    assert executable() in seen
    assert executable("-g") not in seen
    for name in ("quirks.cc", "chain.h", "chain.cc"):
        with (tmp_path / "own" / name).open("a") as file:
            file.write("// changed\n")
        assert executable() not in seen
        seen.add(executable())


@pytest.mark.ns3
def test_each_of_a_programs_own_files_is_compiled_once(jcc):
    files = {
        "main.cc": '#include <cstdio>\n#include "a.h"\n#include "b.cc"\nint main() { std::printf("%d", A() + B()); }',
        "a.h": "int A();",
        "a.cpp": '#include "lib/c.h"\nint A() { return 1 + C(); }',
        "b.cc": "int B() { return 20; }",
        "lib/c.h": "int C();",
        "lib/c.cc": '#include "lib/c.h"\nint C() { return 300; }',
        "cstdio": "not the standard header",
    }
    Path("lib").mkdir()
    for name, text in files.items():
        Path(name).write_text(text)
    done = jcc("build", "main.cc", "-o", "sum")
    assert done.returncode == 0, done.stderr
    assert subprocess.check_output("./sum", timeout=60) == b"321"


@pytest.mark.ns3
def test_a_missing_compiler_is_named(jcc, monkeypatch):
    monkeypatch.setenv("CXX", "absent-compiler")
    done = jcc("run", EXAMPLE)
    assert done.returncode == 4
    assert "'absent-compiler', named by CXX, was not found" in done.stderr


def test_cmake_requires_the_same_modules():
    assert set(re.findall(r"\{lib([^}]*)\}", (MODULE / "CMakeLists.txt").read_text())) == set(REQUIRED_MODULES)
