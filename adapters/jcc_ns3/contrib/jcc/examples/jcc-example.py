"""A chain of point-to-point links that connects to JCC by itself.

Start `jcc serve`, then run this with the JCC_ENDPOINT that it prints.
"""

from ns import ns

from jcc_ns3 import JccHelper

nodes = ns.NodeContainer(4)
ns.InternetStackHelper().Install(nodes)
link = ns.PointToPointHelper()
link.SetDeviceAttribute("DataRate", ns.StringValue("2Mbps"))
link.SetChannelAttribute("Delay", ns.StringValue("3ms"))
addresses = ns.Ipv4AddressHelper(ns.Ipv4Address("10.0.0.0"), ns.Ipv4Mask("255.255.255.252"))
for i in range(nodes.GetN() - 1):
    addresses.Assign(link.Install(nodes.Get(i), nodes.Get(i + 1)))
    addresses.NewNetwork()

jcc = JccHelper()
jcc.Install()

ns.Simulator.Run()
ns.Simulator.Destroy()
