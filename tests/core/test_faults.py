"""Exit status 1 is the verdict `fail`, so nothing else may end with it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from jcc_plugin.cli import schema
from jcc_plugin.cli.main import main


def test_an_unexpected_exception_is_short_unless_asked(monkeypatch, capsys):
    monkeypatch.setattr(schema, "execute", lambda _: 1 / 0)
    monkeypatch.delenv("JCC_TRACEBACK", raising=False)
    assert main(["schema"]) == 70
    (line,) = capsys.readouterr().err.splitlines()
    assert "internal error: ZeroDivisionError" in line
    assert "JCC_TRACEBACK=1" in line
    monkeypatch.setenv("JCC_TRACEBACK", "1")
    assert main(["schema"]) == 70
    assert "Traceback" in capsys.readouterr().err


def test_an_installation_that_cannot_import(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jcc_plugin.cli.solve", None)
    assert main(["solve", "x.toml"]) == 70
    assert "installation is incomplete" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["solve", "init"])
def test_accents_under_an_ascii_locale(command):
    scenario = Path(__file__).parents[1] / "formats/data/field/accent.yaml"
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-m", "jcc_plugin", command, scenario], env=ascii_only, capture_output=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert "café" in done.stdout.decode()
