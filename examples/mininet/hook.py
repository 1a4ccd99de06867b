#!/usr/bin/env python3
"""Runs the loop from inside a script, on a network that goes on running. Start it as root, in JCC's Python."""

from pathlib import Path

from jcc_mininet import attach  # first, so that a virtual environment finds the system's Mininet

# isort: split
from campus import Campus
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.nodelib import LinuxBridge

net = Mininet(topo=Campus(), link=TCLink, switch=LinuxBridge, controller=None)
try:
    net.start()
    result = attach(net, Path(__file__).with_name("workload.toml"))
    print(f"{result.verdict}: the plan saved {result.measured_gain:.2f} s of {result.baseline.measured_latency:.2f} s")
finally:
    net.stop()
