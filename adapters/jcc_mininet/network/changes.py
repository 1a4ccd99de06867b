"""The events that change a link during a period. All are taken back when the run ends."""

from __future__ import annotations

from jcc_mininet.network.qdisc import can_set_rate, read_qdisc, set_delay, set_rate
from jcc_mininet.network.view import Direction, Network, quietly
from jcc_mininet.system.kernel import tool
from jcc_plugin.model import Event


def obstacle(network: Network, event: Event) -> str | None:
    """Why this event cannot be carried out."""
    if event.link is None:
        return None if event.node in network.nodes else f"an event names the unknown node {event.node}"
    name = f"link {event.link[0]} - {event.link[1]}"
    if event.link not in network.ports:
        return f"an event names {name}, which the network does not have"
    for ends in (event.link, event.link[::-1]):
        qdisc = read_qdisc(network.ports[ends])
        if event.rate is not None and not can_set_rate(qdisc):
            return f"an event cannot change the rate of {name}: it has a qdisc, and that is not HTB"
        if event.delay is not None and not (qdisc.netem or _is_carried(network, ends)):
            return f"an event cannot change the delay of {name}: it has no netem"
    return None


def change_link(network: Network, event: Event) -> None:
    assert event.link
    for ends in (event.link, event.link[::-1]):
        port = network.ports[ends]
        if event.rate is not None:
            network.undo.callback(quietly, set_rate(port, event.rate))
        if event.delay is not None and network.delay_line and _is_carried(network, ends):
            network.delay_line.set(ends, event.delay, port.declared.loss)
        elif event.delay is not None:
            network.undo.callback(quietly, set_delay(port, event.delay))
        if event.down is not None:
            switch = (port.pid, "ip", "link", "set", "dev", port.device)
            was_up = ",UP" in tool(port.pid, "ip", "-brief", "link", "show", "dev", port.device)
            # Linux drops an interface's routes with it, and does not bring them back.
            routes = tool(port.pid, "ip", "route", "show", "dev", port.device).splitlines()
            for route in routes:
                network.undo.callback(quietly, tool, port.pid, "ip", "route", "add", *route.split(), "dev", port.device)
            network.undo.callback(quietly, tool, *switch, "up" if was_up else "down")
            tool(*switch, "down" if event.down else "up")


def _is_carried(network: Network, ends: Direction) -> bool:
    return network.delay_line is not None and ends in network.delay_line.taps
