#include "chain.h"

#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/string.h"
#include "ns3/udp-socket-factory.h"

using namespace ns3;

static void
SendForEver(Ptr<Socket> socket)
{
    socket->Send(Create<Packet>(20));
    Simulator::Schedule(Seconds(1), &SendForEver, socket);
}

static void
Count(int* received, Ptr<Socket> socket)
{
    *received += socket->Recv() ? 1 : 0;
}

NodeContainer
BuildChain(const std::string& rate, bool pcap, int* received)
{
    NodeContainer nodes(3);
    InternetStackHelper().Install(nodes);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue(rate));
    link.SetChannelAttribute("Delay", StringValue("2ms"));
    Ipv4AddressHelper addresses("10.1.1.0", "255.255.255.0");
    addresses.Assign(link.Install(nodes.Get(0), nodes.Get(1)));
    addresses.NewNetwork();
    const auto far = addresses.Assign(link.Install(nodes.Get(1), nodes.Get(2))).GetAddress(1);
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    if (pcap)
    {
        link.EnablePcapAll("chain");
        link.EnableAsciiAll("chain");
    }

    auto sink = Socket::CreateSocket(nodes.Get(2), UdpSocketFactory::GetTypeId());
    sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), 9));
    sink->SetRecvCallback(MakeBoundCallback(&Count, received));
    auto source = Socket::CreateSocket(nodes.Get(0), UdpSocketFactory::GetTypeId());
    source->Connect(InetSocketAddress(far, 9));
    Simulator::Schedule(Seconds(0.25), &SendForEver, source);
    return nodes;
}
