// SPDX-License-Identifier: MIT

#include "jcc-network.h"

#include "ns3/bridge-net-device.h"
#include "ns3/ipv4-interface-address.h"
#include "ns3/jcc-codec.h"
#include "ns3/names.h"
#include "ns3/node-list.h"
#include "ns3/node.h"
#include "ns3/vector.h"

#include <algorithm>
#include <cmath>

namespace ns3::jcc
{

namespace
{

/// For each device that serves a bridge or a 6LoWPAN device, that one.
std::map<Ptr<NetDevice>, Ptr<NetDevice>>
DevicesAbove(const Ptr<Node>& node)
{
    std::map<Ptr<NetDevice>, Ptr<NetDevice>> above;
    for (uint32_t i = 0; i < node->GetNDevices(); ++i)
    {
        const Ptr<NetDevice> device = node->GetDevice(i);
        if (const auto bridge = DynamicCast<BridgeNetDevice>(device))
        {
            for (uint32_t j = 0; j < bridge->GetNBridgePorts(); ++j)
            {
                above[bridge->GetBridgePort(j)] = device;
            }
        }
        else if (IsA(device, "ns3::SixLowPanNetDevice"))
        {
            for (uint32_t j = 0; j < node->GetNDevices(); ++j)
            {
                const Ptr<NetDevice> below = node->GetDevice(j);
                if (Port::ChannelOf(below) == device->GetChannel() &&
                    below->GetAddress() == device->GetAddress())
                {
                    above[below] = device;
                }
            }
        }
    }
    return above;
}

bool
IsPlainBridge(const std::vector<Port*>& ports)
{
    return !ports.empty() && std::all_of(ports.begin(), ports.end(), [&](const Port* port) {
        return port->bridged && port->upper == ports[0]->upper && port->IsWired() &&
               !port->Speaks(Encapsulation::IPV4) && !port->Speaks(Encapsulation::IPV6);
    });
}

bool
MayBeHub(const Network::Site& site)
{
    return site.ports.size() > 1 &&
           std::all_of(site.ports.begin(), site.ports.end(), [](const Port* port) {
               return port->IsWired() && port->GetIpv4Address().Get() == 0 && !port->ipv6;
           });
}

bool
ShareSubnet(const Port& a, const Port& b)
{
    if (a.Speaks(Encapsulation::IPV4) && b.Speaks(Encapsulation::IPV4))
    {
        return a.ipv4->GetAddress(0).GetMask().IsMatch(a.GetIpv4Address(), b.GetIpv4Address());
    }
    for (uint32_t i = 0; a.ipv6 && b.ipv6 && i < b.ipv6->GetNAddresses(); ++i)
    {
        const Ipv6Address address = b.ipv6->GetAddress(i).GetAddress();
        for (uint32_t j = 0; !address.IsLinkLocal() && j < a.ipv6->GetNAddresses(); ++j)
        {
            if (a.ipv6->GetAddress(j).IsInSameSubnet(address))
            {
                return true;
            }
        }
    }
    return false;
}

Wire
WireWithLoss(const Link& link, int direction)
{
    Wire wire = link.GetWire(direction);
    const Loss loss = link.GetLoss(direction);
    wire.loss = loss.packet;
    wire.byteLoss = loss.byte;
    return wire;
}

/// Lower is better: a link that is up, then one that is read, then one that is quick.
std::tuple<bool, bool, double>
Rank(const Link& link)
{
    constexpr double FRAME_BITS = 12000;
    double seconds = 0;
    for (int direction : {0, 1})
    {
        const Wire wire = link.GetWire(direction);
        seconds += wire.delay + FRAME_BITS / wire.rate;
    }
    return {!link.IsUp(), !link.ends[0]->IsWired(), seconds};
}

std::string
MediumName(const Medium& medium)
{
    const std::string name = Names::FindName(medium.channel);
    return "channel " + std::to_string(medium.channel->GetId()) +
           (name.empty() ? "" : " (" + name + ")");
}

} // namespace

void
Network::Scan()
{
    NameNodes();
    for (uint32_t node = 0; node < sites.size(); ++node)
    {
        ScanNode(node);
    }
    for (Link& link : links)
    {
        link.encapsulation = CommonEncapsulation(*link.ends[0], *link.ends[1]);
    }
    FindHubs();
    AgreeAcrossBridges();
}

void
Network::NameNodes()
{
    const uint32_t known = sites.size();
    sites.resize(NodeList::GetNNodes());
    const auto claim = [this](uint32_t node, const std::string& name) {
        if (sites[node].name.empty() && !name.empty() && m_named.emplace(name, node).second)
        {
            sites[node].name = name;
        }
    };
    for (uint32_t node = known; node < sites.size(); ++node)
    {
        const std::string name = Names::FindName(NodeList::GetNode(node));
        claim(node, IsUtf8(name) ? name : "");
    }
    for (uint32_t node = known; node < sites.size(); ++node)
    {
        for (std::string name = std::to_string(node); sites[node].name.empty();
             name.insert(0, 1, '#'))
        {
            claim(node, name);
        }
        const std::string given = Names::FindName(NodeList::GetNode(node));
        if (sites[node].name != (given.empty() ? std::to_string(node) : given))
        {
            Note("node " + std::to_string(node) + " goes by \"" + sites[node].name +
                 "\", as its own name is taken or is not UTF-8");
        }
    }
}

void
Network::ScanNode(uint32_t id)
{
    const Ptr<Node> node = NodeList::GetNode(id);
    const auto above = DevicesAbove(node);
    for (uint32_t i = 0; i < node->GetNDevices(); ++i)
    {
        const Ptr<NetDevice> device = node->GetDevice(i);
        const bool isNew = m_portOf.count(PeekPointer(device)) == 0;
        Port* port = PortOf(device);
        if (!port)
        {
            continue;
        }
        const auto upper = above.find(device);
        port->Refresh(upper == above.end() ? device : upper->second);
        for (std::size_t j = 0; isNew && port->IsWired() && j < port->medium.ports.size(); ++j)
        {
            if (Port* other = port->medium.ports[j]; other->node != id)
            {
                Join(*other, *port);
            }
        }
    }
    sites[id].forwardOnly = IsPlainBridge(sites[id].ports);
}

Port*
Network::PortOf(const Ptr<NetDevice>& device)
{
    if (const auto known = m_portOf.find(PeekPointer(device)); known != m_portOf.end())
    {
        return known->second;
    }
    const Ptr<Channel> channel = Port::ChannelOf(device);
    if (!channel)
    {
        const auto isA = [&device](const char* type) { return IsA(device, type); };
        const auto servesOthers = {"ns3::LoopbackNetDevice",
                                   "ns3::SixLowPanNetDevice",
                                   "ns3::WifiNetDevice"};
        if (!device->IsBridge() && std::none_of(servesOthers.begin(), servesOthers.end(), isA))
        {
            Note("devices of the type " + device->GetInstanceTypeId().GetName() +
                 " that have no channel give no links");
        }
        return nullptr;
    }
    Medium*& medium = m_mediumOf[PeekPointer(channel)];
    if (!medium)
    {
        medium = &media.emplace_back();
        medium->channel = channel;
    }
    Port* port = &ports.emplace_back(ports.size(), device, *medium);
    medium->ports.push_back(port);
    sites[port->node].ports.push_back(port);
    return m_portOf[PeekPointer(device)] = port;
}

Link&
Network::Join(Port& a, Port& b)
{
    Link*& link = m_joined[std::minmax(a.id, b.id)];
    if (!link)
    {
        link = &links.emplace_back();
        link->ends = a.node < b.node ? std::array{&a, &b} : std::array{&b, &a};
        link->encapsulation = CommonEncapsulation(a, b);
        for (int direction : {0, 1})
        {
            sites[link->ends[direction]->node].arcs.push_back({link, direction});
        }
    }
    return *link;
}

void
Network::FindHubs()
{
    std::vector<bool> seen(sites.size());
    for (uint32_t first = 0; first < sites.size(); ++first)
    {
        if (seen[first] || sites[first].forwardOnly || !MayBeHub(sites[first]))
        {
            continue;
        }
        seen[first] = true;
        std::vector<uint32_t> group{first};
        std::vector<const Port*> hosts;
        bool joinsSubnet = false;
        for (std::size_t i = 0; i < group.size(); ++i)
        {
            for (const Arc& arc : sites[group[i]].arcs)
            {
                const Port& far = arc.To();
                if (!MayBeHub(sites[far.node]))
                {
                    // Hosts of one subnet on different cables count on what lies between them.
                    const auto needsHub = [&far](const Port* host) {
                        return &host->medium != &far.medium && ShareSubnet(*host, far);
                    };
                    joinsSubnet = joinsSubnet || std::any_of(hosts.begin(), hosts.end(), needsHub);
                    hosts.push_back(&far);
                }
                else if (!seen[far.node])
                {
                    seen[far.node] = true;
                    group.push_back(far.node);
                }
            }
        }
        if (joinsSubnet)
        {
            for (uint32_t node : group)
            {
                sites[node].forwardOnly = true;
            }
            Note(
                "node " + sites[first].name +
                " has no address and lies between hosts of one subnet, so it is taken for a hub or "
                "switch, which only forwards");
        }
    }
}

void
Network::AgreeAcrossBridges()
{
    std::vector<bool> seen(sites.size());
    for (uint32_t first = 0; first < sites.size(); ++first)
    {
        if (!sites[first].forwardOnly || seen[first])
        {
            continue;
        }
        seen[first] = true;
        std::vector<Arc> around = sites[first].arcs;
        std::size_t ipv4 = 0;
        std::size_t ipv6 = 0;
        for (std::size_t i = 0; i < around.size(); ++i)
        {
            const Port& far = around[i].To();
            ipv4 += far.Speaks(Encapsulation::IPV4);
            ipv6 += far.Speaks(Encapsulation::IPV6);
            if (const Site& site = sites[far.node]; site.forwardOnly && !seen[far.node])
            {
                seen[far.node] = true;
                around.insert(around.end(), site.arcs.begin(), site.arcs.end());
            }
        }
        for (const Arc& arc : around)
        {
            arc.link->encapsulation = ipv6 > ipv4 ? Encapsulation::IPV6
                                      : ipv4 > 0  ? Encapsulation::IPV4
                                                  : Encapsulation::BARE;
        }
    }
}

void
Network::ChooseLinks()
{
    m_chosen.clear();
    for (Link& link : links)
    {
        if (!link.IsTimed())
        {
            continue;
        }
        link.reportedDown = !link.IsUp();
        Link*& chosen = m_chosen[{link.ends[0]->node, link.ends[1]->node}];
        if (chosen)
        {
            Note("where parallel links join two nodes, the fastest one that is up is used, and a "
                 "wired one before any other");
        }
        if (!chosen || Rank(link) < Rank(*chosen))
        {
            chosen = &link;
        }
    }
}

Topology
Network::Describe()
{
    ChooseLinks();
    Topology found;
    for (uint32_t node = 0; node < sites.size(); ++node)
    {
        found.nodes.push_back({sites[node].name, sites[node].forwardOnly, PositionOf(node)});
    }
    for (const auto& [nodes, link] : m_chosen)
    {
        const Port& a = *link->ends[0];
        found.links.push_back({{sites[nodes.first].name, sites[nodes.second].name},
                               a.KindName(),
                               !a.IsWired(),
                               {WireWithLoss(*link, 0), WireWithLoss(*link, 1)},
                               std::min(a.device->GetMtu(), link->ends[1]->device->GetMtu()),
                               a.IsShared() ? MediumName(a.medium) : "",
                               !link->reportedDown});
        NoteOddities(*link);
    }
    return found;
}

void
Network::NoteOddities(const Link& link)
{
    bool tooSmallForIp = false;
    for (const Port* port : link.ends)
    {
        if (port->IsWired() && port->IsShaped())
        {
            Note("a TbfQueueDisc may hold links below the rates of their devices, which are the "
                 "ones listed");
        }
        tooSmallForIp |= port->GetIpv4Address().Get() != 0 && !port->Speaks(Encapsulation::IPV4);
        tooSmallForIp |= port->IsWired() && port->ipv6 && !port->Speaks(Encapsulation::IPV6);
        const std::optional<Loss> loss = ReadLoss(port->device);
        if (loss && loss->scripted > 0)
        {
            Note("an error model of node " + sites[port->node].name +
                 " drops packets from a list, which gives no rate of loss");
        }
        else if (!loss && port->IsWired() && !link.cut)
        {
            Note("an error model of node " + sites[port->node].name +
                 " cannot be read, so its loss " +
                 (port->probedLoss ? "is an estimate from probes" : "is not listed"));
        }
    }
    if (link.encapsulation == Encapsulation::BARE)
    {
        Note(std::string(tooSmallForIp
                             ? "where the MTU is below the 68 bytes of IPv4 or the 1280 of IPv6"
                             : "where two neighbours have no IP version in common") +
             ", JCC sends bare frames, with no IP and UDP headers");
    }
}

std::string
Network::NameOf(const Link& link) const
{
    return sites[link.ends[0]->node].name + " - " + sites[link.ends[1]->node].name;
}

std::optional<Arc>
Network::Between(uint32_t from, uint32_t to) const
{
    const auto found = m_chosen.find(std::minmax(from, to));
    return found == m_chosen.end() ? std::nullopt : std::optional(Arc{found->second, from > to});
}

uint32_t
Network::NodeNamed(const std::string& name) const
{
    const auto found = m_named.find(name);
    if (found == m_named.end())
    {
        throw ProtocolError("invalid", "the simulation has no node " + name);
    }
    return found->second;
}

std::vector<TrafficReport>
Network::TakeTraffic()
{
    std::vector<TrafficReport> traffic;
    std::map<Ends, std::size_t> reported;
    for (Link& link : links)
    {
        for (const Arc arc : {Arc{&link, 0}, Arc{&link, 1}})
        {
            const Port& from = arc.From();
            const auto [ours, packets, resent] = std::exchange(link.sent[arc.direction], {});
            // A shared channel has many links, and its other traffic matters only to those we use.
            const uint64_t foreign = !from.IsShared() ? from.sent.foreignBytes
                                     : ours > 0       ? from.medium.sent.foreignBytes
                                                      : 0;
            if (ours == 0 && (foreign == 0 || !Between(from.node, arc.To().node) ||
                              Between(from.node, arc.To().node)->link != &link))
            {
                continue;
            }
            const auto [entry, isNew] =
                reported.emplace(Ends{from.node, arc.To().node}, traffic.size());
            if (isNew)
            {
                traffic.push_back({{sites[from.node].name, sites[arc.To().node].name}, 0, 0});
            }
            traffic[entry->second].bytes += ours;
            traffic[entry->second].foreignBytes += foreign;
            traffic[entry->second].packets += packets;
            traffic[entry->second].resent += resent;
        }
    }
    for (Port& port : ports)
    {
        port.sent.foreignBytes = port.medium.sent.foreignBytes = 0;
    }
    return traffic;
}

void
Network::Note(const std::string& note)
{
    if (m_noted.insert(note).second)
    {
        m_notes.push_back(note);
    }
}

std::vector<std::string>
Network::TakeNotes()
{
    return std::exchange(m_notes, {});
}

std::optional<std::array<double, 2>>
PositionOf(uint32_t node)
{
    TypeId type;
    const Ptr<Object> mobility = TypeId::LookupByNameFailSafe("ns3::MobilityModel", &type)
                                     ? NodeList::GetNode(node)->GetObject<Object>(type)
                                     : nullptr;
    if (!mobility)
    {
        return std::nullopt;
    }
    const Vector at = Attribute<VectorValue>(mobility, "Position").Get();
    return std::isfinite(at.x + at.y) ? std::optional(std::array{at.x, at.y}) : std::nullopt;
}

} // namespace ns3::jcc
