"""The module's own test suite, and what it does with messages that break the protocol."""

import json
import random
import subprocess
from pathlib import Path

import pytest

from jcc_ns3.adapter import Ns3Adapter
from jcc_ns3.build import MODULE, build_program
from jcc_plugin import Link, Node, Scenario, SimulatorError
from jcc_plugin.adapter import Target
from jcc_plugin.protocol.codec import ProtocolError, decode

pytestmark = pytest.mark.ns3

HERE = Path(__file__).parent
EXAMPLES = json.loads((HERE.parents[1] / "data/protocol/examples.json").read_text(encoding="utf-8"))
FOR_US = [example for example in EXAMPLES if example["sender"] != "simulator" and example.get("feature") != "data"]
ODD_VALUES = (None, True, -1, 0, 1, 0.5, 1.0, 2**53 + 1, 2**63, 1e308, "", "a", [], ["a"], [0], {}, [{}])


@pytest.fixture(scope="module")
def driver():
    return build_program([HERE / "programs/driver.cc", MODULE / "test/jcc-test-suite.cc"])


def outcomes(driver, frames):
    given = b"".join(b"%d %b" % (len(frame), frame) for frame in frames)
    return subprocess.run([driver], input=given, capture_output=True, check=True).stdout.decode().split()


def python_outcome(frame):
    try:
        decode(frame)
    except ProtocolError as error:
        return error.code
    return "accepted"


def with_odd_value(value, rng):
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    changed = value.copy()
    key = rng.choice(list(value)) if isinstance(value, dict) else rng.randrange(len(value))
    if rng.random() < 0.15:
        del changed[key]
    else:
        changed[key] = with_odd_value(value[key], rng)
    return changed


def with_odd_bytes(frame, rng):
    start = rng.randrange(len(frame))
    added = bytes(rng.choices(b'{}[]",:\\u0-e.9 \x00\xff\xc3', k=rng.randrange(3)))
    return frame[:start] + added + frame[start + rng.randrange(3) :]


def test_the_ns3_suite_passes(driver, tmp_path):
    words = [driver, "--suite=jcc", "--verbose", f"--tempdir={tmp_path}"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.count("PASS")) == (0, 6), done.stdout + done.stderr


def test_the_shared_examples(driver):
    found = outcomes(driver, [example["frame"].encode() for example in FOR_US])
    assert dict(zip((e["name"] for e in FOR_US), found, strict=True)) == {
        example["name"]: example["error"] or "accepted" for example in FOR_US
    }


def test_damaged_frames_meet_the_same_fate_as_in_python(driver):
    rng = random.Random(1)
    sound = [example["frame"] for example in FOR_US if not example["error"]]
    frames = [json.dumps(with_odd_value(json.loads(rng.choice(sound)), rng)).encode() for _ in range(4000)]
    frames += [with_odd_bytes(rng.choice(sound).encode(), rng) for _ in range(4000)]
    found = outcomes(driver, frames)
    assert {"accepted", "malformed", "version"} <= set(found)
    assert {frame: ours for frame, ours in zip(frames, found, strict=True) if ours != python_outcome(frame)} == {}


SURVEY = {"type": "survey", "patience": 60}
ITEM = {"id": "k", "source": "b", "sink": "a", "size": 800}
WORKLOAD = {"type": "workload", "nodes": [], "items": [ITEM], "period": 1, "cache_power": 0}
CHOICE = {"id": "k", "path": ["a", "b"], "stops": [True, True], "ratios": [1, 1]}
PLAN = {"type": "plan", "policy": "plan", "items": [CHOICE]}
TWINS = {**WORKLOAD, "items": [ITEM, {**ITEM, "id": "twin", "content": "k"}]}
PERIOD = {"type": "period", "duration": 1, "drain": 1, "at": [0], "item": [0]}


@pytest.mark.parametrize(
    ("messages", "code", "words"),
    [
        ([{"type": "survey"}], "malformed", "patience"),
        ([{**SURVEY, "jcc": 2}], "version", "version 2"),
        ([SURVEY, {**WORKLOAD, "id": 3}], "order", "id 2"),
        ([SURVEY, WORKLOAD, PERIOD], "order", "before any plan"),
        ([{**SURVEY, "pairs": [["a", "nobody"]]}], "invalid", "nobody"),
        ([SURVEY, {**WORKLOAD, "items": [{**ITEM, "size": 1e300}]}], "invalid", "too large"),
        ([WORKLOAD, PLAN], "invalid", "no link"),
        ([SURVEY, WORKLOAD, {**PLAN, "items": [{**CHOICE, "ratios": [1, 0.5]}]}], "invalid", "min_ratio"),
        ([SURVEY, WORKLOAD, {**PLAN, "items": [{**CHOICE, "cache": "a", "copies": ["c"]}]}], "invalid", "path: c"),
        ([{**WORKLOAD, "items": [{**ITEM, "size": 8}, TWINS["items"][1]]}], "invalid", "twin: it has the content"),
        ([SURVEY, TWINS, {**PLAN, "items": [CHOICE, {**CHOICE, "id": "twin", "cache": "a"}]}], "invalid", "k and twin"),
        ([SURVEY, WORKLOAD, PLAN, {**PERIOD, "item": [1]}], "invalid", "item number 1"),
        ([SURVEY, WORKLOAD, PLAN, {**PERIOD, "duration": 1e300}], "invalid", "clock"),
        ([SURVEY, WORKLOAD, PLAN, {**PERIOD, "events": [{"link": ["a", "a"], "down": True}]}], "invalid", "no such"),
    ],
)
def test_a_running_simulation_answers_a_breach_with_an_error_and_ends(messages, code, words):
    network = Scenario((Node("a"), Node("b")), (Link("a", "b", 1e6, 0.001),))
    with pytest.raises(SimulatorError, match="status 1"), Ns3Adapter().launch(Target(scenario=network)) as channel:
        answer = json.loads(channel.receive(60))
        for number, message in enumerate(messages, 1):
            assert answer["type"] != "error"
            channel.send(json.dumps({"jcc": 1, "id": number, **message}).encode())
            while (answer := json.loads(channel.receive(60)))["type"] == "progress":
                pass
        assert (answer["type"], answer["code"]) == ("error", code)
        assert words in answer["message"]
        channel.receive(60)
