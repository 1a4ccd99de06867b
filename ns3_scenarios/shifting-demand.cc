// An edge site that reaches its origin through two regional caches. The workload shifts the demand
// and cuts a link, and JCC plans again.
//
//     jcc run shifting-demand.cc --workload shifting-demand.toml
//         --periods 6 --against first --against lru

#include "ns3/core-module.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/point-to-point-helper.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    CommandLine(__FILE__).Parse(argc, argv);

    for (const char* name : {"edge", "north", "south", "origin"})
    {
        Names::Add(name, CreateObject<Node>());
    }
    InternetStackHelper().InstallAll();

    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    auto connect = [&](std::string a, std::string b, std::string rate, std::string delay) {
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", StringValue(rate));
        link.SetChannelAttribute("Delay", StringValue(delay));
        addresses.Assign(link.Install(a, b));
        addresses.NewNetwork();
    };
    connect("edge", "north", "10Mbps", "2ms");
    connect("edge", "south", "8Mbps", "3ms");
    connect("north", "origin", "2Mbps", "20ms");
    connect("south", "origin", "2Mbps", "25ms");

    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
