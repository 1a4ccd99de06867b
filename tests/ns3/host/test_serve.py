"""Programs that connect by themselves, with JccHelper."""

import json
import sys
from pathlib import Path

import pytest
import zmq

from jcc_ns3.build import MODULE
from jcc_plugin.protocol.curve import create_keys

pytestmark = pytest.mark.ns3


def test_the_cpp_example_is_built_and_served(jcc, stage, workload):
    assert jcc("build", MODULE / "examples/jcc-example.cc", "-o", "example").returncode == 0
    server, variables = stage.serve("--workload", workload)
    example = stage.start("./example", **variables)
    assert (server.status(), example.status()) == (0, 0), server.output + example.output
    assert "JCC finished at" in example.output
    stage.assert_nothing_left()


def test_the_python_example_is_served(stage, workload, python_bindings):
    server, variables = stage.serve("--workload", workload)
    example = stage.start(sys.executable, MODULE / "examples/jcc-example.py", **variables)
    assert example.status(timeout=400) == 0, example.output
    assert server.status() == 0, server.output


def test_curve_admits_only_the_holder_of_the_keys(stage, quirks, workload):
    server, variables = stage.serve("--workload", workload, "--endpoint", "tcp://127.0.0.1:*", "--curve", "keys.json")
    server_public = json.loads(Path("keys.json").read_text())["server_public"]
    create_keys("other.json")
    other = json.loads(Path("other.json").read_text())
    Path("stranger.json").write_text(json.dumps({**other, "server_public": server_public}))
    for keys in ("", "other.json", "stranger.json"):
        refused = stage.start(quirks, "--habit=explicit", **{**variables, "JCC_CURVE": keys})
        assert refused.status(timeout=10) > 0
        assert "JCC_CURVE" in refused.output

    admitted = stage.start(quirks, "--habit=explicit", **variables)
    assert (admitted.status(), server.status()) == (0, 0), admitted.output + server.output


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"JCC_ENDPOINT": ""}, "there is no controller"),
        ({"JCC_ENDPOINT": "socket"}, "must be ipc://PATH"),
        ({"JCC_ENDPOINT": "ipc://absent"}, "no controller answers"),
        ({"JCC_ENDPOINT": "ipc://absent", "JCC_CURVE": "absent.json"}, "cannot read the CURVE keys in absent.json"),
        ({"JCC_ENDPOINT": "ipc://absent", "JCC_CURVE": "short.json"}, '"server_public" is not a Z85 key'),
    ],
)
def test_a_program_that_cannot_connect_says_why(stage, quirks, variables, message):
    Path("short.json").write_text('{"server_public": "abc"}')
    program = stage.start(quirks, "--habit=explicit", **variables)
    assert program.status(timeout=10) > 0
    assert message in program.output


def test_a_message_of_two_frames_is_malformed(stage, quirks):
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.linger, router.rcvtimeo = 0, 20_000
        router.bind(f"ipc://{stage.folder}/socket")
        program = stage.start(quirks, "--habit=explicit", JCC_ENDPOINT=router.last_endpoint.decode())
        identity, _hello = router.recv_multipart()
        survey = json.dumps({"jcc": 1, "type": "survey", "id": 1, "patience": 5}).encode()
        router.send_multipart([identity, survey, b"more"])
        assert json.loads(router.recv_multipart()[1])["code"] == "malformed"
    assert program.status() > 0
