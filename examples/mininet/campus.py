#!/usr/bin/env python3
"""An ordinary Mininet script that knows nothing of JCC: two sensors and an office, on either side of a slow uplink."""

from mininet.cli import CLI
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.topo import Topo


class Campus(Topo):
    def build(self, uplink=5):
        field, building = self.addSwitch("s1"), self.addSwitch("s2")
        self.addLink(field, building, bw=uplink)
        self.addLink(self.addHost("sensor1"), field, bw=10)
        self.addLink(self.addHost("sensor2"), field, bw=10)
        self.addLink(self.addHost("office"), building, bw=20)


topos = {"campus": Campus}

if __name__ == "__main__":
    net = Mininet(topo=Campus(), link=TCLink)
    net.start()
    CLI(net)
    net.stop()
