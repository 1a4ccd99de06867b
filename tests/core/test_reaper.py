"""Nothing is left at whatever instant its owner dies, and a child cannot tell how it was started."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from jcc_plugin._system.child import Child
from jcc_plugin._system.reaper import Reaper, private_folder
from jcc_plugin.errors import SimulatorError
from tests.processes import alive, eventually

# The owner gets a signal as soon as `call` returns, before it can tell anyone what was made.
OWNER = """
import os, signal, subprocess
from jcc_plugin._system.reaper import Reaper, private_folder
from jcc_plugin._system.child import Child

signal.signal(signal.SIGINT, signal.default_int_handler)
with Reaper() as reaper:
    original = {call}
    def fatal(subject, *arguments, **options):
        original(subject, *arguments, **options)
        print(getattr(subject, "pid", subject), flush=True)
        os.kill(os.getpid(), {number})
    {call} = fatal
    with {maker}:
        pass
"""
DEATHS = pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=["kill", "interrupt"])


def made_while_dying(call, maker, number):
    script = OWNER.format(call=call, maker=maker, number=number.value)
    owner = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert owner.returncode == -number, owner.stderr
    return owner.stdout.strip()


@pytest.mark.skipif(sys.platform != "linux", reason="processes are followed through /proc")
@DEATHS
def test_a_child_ends_if_its_owner_dies_while_starting_it(number):
    pid = int(made_while_dying("subprocess.Popen.__init__", "Child(['sleep', '30'], reaper)", number))
    assert eventually(lambda: not alive(pid), 10)


@DEATHS
def test_a_folder_goes_if_its_owner_dies_while_making_it(number):
    folder = made_while_dying("os.mkdir", "private_folder(reaper)", number)
    assert "jcc-" in folder
    assert eventually(lambda: not Path(folder).exists(), 10)


@pytest.mark.skipif(sys.platform != "linux", reason="processes are followed through /proc")
@pytest.mark.parametrize(
    "command",
    [["env", "-0"], ["grep", "^Sig[IB]", "/proc/self/status"], ["ls", "/proc/self/fd"], ["echo", "", "-c", "a b", "é"]],
    ids=["variables", "signals", "descriptors", "arguments"],
)
def test_a_child_starts_as_it_would_without_the_janitor(command):
    options = {"env": {**os.environ, "odd-name%%": "a\nb"}, "stdout": subprocess.PIPE}
    with Reaper() as reaper:
        output, _ = reaper.start(command, **options).communicate(timeout=60)
    assert output == subprocess.run(command, timeout=60, check=True, **options).stdout


@pytest.mark.parametrize(
    ("mode", "cause"), [(None, "No such file"), (0o644, "Permission denied"), (0o755, "Exec format error")]
)
def test_a_program_that_cannot_start_is_named_with_the_cause(tmp_path, mode, cause):
    program = tmp_path / "program"
    if mode:
        program.write_text("no program")
        program.chmod(mode)
    with Reaper() as reaper, pytest.raises(SimulatorError) as raised:
        Child([str(program)], reaper)
    assert str(raised.value).startswith(f"cannot start {program}: {cause}")


@pytest.mark.parametrize("name", ["x" * 100, "a b", "a:b"], ids=["long", "space", "colon"])
def test_a_private_folder_avoids_a_place_that_cannot_hold_a_socket_or_the_hook(monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", f"/tmp/{name}")
    with Reaper() as reaper, private_folder(reaper) as folder:
        assert name not in str(folder)
        assert folder.stat().st_mode & 0o777 == 0o700
    assert not folder.exists()
