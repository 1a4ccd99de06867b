import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from jcc_plugin import InputError, SimulatorError
from jcc_plugin.control.remote import Remote
from jcc_plugin.launch import launch
from jcc_plugin.protocol.client import Client, Dialer
from jcc_plugin.protocol.codec import ProtocolError, decode
from jcc_plugin.protocol.curve import create_keys
from jcc_plugin.protocol.messages import Hello
from jcc_plugin.protocol.transport import Listener
from tests.processes import alive, eventually

HELLO = Hello(simulator="test", version="1")


def python(code):
    return [sys.executable, "-c", code]


def test_the_default_endpoint_is_private_and_gone_after_hello():
    with Listener() as listener, Client(listener.endpoint) as client:
        folder = Path(listener.endpoint.removeprefix("ipc://")).parent
        assert folder.stat().st_mode & 0o777 == 0o700
        client.send(HELLO)
        assert Remote(listener, 20).hello.simulator == "test"
        assert not folder.exists()


@pytest.mark.parametrize(
    ("frame", "code"),
    [(b"\xff", "malformed"), (b'{"jcc":2}', "version"), (b'{"jcc":1,"id":1,"type":"ack","time":0}', "order")],
)
def test_the_controller_answers_a_bad_message_with_an_error(frame, code):
    with Listener() as listener, Dialer(listener.endpoint) as dialer:
        dialer.send(frame)
        with pytest.raises(ProtocolError):
            Remote(listener, 20)
        assert decode(dialer.receive(20)).code == code


def test_each_side_notices_that_the_other_left_and_hears_its_last_words():
    with Listener() as listener:
        with Dialer(listener.endpoint) as dialer:
            dialer.send(b"last")
        assert listener.receive(20) == b"last"
        with pytest.raises(SimulatorError, match="simulator closed"):
            listener.receive(20)
    with Listener() as listener, Dialer(listener.endpoint) as dialer:
        dialer.send(b"first")
        listener.receive(20)
        listener.send(b"last")
        listener.close()
        assert dialer.receive(20) == b"last"
        with pytest.raises(SimulatorError, match="controller closed"):
            dialer.receive(20)


def test_a_second_simulation_is_turned_away_without_harm_to_the_first():
    with Listener("tcp://127.0.0.1:*") as listener, Dialer(listener.endpoint) as first:
        first.send(b"one")
        listener.receive(20)
        with Dialer(listener.endpoint) as second:
            second.send(b"two")
            with pytest.raises(SimulatorError, match="silent"):
                listener.receive(1)
            assert "another simulation" in decode(second.receive(20)).message
        listener.send(b"still here")
        assert first.receive(20) == b"still here"


@pytest.mark.parametrize("endpoint", ["tcp://0.0.0.0:5555", "tcp://*:5555", "tcp://[::]:5555", "ipc://@all", "x"])
def test_an_endpoint_that_others_could_reach_is_refused_without_keys(endpoint):
    with pytest.raises(InputError, match=r"needs keys|must be"):
        Listener(endpoint)


def test_an_existing_file_is_not_taken_for_a_socket(tmp_path):
    (tmp_path / "thesis").write_text("text")
    with pytest.raises(InputError, match="exists"):
        Listener(f"ipc://{tmp_path}/thesis")
    assert (tmp_path / "thesis").read_text() == "text"


def test_curve_admits_only_the_client_in_the_file(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    create_keys(ours)
    create_keys(theirs)
    assert ours.stat().st_mode & 0o777 == 0o600
    knows_our_server = {"server_public": json.loads(ours.read_text())["server_public"]}
    theirs.write_text(json.dumps(json.loads(theirs.read_text()) | knows_our_server))
    with Listener("tcp://127.0.0.1:*", str(ours)) as listener:
        with Dialer(listener.endpoint, str(theirs)) as stranger:
            stranger.send(b"stranger")
            with pytest.raises(SimulatorError, match="silent"):
                listener.receive(1)
        with Dialer(listener.endpoint, str(ours)) as friend:
            friend.send(b"friend")
            assert listener.receive(20) == b"friend"


def test_a_crash_is_reported_with_its_last_lines():
    chatty = "import os\nfor n in range(100000): print('line', n, flush=True)\nos.kill(os.getpid(), 9)"
    with pytest.raises(SimulatorError, match=r"(?s)signal 9.*line 99999") as crash, launch(python(chatty)) as channel:
        channel.receive(60)
    assert "line 5\n" not in str(crash.value)


def test_a_silent_child_is_given_up_and_ended():
    with pytest.raises(SimulatorError, match=r"silent for 0\.3 s"), launch(["sleep", "60"]) as channel:
        channel.receive(0.3)
    assert not alive(channel.child.pid)


def test_nothing_outlives_a_killed_controller():
    code = (
        "from jcc_plugin.launch import launch\n"
        "with launch(['sh', '-c', 'trap \"\" TERM; sleep 60']) as c:\n"
        "    print(c.child.pid, c.endpoint, flush=True); c.receive(60)"
    )
    with subprocess.Popen(python(code), stdout=subprocess.PIPE, text=True) as controller:
        pid, endpoint = controller.stdout.readline().split()
        folder = Path(endpoint.removeprefix("ipc://")).parent
        assert alive(pid)
        assert folder.exists()
        controller.send_signal(signal.SIGKILL)
    assert eventually(lambda: not alive(pid) and not folder.exists(), 20)
