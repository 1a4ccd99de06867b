"""The ns3-ai transport. To run these, name a built tree that has contrib/ai in JCC_NS3_PATH."""

import json
import os
import re
import signal
from pathlib import Path

import pytest

from jcc_ns3.installation import find_ns3

pytestmark = pytest.mark.ns3
EXAMPLE = Path(__file__).parents[3] / "examples/sensors.toml"


@pytest.fixture(scope="session")
def ai():
    if not find_ns3().has_ai:
        pytest.skip("ns3-ai is the user's own install: name a built tree that has contrib/ai in JCC_NS3_PATH")
    return ("--transport", "ns3ai")


def measurements(result):
    return [(period["items"], period["links"], period["nodes"]) for period in result["periods"]]


def test_an_ns3_without_it_says_so(jcc):
    if find_ns3().has_ai:
        pytest.skip("this ns-3 has ns3-ai")
    done = jcc("run", EXAMPLE, "--transport", "ns3ai")
    assert done.returncode == 4
    assert "has no ns3-ai" in done.stderr


def test_messages_of_many_chunks_give_the_same_result_as_zeromq(ai, jcc, passed):
    scenario = {
        "period": 100,
        "nodes": [{"id": "a"}, {"id": "b", "min_ratio": 0.5}],
        "links": [{"a": "a", "b": "b", "rate": 1e7, "delay": 1e-4}],
        "items": [{"id": "k", "source": "b", "sink": "a", "size": 800, "requests": 30_000}],
    }
    Path("many.json").write_text(json.dumps(scenario))
    over_ai, over_zmq = (passed(jcc("run", "many.json", "--json", *options)) for options in (ai, ()))
    assert measurements(over_ai) == measurements(over_zmq)


def test_a_hooked_program_gives_the_same_result_as_over_zeromq(ai, jcc, passed, quirks, workload):
    over_ai, over_zmq = (
        passed(jcc("run", "--json", "--workload", workload, *options, "--", quirks)) for options in (ai, ())
    )
    assert measurements(over_ai) == measurements(over_zmq)


@pytest.mark.parametrize("victim", ["controller", "simulator"])
def test_a_killed_side_ends_the_other(ai, stage, quirks, workload, victim):
    # In a session of its own, the simulator escapes the clean-up of our children, and must notice by itself.
    command = ("setsid", "--fork", "--wait", "sh", "-c", '"$0" --crawl=3 2>errors.txt', quirks)
    run = stage.jcc("run", "--workload", workload, *ai, "--ns3-in-place", "--", *command)
    simulator = int(run.line_with("crawling").split()[1])
    [segment] = set(re.findall(r"(/dev/shm/jcc-\w+) \(deleted\)", Path(f"/proc/{simulator}/maps").read_text()))
    family = run.descendants()

    os.kill(run.process.pid if victim == "controller" else simulator, signal.SIGKILL)

    assert run.status(timeout=5) == (4 if victim == "simulator" else -signal.SIGKILL)
    stage.assert_nothing_left(family, [Path(segment)])
    if victim == "controller":
        assert "the controller" in Path("errors.txt").read_text()


def test_eight_runs_at_once_do_not_collide(ai, stage, quirks, workload):
    runs = [stage.jcc("run", "--workload", workload, *ai, "--", quirks, f"--rate={i + 1}Mbps") for i in range(8)]
    assert [run.status() for run in runs] == [0] * 8, [run.output for run in runs]
