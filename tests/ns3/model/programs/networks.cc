// SPDX-License-Identifier: MIT

// Small networks of every kind that JCC reads or probes; --kind picks one. Only with
// --helper does it know of JCC.

#include "ns3/aodv-helper.h"
#include "ns3/boolean.h"
#include "ns3/bridge-helper.h"
#include "ns3/command-line.h"
#include "ns3/constant-velocity-mobility-model.h"
#include "ns3/csma-helper.h"
#include "ns3/double.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-global-routing-helper.h"
#include "ns3/ipv6-address-helper.h"
#include "ns3/jcc-helper.h"
#include "ns3/lr-wpan-helper.h"
#include "ns3/mobility-helper.h"
#include "ns3/names.h"
#include "ns3/olsr-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/sixlowpan-helper.h"
#include "ns3/ssid.h"
#include "ns3/string.h"
#include "ns3/udp-socket-factory.h"
#include "ns3/uinteger.h"
#include "ns3/yans-wifi-helper.h"

#include <iostream>
#include <map>

using namespace ns3;

namespace
{

NodeContainer g_nodes;
double g_spacing = 10;
uint32_t g_width = 100;
std::string g_standard = "a";
std::string g_manager = "ConstantRate";
std::string g_routing;
bool g_walk = false;
double g_drift = 0;
bool g_ipv6 = false;
uint32_t g_sent = 0;
uint32_t g_received = 0;

NodeContainer
Pair(uint32_t a, uint32_t b)
{
    return {g_nodes.Get(a), g_nodes.Get(b)};
}

void
AddStack(const NodeContainer& nodes)
{
    InternetStackHelper internet;
    if (g_routing == "olsr")
    {
        internet.SetRoutingHelper(OlsrHelper());
    }
    else if (g_routing == "aodv")
    {
        internet.SetRoutingHelper(AodvHelper());
    }
    internet.Install(nodes);
}

void
AddSubnet(const NetDeviceContainer& devices)
{
    static Ipv4AddressHelper ipv4("10.0.0.0", "255.255.255.0");
    static Ipv6AddressHelper ipv6("2001:db8::", Ipv6Prefix(64));
    g_ipv6 ? void(ipv6.Assign(devices)) : void(ipv4.Assign(devices));
    ipv4.NewNetwork();
    ipv6.NewNetwork();
}

NetDeviceContainer
Cable(uint32_t a, uint32_t b, const char* rate, const char* delay)
{
    PointToPointHelper cable;
    cable.SetDeviceAttribute("DataRate", StringValue(rate));
    cable.SetChannelAttribute("Delay", StringValue(delay));
    cable.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("2p"));
    cable.DisableFlowControl();
    return cable.Install(Pair(a, b));
}

NetDeviceContainer
Segment(const NodeContainer& nodes, const char* rate, const char* delay)
{
    CsmaHelper csma;
    csma.SetChannelAttribute("DataRate", StringValue(rate));
    csma.SetChannelAttribute("Delay", StringValue(delay));
    csma.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("2p"));
    csma.DisableFlowControl();
    return csma.Install(nodes);
}

/// A triangle with tiny queues. Routing counts hops, so it takes the slow side from 2 to 0.
void
Triangle()
{
    AddStack(g_nodes);
    Names::Add("middle", g_nodes.Get(1));
    const NetDeviceContainer uneven = Cable(0, 1, "10Mbps", "1ms");
    uneven.Get(1)->SetAttribute("DataRate", StringValue("2MBps"));
    AddSubnet(uneven);
    AddSubnet(Cable(1, 2, "100Mbps", "2ms"));
    AddSubnet(Cable(0, 2, "1Mbps", "20ms"));
    if (!g_ipv6 && g_routing.empty())
    {
        Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    }
}

/// Node 0 has a cable to node 1, which shares a bus with all the others.
void
Bus()
{
    AddStack(g_nodes);
    AddSubnet(Cable(0, 1, "5Mbps", "2ms"));
    NodeContainer members;
    for (uint32_t i = 1; i < g_nodes.GetN(); ++i)
    {
        members.Add(g_nodes.Get(i));
    }
    AddSubnet(Segment(members, "10Mbps", "50us"));
}

