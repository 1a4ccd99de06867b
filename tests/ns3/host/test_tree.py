"""A real source tree. To run this, name one in JCC_NS3_PATH that was built with contrib/jcc, its tests and examples."""

import os
import subprocess
from pathlib import Path

import pytest

from jcc_ns3.installation import find_ns3

pytestmark = pytest.mark.ns3


@pytest.fixture
def script():
    tree = Path(os.environ.get("JCC_NS3_PATH", "absent")).expanduser().absolute()
    if not (tree / "contrib/jcc").is_dir():
        pytest.skip("name a tree that was built with contrib/jcc in JCC_NS3_PATH")
    return tree / "ns3"


def test_the_modules_suite_passes(script):
    command = (script, "run", "--no-build", "test-runner --suite=jcc")
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert "PASS jcc" in done.stdout, done.stdout + done.stderr


def test_the_example_runs_through_the_ns3_script(jcc, script, workload, passed):
    command = ("--", script, "run", "--no-build", "jcc-example --links=2")
    transports = ("zmq", "ns3ai") if find_ns3().has_ai else ("zmq",)
    results = [passed(jcc("run", "--json", "--workload", workload, "--transport", t, *command)) for t in transports]
    assert len(results[0]["scenario"]["links"]) == 2
    assert results[0]["periods"][-1]["items"] == results[-1]["periods"][-1]["items"]
