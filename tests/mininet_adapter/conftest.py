import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from jcc_mininet.system.installation import find_mininet, tool_path
from jcc_plugin.errors import SimulatorError
from jcc_plugin.verification.result_file import result_from_dict
from tests.mininet_adapter.agreement import assert_agrees, repeated
from tests.processes import eventually

IMPORTS = """\
import os, subprocess, sys, time
from mininet.cli import CLI
from mininet.link import Intf, TCLink
from mininet.net import Mininet
from mininet.node import *
from mininet.nodelib import LinuxBridge
from mininet.topo import Topo
"""


@pytest.fixture
def importable(missing):
    try:
        find_mininet()
    except SimulatorError as error:
        missing(str(error))


@pytest.fixture
def script(tmp_path):
    """Write a Mininet script, after the usual imports."""

    def write(body, name="net.py"):
        (tmp_path / name).write_text(IMPORTS + textwrap.dedent(body))
        return tmp_path / name

    return write


@pytest.fixture
def scenario(tmp_path):
    """Write a scenario on `links`, or a workload if there are none. By default a sensor reports through a relay."""

    def write(links=(("sink", "relay"), ("relay", "sensor")), *, nodes=None, items=None, link=None, **fields):
        nodes = {"relay": {"cache": "20kB"}, "sensor": {"min_ratio": 0.5}} if nodes is None else nodes
        names = dict.fromkeys([*(end for ends in links for end in ends[:2]), *nodes])
        document = {
            "format": "jcc/1",
            "period": 1.5,
            "defaults": {"nodes": {"rx": "50nJ", "tx": "200nJ", "compress": "80nJ"}},
            "nodes": [{"id": name, **nodes.get(name, {})} for name in names],
            "items": [
                {"id": f"k{number}", "source": "sensor", "sink": "sink", "size": "30kB", "requests": 15, **item}
                for number, item in enumerate(items or [{}])
            ],
            **fields,
        }
        if links:
            usual = {"rate": "10Mbps", "delay": 0, **(link or {})}
            document["links"] = [{"a": a, "b": b, **usual, **dict(*more)} for a, b, *more in links]
        (path := tmp_path / "input.json").write_text(json.dumps(document))
        return path

    return write


class Machine:
    """A network namespace and a temporary folder that stand for the user's machine, so that every trace shows.

    Someone else's bridge and interface are there, with the names that Mininet likes.
    """

    def __init__(self, folder, scratch):
        self.folder, self.scratch = folder, scratch
        # An Open vSwitch that runs on the real machine is not this one's.
        self.env = {**os.environ, "TMPDIR": str(scratch), "PATH": tool_path(), "OVS_RUNDIR": str(scratch)}
        self._started = []
        self._holder = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._holder.stdout.readline()
        self.shell("ip link set lo up; ip link add s9 type bridge; ip link add s9-eth1 type veth peer name h9-eth0")
        self.note_state()

    def note_state(self):
        self.pristine = self._network_state()

    @contextmanager
    def daemon(self, *words, **options):
        """A program of the machine's own, which is no trace of a run."""
        entered = ["nsenter", "--net", f"--target={self._holder.pid}", *words]
        with subprocess.Popen(entered, env=self.env | {"TMPDIR": ""}, **options) as process:
            try:
                yield
            finally:
                process.kill()

    def shell(self, command, pid=None):
        entered = ["nsenter", "--net", f"--target={pid or self._holder.pid}", "sh", "-ec", command]
        return subprocess.run(entered, env=self.env | {"TMPDIR": ""}, check=True, capture_output=True).stdout

    def start(self, *words, program=("-m", "jcc_plugin")):
        process = subprocess.Popen(
            ["nsenter", "--net", f"--target={self._holder.pid}", sys.executable, *map(str, (*program, *words))],
            env=self.env,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._started.append(process)
        return process

    def start_until(self, line, *words, **options):
        """Start it, and return once it has said this."""
        process, said = self.start(*words, **options), []
        for text in process.stderr:
            if line in text:
                return process
            said.append(text)
        pytest.fail("".join(said))

    def run(self, *words, status=None):
        return repeated(lambda: self.result(self.start("run", "--json", *words), status))

    def untimed(self, *words):
        """A whole run with every request answered, whatever its verdict."""
        result = self.result(self.start("run", "--json", *words), timed=False)
        assert result["complete"]
        assert not any(period["lost"] for period in result["periods"])
        return result

    def result(self, process, status=None, *, timed=True):
        """What it printed, having left nothing behind. With no status, it is a result that agrees with its plan."""
        output, errors = process.communicate(timeout=300)
        result, judged = json.loads(output) if output else None, status is None
        if judged:
            assert result and "periods" in result, errors
            status = {"pass": 0, "fail": 1}[result["verdict"]]
        findings = [period["findings"] for period in result.get("periods", ())] if result else ""
        assert process.returncode == status, f"{errors}\n{findings}"
        assert "Traceback" not in errors
        self.assert_clean()
        if judged and timed:
            assert_agrees(result_from_dict(result))
        return result if result and status in (0, 1) else errors

    def processes(self, pattern=""):
        """Those that we started, however far down, by their name or command."""
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if f"TMPDIR={self.scratch}\0".encode() in (folder / "environ").read_bytes():
                    found[int(folder.name)] = (folder / "comm").read_text() + (folder / "cmdline").read_text()
        return {pid: text for pid, text in found.items() if re.search(pattern, text)}

    def freeze(self, pattern, seconds):
        """Stop these processes for a while, as a busy host stops a virtual machine."""
        pids = self.processes(pattern)
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        time.sleep(seconds)
        for pid in pids:
            os.kill(pid, signal.SIGCONT)

    def assert_clean(self):
        assert eventually(lambda: self._traces() == ({}, [], self.pristine), 10), (self._traces(), self.pristine)

    def _traces(self):
        return self.processes(), list(self.scratch.iterdir()), self._network_state()

    def _network_state(self):
        # With no process and no name to hold it, a namespace is gone.
        return self.shell("ip -o link; ip -o address; ip netns; tail -n +2 /proc/net/unix; tc qdisc")

    def close(self):
        for process in self._started:
            with process:
                process.kill()
        self._holder.communicate()


@pytest.fixture
def machine(tmp_path):
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as scratch:
        made = Machine(tmp_path, Path(scratch))
        yield made
        made.close()
