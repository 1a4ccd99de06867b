"""The scheduler, with a stand-in for the compiler."""

import os
import sys
from pathlib import Path

import pytest

from jcc_ns3.cache import Step, cache_folder, file_digest, make
from jcc_plugin.errors import InputError, SimulatorError
from tests.processes import eventually

# Logs its name, waits while the file `hold` exists, and writes its output in two halves.
TOOL = """
import os, sys, time
open("log", "a").write(sys.argv[1] + "\\n")
output = open(sys.argv[-1], "w", buffering=1)
output.write("half\\n")
while os.path.exists("hold"):
    time.sleep(0.02)
output.write("whole\\n")
"""
BUILD = f"""
import sys
from jcc_ns3.cache import Step, cache_folder, make
def step(name, *needs):
    return Step(cache_folder() / "objects" / name, (sys.executable, "-c", {TOOL!r}, name), "failed", needs)
make([step("link", *map(step, "abcde"))], "")
"""


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("JCC_CACHE", str(tmp_path / "cache"))


def test_builds_at_once_do_each_step_once(stage):
    builds = [stage.start(sys.executable, "-c", BUILD) for _ in range(3)]
    assert [build.status() for build in builds] == [0, 0, 0]
    *objects, last = Path("log").read_text().split()
    assert (sorted(objects), last) == (list("abcde"), "link")


def test_a_killed_build_leaves_nothing_half_done(stage):
    Path("hold").touch()
    build = stage.start(sys.executable, "-c", BUILD)
    drafts = eventually(lambda: [path.parent for path in cache_folder().glob("objects/draft-*/output")], 30)
    assert drafts
    family = build.descendants()

    build.process.kill()

    stage.assert_nothing_left(family, drafts)
    Path("hold").unlink()
    assert stage.start(sys.executable, "-c", BUILD).status() == 0
    assert {path.read_text() for path in cache_folder().glob("objects/[a-z]*")} == {"half\nwhole\n"}


@pytest.mark.parametrize(("users_code", "kind"), [(True, InputError), (False, SimulatorError)])
def test_a_failure_shows_the_first_error(users_code, kind):
    noise = "print('note\\n' * 50, 'error: the first', '\\nerror: more' * 50); exit(1)"
    step = Step(cache_folder() / "objects/x", (sys.executable, "-c", noise), "x failed", users_code=users_code)
    with pytest.raises(kind, match=r"(?s)x failed:.*error: the first"):
        make([step], "")
    assert not step.target.exists()


def test_a_source_that_changes_under_the_compiler_is_not_stored(tmp_path):
    (tmp_path / "x.cc").write_bytes(b"new")
    command, sources = (sys.executable, "-c", TOOL, "x"), ((tmp_path / "x.cc", file_digest(b"old")),)
    step = Step(cache_folder() / "objects/x", command, "x failed", sources=sources)
    with pytest.raises(InputError, match=r"x\.cc was changed while"):
        make([step], "")
    assert not step.target.exists()


def test_a_build_removes_what_was_long_unused_but_no_library():
    def step(name):
        return Step(cache_folder() / name, (sys.executable, "-c", TOOL, name), "failed")

    old = [step(name) for name in ("objects/old.o", "linked/1/old", "linked/2/libjcc.so")]
    recent = step("linked/3/recent")
    make([*old, recent], "")
    for each in old:
        os.utime(each.target, (0, 0))
    make([step("objects/new.o")], "")
    assert [each.target.exists() for each in (*old, recent)] == [False, False, True, True]


def test_a_cache_that_cannot_be_made_names_the_way_out(tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(SimulatorError, match="JCC_CACHE"):
        make([Step(cache_folder() / "objects/x", ("true",), "x failed")], "")


def test_the_folder_follows_xdg(monkeypatch, tmp_path):
    monkeypatch.delenv("JCC_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder().is_relative_to(tmp_path / "jcc")
