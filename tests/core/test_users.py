"""Root with a user's HOME, that user afterwards, and homes that cannot be written."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from jcc_plugin.cli.main import main

USER = 54321
# The interpreter may be in root's home, so the user may read everything. They write as anyone else does.
READS = "+dac_read_search"
AS_USER = f"setpriv --reuid={USER} --regid={USER} --clear-groups --inh-caps={READS} --ambient-caps={READS}"
WRITES_EVERY_CACHE = """
import json, os, sys
from pathlib import Path
from jcc_ns3.cache import Step, cache_folder, make, store_folder
from jcc_plugin._system.files import check_writable, write_atomically
from jcc_plugin.report import check_available
from jcc_plugin.report.publish import make_folder
from jcc_plugin._system.jit import _cache_folder
store_folder({"a.h": str(os.getpid())})
make([Step(cache_folder() / "objects" / str(os.getpid()), ("sh", "-c", ': >"$1"'), "failed")], "")
check_available()
import matplotlib
assert "MPLCONFIGDIR" not in os.environ
if os.access(".", os.W_OK):
    check_writable(result := make_folder("out/1") / "result.json")
    write_atomically(result, "{}")
ours = cache_folder(), _cache_folder(Path())
print(json.dumps([*map(str, ours), matplotlib.get_cachedir(), matplotlib.get_configdir()]))
"""


@pytest.fixture
def home(missing):
    """A user's home, beside a temporary folder for all."""
    if os.geteuid() or not shutil.which("setpriv"):
        missing("this needs root and setpriv, to be a second user")
    with tempfile.TemporaryDirectory() as top:
        Path(top).chmod(0o1777)
        (home := Path(top, "home")).mkdir()
        os.chown(home, USER, USER)
        yield home


def caches(home, *, root=False):
    settings = {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": str(home.parent)}
    settings |= {"SUDO_UID": str(USER), "SUDO_GID": str(USER)} if root else {}
    command = [*([] if root else AS_USER.split()), sys.executable, "-c", WRITES_EVERY_CACHE]
    done = subprocess.run(command, env=settings, cwd=home, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return [Path(folder) for folder in json.loads(done.stdout)]


def test_root_leaves_nothing_of_its_own_in_a_users_home(home):
    assert {folder.parent for folder in caches(home, root=True)} == {home.parent / "jcc-cache-0"}
    assert {path.stat().st_uid for path in home.rglob("*")} == {USER}
    assert all(folder.is_relative_to(home) for folder in caches(home))


def test_what_root_left_earlier_is_avoided(home):
    (home / ".cache/jcc/build/objects").mkdir(parents=True)
    for folder in (".cache", ".cache/jcc", ".cache/jcc/build"):
        os.chown(home / folder, USER, USER)
    build, solver, *_ = caches(home)
    assert (build.parent, solver.parent) == (home.parent / f"jcc-cache-{USER}", home / ".cache/jcc")


@pytest.mark.parametrize("taken", [False, True])
def test_a_read_only_home_gives_way_to_a_private_folder(home, taken):
    home.chmod(0o555)
    usual = home.parent / f"jcc-cache-{USER}"
    if taken:
        usual.mkdir()
        usual.chmod(0o777)
    (used,) = {folder.parent for folder in caches(home)}
    if taken:
        assert (used.parent, used.exists(), list(usual.iterdir())) == (home.parent, False, [])
    else:
        assert (used, used.stat().st_uid, used.stat().st_mode & 0o777) == (usual, USER, 0o700)


def test_doctor_prints_its_table_whatever_is_broken(monkeypatch, capsys, tmp_path):
    def refuse(*_):
        raise PermissionError(13, "Permission denied", "/opt/ns-3")

    (tmp_path / "file").touch()
    monkeypatch.setenv("JCC_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr("jcc_ns3.adapter.Ns3Adapter.doctor", refuse)
    monkeypatch.setitem(sys.modules, "jcc_mininet.adapter", None)
    monkeypatch.setitem(sys.modules, "highspy", None)
    assert main(["doctor"]) == 4
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    starts = ("ns3 its adapter MISSING Perm", "mininet its adapter MISSING", "jcc highspy MISSING", "jcc cache absent")
    assert [start for start in starts if not any(row.startswith(start) for row in rows)] == []


def test_serve_says_that_nothing_connected(capsys):
    assert main(["serve", "--timeout", "0.1"]) == 4
    assert "error: nothing connected to ipc://" in capsys.readouterr().err
