// A wireless sensor network: IEEE 802.15.4 radios with 6LoWPAN. The sensors are out of the
// gateway's range, so their readings go through two relays. There is no routing protocol, so JCC
// takes the fastest paths.
//
//     jcc run sensor-network.cc --workload sensor-network.toml

#include "ns3/core-module.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv6-address-helper.h"
#include "ns3/lr-wpan-helper.h"
#include "ns3/mobility-helper.h"
#include "ns3/sixlowpan-helper.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    CommandLine(__FILE__).Parse(argc, argv);

    // In metres. These radios reach about 100.
    const std::vector<std::pair<std::string, Vector>> places = {
        {"gateway", {0, 0, 0}},
        {"west", {-75, 0, 0}},
        {"east", {75, 0, 0}},
        {"s1", {-140, 35, 0}},
        {"s2", {-140, -35, 0}},
        {"s3", {140, 35, 0}},
        {"s4", {140, -35, 0}},
    };
    NodeContainer nodes(places.size());
    auto positions = CreateObject<ListPositionAllocator>();
    for (uint32_t i = 0; i < nodes.GetN(); ++i)
    {
        Names::Add(places[i].first, nodes.Get(i));
        positions->Add(places[i].second);
    }
    MobilityHelper mobility;
    mobility.SetPositionAllocator(positions);
    mobility.Install(nodes);

    LrWpanHelper radio;
    radio.SetPropagationDelayModel("ns3::ConstantSpeedPropagationDelayModel");
    radio.AddPropagationLossModel("ns3::LogDistancePropagationLossModel");
    NetDeviceContainer radios = radio.Install(nodes);
    radio.CreateAssociatedPan(radios, 1);

    InternetStackHelper internet;
    internet.SetIpv4StackInstall(false);
    internet.Install(nodes);
    Ipv6AddressHelper addresses("2001:db8::", Ipv6Prefix(64));
    addresses.Assign(SixLowPanHelper().Install(radios));

    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
