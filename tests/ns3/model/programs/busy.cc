// SPDX-License-Identifier: MIT

// A binary tree of nodes n0, n1, ..., with traffic of the program's own from its last leaf to n0.

#include "ns3/bulk-send-helper.h"
#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/csma-helper.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/names.h"
#include "ns3/on-off-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/string.h"
#include "ns3/uinteger.h"

using namespace ns3;

namespace
{

constexpr uint64_t RATE = 2000000;

template <typename Helper>
NetDeviceContainer
Connect(Helper helper, const NodeContainer& ends, const char* delay)
{
    helper.SetChannelAttribute("Delay", StringValue(delay));
    return helper.Install(ends);
}

} // namespace

int
main(int argc, char* argv[])
{
    uint32_t count = 15;
    bool csma = false;
    double udp = 0;
    bool bursts = false;
    bool tcp = false;
    bool narrow = false;
    Time start;
    Time abortAt;
    CommandLine line;
    line.AddValue("nodes", "how many", count);
    line.AddValue("csma", "each parent shares a channel with its children", csma);
    line.AddValue("udp", "the share of a link that a UDP flow takes", udp);
    line.AddValue("bursts", "that flow is on for half of the time, at random", bursts);
    line.AddValue("tcp", "a bulk TCP flow", tcp);
    line.AddValue("narrow", "all cables but those of n0 are five times as fast", narrow);
    line.AddValue("start", "when the flows start", start);
    line.AddValue("abortAt", "when the program gives up", abortAt);
    line.Parse(argc, argv);
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
    Config::SetDefault("ns3::CsmaChannel::DataRate", DataRateValue(DataRate(RATE)));

    const NodeContainer nodes(count);
    InternetStackHelper().Install(nodes);
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    for (uint32_t i = 0; i < count; ++i)
    {
        Names::Add("n" + std::to_string(i), nodes.Get(i));
        if (i == 0 || (csma && i % 2 == 0))
        {
            continue;
        }
        NodeContainer ends(nodes.Get((i - 1) / 2), nodes.Get(i));
        if (csma && i + 1 < count)
        {
            ends.Add(nodes.Get(i + 1));
        }
        PointToPointHelper cable;
        cable.SetDeviceAttribute("DataRate",
                                 DataRateValue(DataRate(RATE * (narrow && i > 2 ? 5 : 1))));
        addresses.Assign(csma ? Connect(CsmaHelper(), ends, "5us") : Connect(cable, ends, "2ms"));
        addresses.NewNetwork();
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    const InetSocketAddress root(Ipv4Address("10.0.0.1"), 7000);
    ApplicationContainer flows;
    if (udp > 0)
    {
        constexpr uint32_t PAYLOAD = 1000;
        constexpr uint32_t HEADERS = 30;
        PacketSinkHelper("ns3::UdpSocketFactory", root).Install(nodes.Get(0));
        OnOffHelper flow("ns3::UdpSocketFactory", root);
        const double share = udp * (bursts ? 2 : 1) * PAYLOAD / (PAYLOAD + HEADERS);
        flow.SetConstantRate(DataRate(static_cast<uint64_t>(share * RATE)), PAYLOAD);
        if (bursts)
        {
            flow.SetAttribute("OnTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.1]"));
            flow.SetAttribute("OffTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.1]"));
        }
        flows.Add(flow.Install(nodes.Get(count - 1)));
    }
    if (tcp)
    {
        PacketSinkHelper("ns3::TcpSocketFactory", root).Install(nodes.Get(0));
        flows.Add(BulkSendHelper("ns3::TcpSocketFactory", root).Install(nodes.Get(count - 1)));
    }
    flows.Start(start);
    if (!abortAt.IsZero())
    {
        Simulator::Schedule(abortAt, [] { std::_Exit(3); });
    }
    Simulator::Stop(Seconds(0.1));
    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