/// Hosts 0 and 1 are on the switch 3, and host 2 is on the switch 4, over a slow trunk.
void
Bridges()
{
    g_nodes.Create(5 - g_nodes.GetN());
    AddStack({g_nodes.Get(0), g_nodes.Get(1), g_nodes.Get(2)});
    const NetDeviceContainer trunk = Segment(Pair(3, 4), "5Mbps", "1ms");
    NetDeviceContainer ports[] = {trunk.Get(0), trunk.Get(1)};
    NetDeviceContainer hosts;
    for (uint32_t host = 0; host < 3; ++host)
    {
        const NetDeviceContainer ends = Segment(Pair(host, 3 + host / 2), "100Mbps", "5us");
        hosts.Add(ends.Get(0));
        ports[host / 2].Add(ends.Get(1));
    }
    BridgeHelper().Install(g_nodes.Get(3), ports[0]);
    BridgeHelper().Install(g_nodes.Get(4), ports[1]);
    AddSubnet(hosts);
}

void
PlaceOnGrid()
{
    MobilityHelper mobility;
    mobility.SetPositionAllocator("ns3::GridPositionAllocator",
                                  "DeltaX",
                                  DoubleValue(g_spacing),
                                  "DeltaY",
                                  DoubleValue(g_spacing),
                                  "GridWidth",
                                  UintegerValue(g_width));
    if (g_walk)
    {
        mobility.SetMobilityModel("ns3::RandomWalk2dMobilityModel",
                                  "Bounds",
                                  StringValue("-50|50|-50|50"));
    }
    if (g_drift > 0)
    {
        mobility.SetMobilityModel("ns3::ConstantVelocityMobilityModel");
    }
    mobility.Install(g_nodes);
    if (g_drift > 0)
    {
        const Ptr<Node> last = g_nodes.Get(g_nodes.GetN() - 1);
        last->GetObject<ConstantVelocityMobilityModel>()->SetVelocity(Vector(g_drift, 0, 0));
    }
}

/// With an access point, that is node 1.
void
Wifi(bool accessPoint)
{
    const std::map<std::string, std::pair<WifiStandard, const char*>> standards{
        {"a", {WIFI_STANDARD_80211a, "OfdmRate6Mbps"}},
        {"b", {WIFI_STANDARD_80211b, "DsssRate11Mbps"}},
        {"g", {WIFI_STANDARD_80211g, "ErpOfdmRate54Mbps"}},
        {"n", {WIFI_STANDARD_80211n, "HtMcs7"}},
        {"ac", {WIFI_STANDARD_80211ac, "VhtMcs7"}},
        {"ax", {WIFI_STANDARD_80211ax, "HeMcs7"}}};
    WifiHelper wifi;
    wifi.SetStandard(standards.at(g_standard).first);
    const std::string manager = "ns3::" + g_manager + "WifiManager";
    g_manager == "ConstantRate"
        ? wifi.SetRemoteStationManager(manager,
                                       "DataMode",
                                       StringValue(standards.at(g_standard).second))
        : wifi.SetRemoteStationManager(manager);
    YansWifiPhyHelper phy;
    phy.SetChannel(YansWifiChannelHelper::Default().Create());
    NetDeviceContainer devices;
    for (uint32_t i = 0; i < g_nodes.GetN(); ++i)
    {
        WifiMacHelper mac;
        const char* role = !accessPoint ? "Adhoc" : i == 1 ? "Ap" : "Sta";
        mac.SetType(std::string("ns3::") + role + "WifiMac", "Ssid", SsidValue(Ssid("net")));
        devices.Add(wifi.Install(phy, mac, g_nodes.Get(i)));
    }
    PlaceOnGrid();
    AddStack(g_nodes);
    AddSubnet(devices);
}

/// The helper's function was renamed after ns-3.37.
template <typename Helper>
auto
JoinPan(Helper& helper, const NetDeviceContainer& devices, int)
    -> decltype(helper.CreateAssociatedPan(devices, 1))
{
    helper.CreateAssociatedPan(devices, 1);
}

template <typename Helper>
void
JoinPan(Helper& helper, const NetDeviceContainer& devices, long)
{
    helper.AssociateToPan(devices, 1);
}

