"""A content delivery network on Abilene, the Internet2 backbone, as the Internet Topology Zoo records it.

Every city has a cache, and three access networks of users behind it. The origin stands in Sunnyvale.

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
USERS_PER_CITY = 3

parser = argparse.ArgumentParser()
parser.add_argument("--rate", default="100Mbps", help="the CDN's share of each backbone link")
rate = parser.parse_args().rate

cities = sorted({city for ends in KILOMETRES for city in ends})
links = [(a, b, rate, length * MICROSECONDS_PER_KILOMETRE) for (a, b), length in KILOMETRES.items()]
links.append(("origin", "Sunnyvale", rate, 1000))
links += [(city, f"user{n} {city}", "50Mbps", 1000 * n) for city in cities for n in range(1, USERS_PER_CITY + 1)]

names = list(dict.fromkeys(name for link in links for name in link[:2]))
nodes = ns.NodeContainer(len(names))
for number, name in enumerate(names):
    ns.Names.Add(name, nodes.Get(number))
ns.InternetStackHelper().Install(nodes)

cable = ns.PointToPointHelper()
addresses = ns.Ipv4AddressHelper(ns.Ipv4Address("10.0.0.0"), ns.Ipv4Mask("255.255.255.252"))
for a, b, speed, microseconds in links:
    cable.SetDeviceAttribute("DataRate", ns.StringValue(speed))
    cable.SetChannelAttribute("Delay", ns.StringValue(f"{microseconds}us"))
    addresses.Assign(cable.Install(nodes.Get(names.index(a)), nodes.Get(names.index(b))))
    addresses.NewNetwork()
ns.Ipv4GlobalRoutingHelper.PopulateRoutingTables()

ns.Simulator.Run()
ns.Simulator.Destroy()
