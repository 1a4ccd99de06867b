import math

import pytest

from jcc_plugin.caching import order, timed


@pytest.fixture(scope="session")
def compiled():
    """From here on, both replays run compiled."""
    for replay in (order, timed):
        replay._KERNEL.for_work(math.inf)
