"""The agent's node logic against the scripts that the C++ agent runs too."""

import pytest

from tests.conformance import SCRIPTS, Script
from tests.mininet_adapter.virtual import VirtualNetwork


@pytest.mark.parametrize("file", SCRIPTS, ids=lambda file: file.stem)
def test_the_agent_follows_the_script(file):
    script = Script(file)
    script.run(VirtualNetwork(script.network).ask, within=1e-6)
