"""Sweeps of ns-3 runs on a real Dask scheduler with two worker processes, all on loopback."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from jcc_plugin import InputError
from jcc_plugin.sweep.runner import run_sweep

GRID = ("sensors.toml", "--simulate", "--arrivals", "poisson", "--vary", "cache=x1,x2", "--seeds", "3", "--no-figures")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    """Each process has a folder of its own. Where the system allows, the client's folder is hidden from it too."""

    def __init__(self, folder, hidden, until):
        self._folder, self._until, self.processes = folder, until, []
        script = 'mount -t tmpfs none "$0" && exec "$@"'
        self._blinkers = ["unshare", "--mount", "--map-root-user", "sh", "-c", script, str(hidden)]
        trial = [*self._blinkers, "true"]
        if not shutil.which("unshare") or subprocess.run(trial, capture_output=True, check=False).returncode:
            self._blinkers = []

    def _start(self, role, *words):
        own = self._folder / f"{role}{len(self.processes)}"
        own.mkdir()
        command = [*self._blinkers, sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *words]
        with (own / "log").open("w") as log:
            environment = {**os.environ, "TMPDIR": str(own)}
            self.processes.append(subprocess.Popen(command, cwd=own, env=environment, stdout=log, stderr=log))
        return self.processes[-1]

    def start_scheduler(self):
        self.file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(self.file))
        self._until(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]

    def start_workers(self, count):
        workers = [self._start("worker", self.address, "--nthreads", "1", "--no-nanny") for _ in range(count)]
        logs = list(self._folder.glob("worker*/log"))
        self._until(lambda: all("Registered to" in log.read_text() for log in logs))
        return workers


@pytest.fixture
def cluster(tmp_path, home, until):
    cluster = Cluster(tmp_path, home, until)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def finish(sweep):
    _, errors = sweep.communicate(timeout=400)
    assert sweep.returncode in (0, 1), errors


@pytest.mark.ns3
def test_the_table_is_that_of_a_local_run_even_if_a_worker_is_killed(home, cluster, start, until, family):
    finish(start(*GRID, "-o", "local"))
    expected = (home / "local" / "table.csv").read_text()
    assert [row["lost_high"] for row in csv.DictReader(expected.splitlines())] == ["0.0", "0.0"]

    victim, survivor = cluster.start_workers(2)
    finish(start(*GRID, "-o", "whole", "--scheduler", cluster.address))
    assert (home / "whole" / "table.csv").read_text() == expected
    assert not family.members(victim) and not family.members(survivor)

    sweep = start(*GRID, "-o", "wounded", "--scheduler", cluster.file)
    orphans = until(lambda: family.simulating(victim))
    victim.kill()
    assert len(list((home / "wounded" / "state").iterdir())) < 6
    finish(sweep)
    assert (home / "wounded" / "table.csv").read_text() == expected
    until(lambda: not family.alive(orphans), 60)


@pytest.mark.ns3
def test_a_program_travels_to_the_worker_and_ctrl_c_clears_the_cluster(home, cluster, start, until, family):
    [worker] = cluster.start_workers(1)
    for file in (Path(__file__).parent / "program").iterdir():
        shutil.copy(file, home)
    grid = "--vary", "arg.rate=1Mbps,2Mbps", "--vary", "requests=10,20", "--simulate", "--no-figures", "--json"
    sweep = start("line.cc", "--workload", "line.toml", *grid, "--scheduler", cluster.address)
    output, errors = sweep.communicate(timeout=500)
    assert sweep.returncode == 0, errors
    slow, slow_twice, fast, _ = (row["baseline_latency"] for row in json.loads(output)["table"])
    assert (slow_twice, fast) == pytest.approx((2 * slow, slow / 2), rel=1e-3)

    sweep = start("sensors.toml", "--simulate", "--seeds", "500", "--scheduler", cluster.address)
    members = until(lambda: family.simulating(worker))
    sweep.send_signal(signal.SIGINT)
    assert "Traceback" not in sweep.communicate(timeout=120)[1]
    until(lambda: not family.alive(members) and not family.members(worker), 10)


def test_a_cluster_with_no_worker_or_no_scheduler_is_given_up(cluster, start):
    words = "sensors.toml", "--seeds", "2", "--scheduler", cluster.address
    sweep = start(*words, "--wait", "0.2")
    assert "had no worker" in sweep.communicate(timeout=240)[1]
    assert sweep.returncode == 4

    sweep = start(*words)
    assert any("waiting for workers" in line for line in sweep.stderr)
    cluster.scheduler.kill()
    errors = sweep.communicate(timeout=240)[1]
    assert (sweep.returncode, "Dask scheduler" in errors, "Traceback" in errors) == (4, True, False), errors


def test_a_scheduler_that_is_not_there(home, jcc, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "1s")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = jcc("sweep", "sensors.toml", "--seeds", "2", "--scheduler", address, cwd=home)
    assert (done.returncode, "cannot reach" in done.stderr, "Traceback" in done.stderr) == (4, True, False)


def test_without_dask_the_extra_is_named(home, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    (home / "scheduler.json").write_text("{}")
    with pytest.raises(InputError, match=r"jcc-plugin\[cluster\]"):
        run_sweep(home / "sensors.toml", {"seed": [1]}, home / "out", scheduler=str(home / "scheduler.json"))
