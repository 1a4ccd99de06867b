"""What a user's own script calls. The heavy imports wait for the call, as every agent's process loads this file."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from jcc_mininet.network.declared import read_net, read_topo
from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario
from jcc_plugin.text.progress import log

if TYPE_CHECKING:
    from jcc_plugin.control.options import RunOptions
    from jcc_plugin.demand import Workload
    from jcc_plugin.verification.result import Result


def topology_of(network: Any) -> Scenario:
    """The nodes and links of a `Mininet` or a `Topo`, with the rates and delays that they were given."""
    topology, warnings = read_net(network) if hasattr(network, "nameToNode") else read_topo(network)
    for warning in warnings:
        log.warning("%s", warning)
    return topology


def attach(
    net: Any,
    workload: Workload | str | os.PathLike[str] | None = None,
    options: RunOptions | None = None,
    *,
    reducer: str | None = None,
) -> Result:
    """Run the whole loop on a started `Mininet`, and leave it running as it was.

    Parameters
    ----------
    workload
        The items and what nodes can do, or the path of such a file. Without it a sample workload runs.
    options
        What `jcc run` takes as flags.
    reducer
        A function `(data, size) -> bytes` that shrinks items, as `"module:function"` or `"file.py:function"`.

    Raises
    ------
    InputError, NoPlanError, SimulatorError
        A measurement that contradicts the prediction raises nothing: the result's verdict is "fail".
    """
    from jcc_mininet.agent.reducers import load_reducer
    from jcc_mininet.network.view import adopt
    from jcc_mininet.server import serve
    from jcc_plugin.control import hook

    if not getattr(net, "built", False):
        raise InputError("attach() takes a Mininet that is running: call net.start() first")
    load_reducer(reducer)
    return hook.attach(lambda endpoint: serve(adopt(net), reducer, endpoint), workload, options)
