import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.processes import eventually

ROOT = Path(__file__).parents[2]
PATIENCE = 240  # seconds; a loaded machine is slow to start Python


@pytest.fixture
def home(tmp_path):
    """A user's folder, with the example in it."""
    folder = tmp_path / "home"
    folder.mkdir()
    shutil.copy(ROOT / "examples" / "sensors.toml", folder)
    return folder


@pytest.fixture(scope="session")
def until():
    def wait(condition, seconds=PATIENCE):
        found = eventually(condition, seconds)
        assert found, "this never happened"
        return found

    return wait


@pytest.fixture
def start(home):
    """Start `jcc sweep` and leave it running."""
    started = []

    def begin(*words):
        command = [sys.executable, "-m", "jcc_plugin", "sweep", *map(str, words)]
        started.append(psutil.Popen(command, cwd=home, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield begin
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate()


class Family:
    """Looks at the processes under one that a test started."""

    @staticmethod
    def members(parent):
        found = {}
        for child in psutil.Process(parent.pid).children(recursive=True):
            with suppress(psutil.Error):
                found[child] = child.cmdline()
        return found

    @classmethod
    def simulating(cls, parent):
        """All of them, at a moment when one is ns-3."""
        members = cls.members(parent)
        return list(members) if any(words and words[-1].endswith("/network") for words in members.values()) else []

    @classmethod
    def workers(cls, parent):
        return [child for child, words in cls.members(parent).items() if "jcc_plugin.sweep.worker" in " ".join(words)]

    @staticmethod
    def alive(processes):
        living = []
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    living.append(process)
        return living


@pytest.fixture(scope="session")
def family():
    return Family