void
Sensors(bool withIp)
{
    PlaceOnGrid();
    // The helper disposes of its channel when it goes.
    static auto* const radio = new LrWpanHelper;
    NetDeviceContainer devices = radio->Install(g_nodes);
    JoinPan(*radio, devices, 0);
    if (!withIp)
    {
        devices.Get(0)->SetAddress(Mac16Address("00:00")); // as a coordinator's often is
    }
    if (withIp)
    {
        g_ipv6 = true;
        AddStack(g_nodes);
        AddSubnet(SixLowPanHelper().Install(devices));
    }
}

void
SendEvery(const Time& interval, const Ptr<Socket>& socket)
{
    ++g_sent;
    socket->Send(Create<Packet>(1000));
    if (Simulator::Now() < Seconds(9))
    {
        Simulator::Schedule(interval, &SendEvery, interval, socket);
    }
}

void
CountArrival(Ptr<Socket> socket)
{
    g_received += socket->Recv() != nullptr;
}

/// The program's own traffic, from node 1 to node 0.
void
AddTraffic(const Time& interval)
{
    const InetSocketAddress to(g_nodes.Get(0)->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal(), 9);
    const auto sink = Socket::CreateSocket(g_nodes.Get(0), UdpSocketFactory::GetTypeId());
    sink->Bind(to);
    sink->SetRecvCallback(MakeCallback(&CountArrival));
    const auto source = Socket::CreateSocket(g_nodes.Get(1), UdpSocketFactory::GetTypeId());
    source->Connect(to);
    Simulator::ScheduleWithContext(1, Seconds(1), &SendEvery, interval, source);
}

void
PrintEvent(std::string source)
{
    std::cout << source << '\n';
}

void
PrintAnswer(uint32_t item, Time latency, double bits)
{
    std::cout << "Answered " << item << ' ' << latency.GetSeconds() << ' ' << bits << '\n';
}

void
AddJcc()
{
    JccHelper jcc;
    jcc.SetAttribute("StartTime", TimeValue(Seconds(2)));
    jcc.SetAttribute("UseRoutes", BooleanValue(false));
    const Ptr<JccBridge> bridge = jcc.Install();
    bridge->TraceConnect("PlanApplied", "PlanApplied", MakeCallback(&PrintEvent));
    bridge->TraceConnect("Finished", "Finished", MakeCallback(&PrintEvent));
    bridge->TraceConnectWithoutContext("Answered", MakeCallback(&PrintAnswer));
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string kind;
    uint32_t count = 3;
    Time interval;
    Time downAt;
    bool helper = false;
    CommandLine line;
    line.AddValue("kind", "triangle, bus, bridges, wifi, adhoc, 6lowpan or lr-wpan", kind);
    line.AddValue("nodes", "how many", count);
    line.AddValue("spacing", "metres between radios", g_spacing);
    line.AddValue("width", "radios in a row", g_width);
    line.AddValue("walk", "radios move at random", g_walk);
    line.AddValue("drift", "metres a second at which the last radio leaves", g_drift);
    line.AddValue("standard", "of Wi-Fi", g_standard);
    line.AddValue("manager", "of Wi-Fi's rate", g_manager);
    line.AddValue("routing", "olsr or aodv", g_routing);
    line.AddValue("ipv6", "in place of IPv4", g_ipv6);
    line.AddValue("interval", "between packets of the program's own", interval);
    line.AddValue("downAt", "when node 0's second interface goes down", downAt);
    line.AddValue("helper", "install JCC by hand, and print its traces", helper);
    line.Parse(argc, argv);

    g_nodes.Create(count);
    const std::map<std::string, void (*)()> kinds{{"triangle", Triangle},
                                                  {"bus", Bus},
                                                  {"bridges", Bridges},
                                                  {"wifi", [] { Wifi(true); }},
                                                  {"adhoc", [] { Wifi(false); }},
                                                  {"6lowpan", [] { Sensors(true); }},
                                                  {"lr-wpan", [] { Sensors(false); }}};
    kinds.at(kind)();
    if (!interval.IsZero())
    {
        AddTraffic(interval);
    }
    if (!downAt.IsZero())
    {
        Simulator::Schedule(downAt, [] { g_nodes.Get(0)->GetObject<Ipv4>()->SetDown(2); });
    }
    if (helper)
    {
        AddJcc();
    }
    Simulator::Stop(Seconds(10));
    Simulator::Run();
    std::cout << "own packets: " << g_sent << " sent, " << g_received << " received\n";
    g_nodes = NodeContainer();
    Simulator::Destroy();
    return 0;
}
