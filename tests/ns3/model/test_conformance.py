"""The C++ agent against the scripts that Mininet's agent runs too."""

from contextlib import contextmanager

import pytest

from jcc_ns3.adapter import Ns3Adapter
from jcc_plugin.adapter import Target
from jcc_plugin.protocol import messages as wire
from jcc_plugin.protocol.conversation import Conversation
from jcc_plugin.protocol.session import Role
from tests.conformance import SCRIPTS, Script

pytestmark = pytest.mark.ns3


@contextmanager
def simulation(script):
    with Ns3Adapter().launch(Target(scenario=script.network)) as channel:
        conversation = Conversation(channel, Role.CONTROLLER)

        def ask(message):
            conversation.send(message)
            while isinstance(answer := conversation.receive(60), wire.Progress):
                pass
            return answer

        assert script.needs <= set(conversation.receive(60).features)
        yield ask
        ask(wire.Goodbye())


@pytest.mark.parametrize("file", SCRIPTS, ids=lambda file: file.stem)
def test_the_agent_follows_the_script(file):
    script = Script(file)
    with simulation(script) as ask:
        script.run(ask, within=0.01)
