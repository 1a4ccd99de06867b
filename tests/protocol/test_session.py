import pytest
from msgspec.structs import replace

from jcc_plugin.protocol import messages as m
from jcc_plugin.protocol.codec import ProtocolError, decode, encode
from jcc_plugin.protocol.session import Role, Session, State

C, S = Role.CONTROLLER, Role.SIMULATOR
TOPOLOGY = m.Topology(nodes=(), links=())
WORKLOAD = m.Workload(nodes=(), items=(), period=1, cache_power=0)
PLAN = m.PlanMessage(policy="plan", items=())
PERIOD = m.Period(duration=1, drain=1, at=(), item=())
ACK = m.Ack(time=0)
MEASUREMENTS = m.Measurements(start=0, end=1, latency=(), delivered=(), hops=(), traffic=(), nodes=())
WHOLE = [
    (S, m.Hello(simulator="test", version="1")),
    (C, m.Survey(patience=1)),
    (S, TOPOLOGY),
    (C, WORKLOAD),
    (S, ACK),
    (C, PLAN),
    (S, ACK),
    (C, PERIOD),
    (S, m.Progress()),
    (S, TOPOLOGY),
    (C, PLAN),
    (S, ACK),
    (S, MEASUREMENTS),
    (C, m.Goodbye()),
    (S, m.Goodbye()),
]


def after(steps):
    sides = {role: Session(role) for role in Role}
    for role, message in WHOLE[:steps]:
        sides[role.peer].receive(sides[role].send(message))
    return sides


def test_a_whole_conversation_with_a_link_failure():
    assert [side.state for side in after(len(WHOLE)).values()] == [State.CLOSED] * 2


@pytest.mark.parametrize(
    ("steps", "role", "message"),
    [
        (0, S, TOPOLOGY),
        (1, C, PLAN),
        (2, S, ACK),
        (5, C, PERIOD),
        (5, C, WORKLOAD),
        (8, C, PLAN),
        (10, C, m.Goodbye()),
        (15, C, PLAN),
    ],
)
def test_neither_side_sends_or_accepts_a_message_out_of_order(steps, role, message):
    sides = after(steps)
    with pytest.raises(ProtocolError, match="order"):
        sides[role].send(message)
    sent = [sender for sender, _ in WHOLE[:steps]]
    frame = encode(replace(message, jcc=1, id=sent.count(role) + 1, reply_to=sent.count(role.peer)))
    state = sides[role.peer].state
    with pytest.raises(ProtocolError, match="order"):
        sides[role.peer].receive(frame)
    assert sides[role.peer].state is state


@pytest.mark.parametrize("change", [{"id": 7}, {"reply_to": 7}, {"reply_to": None}])
def test_ids_are_checked(change):
    sides = after(2)
    with pytest.raises(ProtocolError, match="order"):
        sides[C].receive(encode(replace(decode(sides[S].send(TOPOLOGY)), **change)))


@pytest.mark.parametrize("steps", range(len(WHOLE)))
@pytest.mark.parametrize("role", Role)
def test_an_error_may_come_at_any_point(steps, role):
    sides = after(steps)
    sides[role.peer].receive(sides[role].send(m.Error(code="failed", message="no")))
    assert sides[role.peer].state is State.CLOSED
