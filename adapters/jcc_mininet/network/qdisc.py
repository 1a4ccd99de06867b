"""Reading what tc has on a port, and setting a rate or a delay there."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from jcc_mininet.network.declared import tc_seconds
from jcc_mininet.network.view import Port
from jcc_mininet.system.kernel import tool

_SCALES = {"": 0, "K": 1, "M": 2, "G": 3, "T": 4}
# A bucket must be deep enough to make up for a late timer. Any deeper, and small items would beat the rate.
_BUCKET_SECONDS = 200e-6
_SMALLEST_BUCKET = 32  # bytes
_QUEUE_PACKETS = 100_000


@dataclass(frozen=True, slots=True)
class Qdisc:
    """The tightest shaper on a port, and its netem."""

    shaper: str | None = None  # "htb", "tbf", "hfsc" or "netem"
    handle: str = ""
    rate: float | None = None
    burst: float = 0.0  # bytes
    netem: str | None = None  # where it hangs, in tc's words
    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    bare: bool = True  # nothing but the kernel's default is there


def _number(line: str, name: str, unit: str, base: int) -> float:
    found = re.findall(rf"\b{name} ([\d.]+)([KMGT]?){unit}", line)
    return float(found[-1][0]) * float(base ** _SCALES[found[-1][1]]) if found else 0.0


def parse_qdisc(text: str) -> Qdisc:
    """Read the output of `tc qdisc show` and `tc class show` for one device."""
    result = Qdisc()
    defaults = re.findall(r"^qdisc (?:htb|hfsc) (\w+:) .*\bdefault (?:0x)?(\w+)", text, re.MULTILINE)
    default_classes = {major + minor for major, minor in defaults}
    for line in text.splitlines():
        if not (parts := re.match(r"(qdisc|class) (\w+) (\S+) (root|parent \S+)?", line)):
            continue
        what, kind, handle, parent = parts.groups()
        rate, burst = _number(line, "rate", "bit", 1000), _number(line, "burst", "b", 1024)
        if what == "class" and handle not in default_classes:
            continue
        if what == "qdisc" and handle != "0:":
            result = replace(result, bare=False)
        if kind == "htb" and what == "class":
            ceiling, peak = _number(line, "ceil", "bit", 1000), _number(line, "cburst", "b", 1024)
            # A class borrows from its parent up to its ceiling. At the ceiling, the smaller bucket empties first.
            if parent != "root":
                rate, burst = ceiling, peak
            elif ceiling <= rate:
                rate, burst = ceiling, min(burst, peak)
        elif kind == "hfsc":
            rate = _number(line, "m2", "bit", 1000)
        elif kind == "netem":
            times = re.search(r"\bdelay (\S+)(?:\s+([\d.]+[mun]?s))?", line)
            delay, jitter = (tc_seconds(part or "0") or 0.0 for part in (times.groups() if times else ("", "")))
            loss = _number(line, "loss", "%", 1) / 100
            netem = f"{parent} handle {handle}"
            result = replace(result, netem=netem, delay=result.delay + delay, jitter=jitter, loss=loss)
        if rate and (result.rate is None or rate < result.rate):
            result = replace(result, shaper=kind, handle=handle, rate=rate, burst=burst)
    return result


def _tc(port: Port, *commands: str) -> str:
    return tool(port.pid, "tc", "-batch", "-", script="".join(f"{c.format(port.device)}\n" for c in commands))


def read_qdisc(port: Port) -> Qdisc:
    return parse_qdisc(_tc(port, "qdisc show dev {}", "class show dev {}"))


def read_backlog(port: Port) -> float:
    """The bytes that a port's qdiscs hold now. The root's count includes its children's."""
    lines = tool(port.pid, "tc", "-s", "qdisc", "show", "dev", port.device).splitlines()
    return max((_number(line, "backlog", "b", 1024) for line in lines), default=0.0)


def _htb_class(handle: str, rate: float, burst: float) -> str:
    bucket = f"burst {burst:.0f} cburst {burst:.0f}"
    return f"class replace dev {{}} classid {handle} htb rate {max(rate, 8):.0f}bit {bucket} quantum 60000"


def _bucket(rate: float) -> float:
    return max(rate * _BUCKET_SECONDS / 8, _SMALLEST_BUCKET)


def _netem(delay: float, loss: float) -> str:
    return f"netem limit {_QUEUE_PACKETS} delay {delay * 1e6:.0f}us" + (f" loss {100 * loss:.6f}%" if loss else "")


def shape(port: Port, rate: float, netem: tuple[float, float] | None = None) -> None:
    """Give a bare port a rate, and by netem a delay and a loss."""
    leaf = _netem(*netem) if netem else f"pfifo limit {_QUEUE_PACKETS}"
    root = "qdisc add dev {} root handle 5: htb default 1"
    _tc(port, root, _htb_class("5:1", rate, _bucket(rate)), f"qdisc add dev {{}} parent 5:1 handle 10: {leaf}")


def can_set_rate(qdisc: Qdisc) -> bool:
    return qdisc.bare or qdisc.shaper == "htb"


def set_rate(port: Port, rate: float) -> Callable[[], object]:
    """Change a port's rate, and give the call that changes it back."""
    old = read_qdisc(port)
    if old.rate is None:
        shape(port, rate)
        return partial(_tc, port, "qdisc del dev {} root")
    line = next(line for line in _tc(port, "class show dev {}").splitlines() if f" {old.handle} " in line)
    settings = " ".join(re.findall(r"\b(?:prio|rate|ceil|burst|cburst) \S+", line))
    _tc(port, _htb_class(old.handle, rate, max(old.burst, _bucket(rate))))
    return partial(_tc, port, f"class change dev {{}} classid {old.handle} htb {settings}")


def set_delay(port: Port, delay: float) -> Callable[[], object]:
    """Change the delay of a port's netem and nothing else, and give the call that changes it back."""
    shown = _tc(port, "qdisc show dev {}")
    # A change resets whatever it does not name, such as the jitter and the queue's limit.
    old = re.findall(r"^qdisc netem .*?(limit .*?)(?: seed \d+)?\s*$", shown, re.MULTILINE)[-1]
    wanted = f"delay {delay * 1e6:.0f}us"
    new = re.sub(r"\bdelay \S+", wanted, old) if "delay " in old else f"{wanted} {old}"
    change = f"qdisc change dev {{}} {parse_qdisc(shown).netem} netem"
    _tc(port, f"{change} {new}")
    return partial(_tc, port, f"{change} {old}")
