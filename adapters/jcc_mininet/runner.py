"""The process that `jcc run` starts: it builds a scenario's network, or runs the user's, and serves the controller.

It is the first process of its own PID namespace, so nothing that it or a script starts can outlive it.
"""

from __future__ import annotations

import os
import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from jcc_mininet.job import Job
from jcc_mininet.network.building import build
from jcc_mininet.network.declared import Remarks
from jcc_mininet.network.view import adopt
from jcc_mininet.scripts import python2
from jcc_mininet.scripts.controllers import PatientStandIns
from jcc_mininet.scripts.handover import Handover
from jcc_mininet.scripts.reaper import keep_ledger
from jcc_mininet.scripts.source import explain
from jcc_mininet.scripts.stand_ins import spare_other_networks
from jcc_mininet.server import serve
from jcc_mininet.system.installation import find_mininet
from jcc_mininet.system.kernel import allow_many_files, attempt
from jcc_plugin.errors import JccError

_PATIENCE = 30.0  # seconds that a script may go on with its own experiment before ours starts beside it


def _furnish_namespace(folder: Path) -> None:
    """Give our own network namespace a loopback, and make /sys show its interfaces."""
    attempt("ip", "link", "set", "lo", "up")
    with tempfile.TemporaryDirectory(dir=folder) as fresh:
        if not attempt("mount", "-t", "sysfs", "sysfs", fresh).returncode:
            for part in ("class/net", "devices/virtual/net"):
                attempt("mount", "--bind", f"{fresh}/{part}", f"/sys/{part}")
            attempt("umount", fresh)


def _run_script(job: Job) -> None:
    remarks = Remarks()
    stand_ins = PatientStandIns(remarks, ovs=job.ovs)
    stand_ins.install()
    spare_other_networks(remarks)
    if job.ledger:
        keep_ledger(job.ledger)

    def act(net: Any) -> None:
        stand_ins.restore_switches()
        network = adopt(net)
        if handover.interrupted:
            network.notes.append(
                f"the script was still busy {_PATIENCE:g} s after its network had started, and waits while JCC runs, "
                "so its own figures include that pause and our traffic"
            )
        if job.python2:
            network.notes.append(f"{job.label}: {python2.NOTE}")
        network.notes += remarks.sentences()
        try:
            serve(network, job.reducer)
        except JccError:
            raise SystemExit(1) from None  # the controller has been told

    handover = Handover(act, _PATIENCE)
    try:
        handover.run(job)
    finally:
        handover.stand_down()
        for net in list(handover.nets):
            # Our own namespaces take all else with them, but NAT's rules and the hosts' cgroups are the machine's.
            if job.ledger or any(hasattr(host, "cgroup") for host in net.hosts):
                with suppress(Exception):
                    net.stop()


def main(folder: Path) -> int:
    job = msgspec.json.decode((folder / "job.json").read_bytes(), type=Job)
    # The first process of a namespace gets no signal that it has no handler for.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        find_mininet()
        from mininet.net import Mininet

        # Its own setup would change settings of the whole machine, and leave them so.
        Mininet.inited = True
        allow_many_files()
        if job.blueprint:
            serve(build(job.blueprint, job.seed or 0), job.reducer)
        else:
            if job.ledger is None:
                _furnish_namespace(folder)
            _run_script(job)
    except KeyboardInterrupt:
        return 130
    except JccError as error:
        print(error, file=sys.stderr)
        return 1
    except SystemExit as error:
        if isinstance(error.code, str):
            print(error.code, file=sys.stderr)
        return error.code if isinstance(error.code, int) else 1
    except Exception as error:
        print(explain(error, job.label), file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    os._exit(main(Path(sys.argv[1])))  # without waiting for a script's threads
