import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest

from jcc_ns3.build import Builder, preload_library
from jcc_ns3.installation import find_ns3
from jcc_plugin.cli.main import main
from tests.processes import alive, state_and_parent

PROGRAMS = Path(__file__).parent / "programs"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def programs():
    return PROGRAMS


@pytest.fixture(scope="session")
def workload():
    return PROGRAMS / "chain.toml"


@pytest.fixture(scope="session")
def quirks():
    """programs/quirks.cc, built."""
    builder = Builder(find_ns3())
    preload_library()
    return builder.make(builder.users_program(PROGRAMS / "quirks.cc"), builder.scenario_program)


@pytest.fixture
def jcc(capfd):
    """The command, in this process: starting Python would take most of each test's time."""

    def run(*words):
        capfd.readouterr()
        handler = signal.getsignal(signal.SIGTERM)
        try:
            status = main(list(map(str, words)))
        finally:
            signal.signal(signal.SIGTERM, handler)
        return subprocess.CompletedProcess(words, status, *capfd.readouterr())

    return run


@pytest.fixture
def passed():
    """The JSON result of a finished `jcc run --json`, which must have passed."""

    def result(done):
        assert done.returncode == 0, done.stderr
        document = json.loads(done.stdout)
        assert document["verdict"] == "pass"
        return document

    return result


@pytest.fixture
def python_bindings(missing):
    if not find_ns3().wheel_version:
        missing("Python ns-3 scripts need the ns3 wheel")


class Background:
    """A process whose output a test can wait for."""

    def __init__(self, argv, env):
        self.process = subprocess.Popen(
            list(map(str, argv)), env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        self._lines = []
        self._reader = threading.Thread(target=lambda: self._lines.extend(self.process.stdout), daemon=True)
        self._reader.start()

    @property
    def output(self):
        return "".join(self._lines)

    def line_with(self, text, timeout=120):
        deadline = time.monotonic() + timeout
        while not (found := [line for line in tuple(self._lines) if text in line]):
            assert time.monotonic() < deadline and (self._reader.is_alive() or text in self.output), self.output
            time.sleep(0.02)
        return found[0]

    def status(self, timeout=120):
        status = self.process.wait(timeout)
        self._reader.join(5)
        return status

    def descendants(self):
        parents = {int(path.name): state_and_parent(path.name)[1] for path in Path("/proc").glob("[0-9]*")}
        family = [self.process.pid]
        for pid in family:
            family += [child for child, parent in parents.items() if parent == pid]
        return family[1:]


class Stage:
    """Starts processes with a temporary folder of their own, and checks what they leave behind."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def start(self, *argv, **variables):
        self.started.append(Background(argv, {**os.environ, "TMPDIR": str(self.folder), **variables}))
        return self.started[-1]

    def jcc(self, *words, solve_seconds=0, **variables):
        """With `solve_seconds`, each solve prints "solving" and takes that much longer."""
        script = (
            "import sys, time\n"
            "from jcc_plugin.cli.main import main\n"
            "from jcc_plugin.control import planner\n"
            "solve = planner.solve\n"
            "def slow(*args, **options):\n"
            "    print('solving', flush=True)\n"
            f"    time.sleep({solve_seconds})\n"
            "    return solve(*args, **options)\n"
            "planner.solve = slow\n"
            "sys.exit(main())"
        )
        return self.start(
            sys.executable, *(["-c", script] if solve_seconds else ["-m", "jcc_plugin"]), *words, **variables
        )

    def serve(self, *words, **options):
        """`jcc serve`, and the variables that it asks for."""
        server = self.jcc("serve", *words, **options)
        return server, dict(word.replace("'", "").split("=", 1) for word in server.line_with("JCC_ENDPOINT=").split())

    def assert_nothing_left(self, pids=(), paths=()):
        deadline = time.monotonic() + 5
        while left := [
            *filter(alive, pids),
            *(path for path in paths if path.exists()),
            *self.folder.iterdir(),
        ]:
            assert time.monotonic() < deadline, left
            time.sleep(0.05)


@pytest.fixture
def stage():
    if sys.platform != "linux":
        pytest.skip("processes are followed through /proc")
    # Not under tmp_path, which is too long for a socket's path.
    stage = Stage(Path(tempfile.mkdtemp(dir="/tmp")))
    # A test run in a shell's background ignores Ctrl-C, and its children would inherit that.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield stage
    signal.signal(signal.SIGINT, handler)
    for each in stage.started:
        each.process.kill()
        each.status()
        each.process.stdout.close()
    shutil.rmtree(stage.folder, ignore_errors=True)  # the reaper of a killed run may be emptying it too
