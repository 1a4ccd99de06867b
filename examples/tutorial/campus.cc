// Two buildings reach a server through one gateway, over a slow uplink. This is plain ns-3.
//
//     library --+
//               +-- gateway ------ server
//     lab ------+

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    std::string uplink = "2Mbps";
    CommandLine command(__FILE__);
    command.AddValue("uplink", "The rate between the gateway and the server", uplink);
    command.Parse(argc, argv);

    for (const char* name : {"library", "lab", "gateway", "server"})
    {
        Names::Add(name, CreateObject<Node>());
    }
    InternetStackHelper().InstallAll();

    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    auto connect = [&](std::string a, std::string b, std::string rate, std::string delay) {
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", StringValue(rate));
        link.SetChannelAttribute("Delay", StringValue(delay));
        addresses.Assign(link.Install(a, b));
        addresses.NewNetwork();
    };
    connect("library", "gateway", "10Mbps", "1ms");
    connect("lab", "gateway", "10Mbps", "1ms");
    connect("gateway", "server", uplink, "20ms");
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
