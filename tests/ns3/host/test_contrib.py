import argparse
import json
import re
from hashlib import sha256

import pytest

from jcc_ns3 import contrib_command
from jcc_ns3.build import MODULE
from jcc_plugin.errors import InputError


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "src/core").mkdir(parents=True)
    (tmp_path / "src/core/CMakeLists.txt").touch()
    return tmp_path


def copy(tree, *, force=False):
    contrib_command.execute(argparse.Namespace(tree=tree, force=force))
    return tree / "contrib/jcc"


def test_copies_the_usual_folders(jcc, tree):
    assert jcc("contrib", tree).returncode == 0
    names = {path.name for path in (tree / "contrib/jcc").iterdir()}
    assert names >= {"CMakeLists.txt", "model", "helper", "test", "examples", "doc"}


def test_keeps_the_users_edits_unless_forced(tree):
    header = copy(tree) / "helper/jcc-helper.h"
    header.write_text("mine")
    with pytest.raises(InputError, match=r"--force replaces them: helper/jcc-helper\.h"):
        copy(tree)
    assert header.read_text() == "mine"
    copy(tree, force=True)
    assert header.read_bytes() == (MODULE / "helper/jcc-helper.h").read_bytes()


def test_an_upgrade_removes_only_our_old_files_and_touches_no_current_one(tree):
    module = copy(tree)
    record = json.loads((module / ".copied.json").read_text())
    for name in ("model/old.cc", "model/mine.cc"):
        (module / name).write_text("text")
    (module / ".copied.json").write_text(json.dumps({**record, "model/old.cc": sha256(b"text").hexdigest()}))
    written = (module / "CMakeLists.txt").stat().st_mtime_ns

    copy(tree)

    assert not (module / "model/old.cc").exists()
    assert (module / "model/mine.cc").exists()
    assert (module / "CMakeLists.txt").stat().st_mtime_ns == written


def test_each_folder_of_the_model_includes_only_from_those_before_it():
    layers = ["protocol", "network", "survey", "dataplane", "bridge"]
    files = {path: layers.index(path.parent.name) for path in (MODULE / "model").rglob("jcc-*")}
    by_name = {path.name: layer for path, layer in files.items()}
    includes = [(path, name) for path in files for name in re.findall(r'include ".*(jcc-.*)"', path.read_text())]
    assert includes
    assert [(path.name, name) for path, name in includes if by_name[name] > files[path]] == []


def test_refuses_a_folder_that_is_no_tree(tmp_path):
    with pytest.raises(InputError, match="not the top of a source tree"):
        copy(tmp_path)
    assert list(tmp_path.iterdir()) == []
