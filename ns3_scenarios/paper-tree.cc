// The binary tree of Li et al., "Joint Data Compression and Caching": n0 is the sink, and each leaf
// makes one item.
//
//     jcc run paper-tree.cc --workload paper-tree.toml -- --levels=4

#include "ns3/core-module.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/point-to-point-helper.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    uint32_t levels = 4;
    CommandLine cmd(__FILE__);
    cmd.AddValue("levels", "Levels of the tree: 4 gives 15 nodes", levels);
    cmd.Parse(argc, argv);

    NodeContainer nodes((1U << levels) - 1);
    InternetStackHelper().Install(nodes);
    for (uint32_t i = 0; i < nodes.GetN(); ++i)
    {
        Names::Add("n" + std::to_string(i), nodes.Get(i));
    }

    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("250kbps"));
    link.SetChannelAttribute("Delay", StringValue("1ms"));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    for (uint32_t child = 1; child < nodes.GetN(); ++child)
    {
        addresses.Assign(link.Install(nodes.Get((child - 1) / 2), nodes.Get(child)));
        addresses.NewNetwork();
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
