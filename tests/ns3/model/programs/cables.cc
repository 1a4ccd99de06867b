// SPDX-License-Identifier: MIT

// Nodes 0 and 2 on cables that lose packets, are busy, or pass a hub of the program's own making.

#include "ns3/bulk-send-helper.h"
#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/csma-helper.h"
#include "ns3/error-model.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/pointer.h"
#include "ns3/simple-net-device-helper.h"
#include "ns3/string.h"
#include "ns3/uinteger.h"

using namespace ns3;

namespace
{

/// Of the kind that users write, and that no attribute describes.
class EveryThird : public ErrorModel
{
    bool DoCorrupt(Ptr<Packet>) override
    {
        return ++m_count % 3 == 0;
    }

    void DoReset() override
    {
    }

    uint32_t m_count{0};
};

Ptr<ErrorModel>
MakeErrors(const std::string& description)
{
    if (description == "own")
    {
        return CreateObject<EveryThird>();
    }
    ObjectFactory factory;
    std::istringstream(description) >> factory;
    const auto model = factory.Create<ErrorModel>();
    if (const auto list = DynamicCast<ReceiveListErrorModel>(model))
    {
        list->SetList({3, 4});
    }
    return model;
}

bool
Repeat(Ptr<NetDevice> in,
       Ptr<const Packet> frame,
       uint16_t type,
       const Address& from,
       const Address& to,
       NetDevice::PacketType)
{
    return in->GetNode()->GetDevice(1 - in->GetIfIndex())->SendFrom(frame->Copy(), from, to, type);
}

NetDeviceContainer
Connect(const std::string& kind, const NodeContainer& ends)
{
    if (kind == "simple")
    {
        SimpleNetDeviceHelper simple;
        simple.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
        simple.SetChannelAttribute("Delay", StringValue("1ms"));
        return simple.Install(ends);
    }
    if (kind == "p2p")
    {
        PointToPointHelper cable;
        cable.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
        cable.SetChannelAttribute("Delay", StringValue("1ms"));
        return cable.Install(ends);
    }
    CsmaHelper lan;
    lan.SetChannelAttribute("DataRate", StringValue("100Mbps"));
    lan.SetChannelAttribute("Delay", StringValue("5us"));
    return lan.Install(ends);
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string kind = "p2p";
    std::string errors;
    bool tcp = false;
    Time tcpStop;
    CommandLine line;
    line.AddValue("kind", "p2p, csma, simple or hub", kind);
    line.AddValue("errors", "the error model for what node 2 receives, or `own`", errors);
    line.AddValue("tcp", "node 2 sends to node 0 from a large buffer", tcp);
    line.AddValue("tcpStop", "when that application stops", tcpStop);
    line.Parse(argc, argv);
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(2000000));

    const NodeContainer nodes(3);
    const NetDeviceContainer near = Connect(kind, {nodes.Get(0), nodes.Get(1)});
    const NetDeviceContainer far = Connect(kind, {nodes.Get(1), nodes.Get(2)});
    if (!errors.empty())
    {
        far.Get(1)->SetAttribute("ReceiveErrorModel", PointerValue(MakeErrors(errors)));
    }
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    if (kind == "hub")
    {
        near.Get(1)->SetPromiscReceiveCallback(MakeCallback(&Repeat));
        far.Get(0)->SetPromiscReceiveCallback(MakeCallback(&Repeat));
        InternetStackHelper().Install(NodeContainer(nodes.Get(0), nodes.Get(2)));
        addresses.Assign(NetDeviceContainer(near.Get(0), far.Get(1)));
    }
    else
    {
        InternetStackHelper().Install(nodes);
        addresses.Assign(near);
        addresses.NewNetwork();
        addresses.Assign(far);
        Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    }
    if (tcp)
    {
        const InetSocketAddress sink(Ipv4Address("10.0.0.1"), 7000);
        PacketSinkHelper("ns3::TcpSocketFactory", sink).Install(nodes.Get(0));
        BulkSendHelper("ns3::TcpSocketFactory", sink).Install(nodes.Get(2)).Stop(tcpStop);
    }
    Simulator::Stop(Seconds(20));
    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
