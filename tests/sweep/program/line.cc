// A line of nodes, whose links have the rate that the command line gives.
#include "line.h"

#include "ns3/core-module.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/point-to-point-helper.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    std::string rate = "1Mbps";
    CommandLine line;
    line.AddValue("rate", "The rate of every link", rate);
    line.Parse(argc, argv);

    NodeContainer nodes(NODES);
    InternetStackHelper().Install(nodes);
    PointToPointHelper cable;
    cable.SetDeviceAttribute("DataRate", StringValue(rate));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    for (int i = 1; i < NODES; ++i)
    {
        addresses.Assign(cable.Install(nodes.Get(i - 1), nodes.Get(i)));
        addresses.NewNetwork();
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    Simulator::Run();
    Simulator::Destroy();
}
