"""A content delivery network on Abilene, the Internet2 backbone, as the Internet Topology Zoo records it.

jcc run cdn-backbone.py --workload cdn-backbone.toml -- --rate 100Mbps
"""

import argparse

from ns import ns

KILOMETRES = {
    ("New York", "Chicago"): 1146,
    ("New York", "Washington"): 329,
    ("Chicago", "Indianapolis"): 263,
    ("Washington", "Atlanta"): 872,
    ("Seattle", "Sunnyvale"): 1139,
    ("Seattle", "Denver"): 1642,
    ("Sunnyvale", "Los Angeles"): 503,
    ("Sunnyvale", "Denver"): 1504,
    ("Los Angeles", "Houston"): 2207,
    ("Denver", "Kansas City"): 892,
    ("Kansas City", "Houston"): 1042,
    ("Kansas City", "Indianapolis"): 731,
    ("Houston", "Atlanta"): 1128,
    ("Atlanta", "Indianapolis"): 688,
}
MICROSECONDS_PER_KILOMETRE = 5  # light in fibre

parser = argparse.ArgumentParser()
parser.add_argument("--rate", default="100Mbps", help="the CDN's share of each link")
rate = parser.parse_args().rate

cities = sorted({city for ends in KILOMETRES for city in ends})
nodes = ns.NodeContainer(len(cities))
for number, city in enumerate(cities):
    ns.Names.Add(city, nodes.Get(number))
ns.InternetStackHelper().Install(nodes)

link = ns.PointToPointHelper()
link.SetDeviceAttribute("DataRate", ns.StringValue(rate))
addresses = ns.Ipv4AddressHelper(ns.Ipv4Address("10.0.0.0"), ns.Ipv4Mask("255.255.255.252"))
for (a, b), length in KILOMETRES.items():
    link.SetChannelAttribute("Delay", ns.StringValue(f"{length * MICROSECONDS_PER_KILOMETRE}us"))
    addresses.Assign(link.Install(nodes.Get(cities.index(a)), nodes.Get(cities.index(b))))
    addresses.NewNetwork()
ns.Ipv4GlobalRoutingHelper.PopulateRoutingTables()

ns.Simulator.Run()
ns.Simulator.Destroy()
