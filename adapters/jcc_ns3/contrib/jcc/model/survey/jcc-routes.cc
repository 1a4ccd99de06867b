// SPDX-License-Identifier: MIT

#include "jcc-routes.h"

#include "ns3/ipv4-list-routing.h"
#include "ns3/ipv4-route.h"
#include "ns3/ipv6-list-routing.h"
#include "ns3/ipv6-route.h"
#include "ns3/node-list.h"
#include "ns3/node.h"

#include <algorithm>

namespace ns3::jcc
{

namespace
{

constexpr uint8_t UDP_PROTOCOL = 17;
constexpr std::size_t MOST_ADDRESSES_TRIED = 16;
constexpr std::size_t MOST_ROUTERS = 255;

struct Version4
{
    using Ip = Ipv4;
    using IpAddress = Ipv4Address;
    using List = Ipv4ListRouting;

    static Ipv4Header HeaderFor(Ipv4Address destination)
    {
        Ipv4Header header;
        header.SetDestination(destination);
        header.SetProtocol(UDP_PROTOCOL);
        return header;
    }
};

struct Version6
{
    using Ip = Ipv6;
    using IpAddress = Ipv6Address;
    using List = Ipv6ListRouting;

    static Ipv6Header HeaderFor(Ipv6Address destination)
    {
        Ipv6Header header;
        header.SetDestination(destination);
        header.SetNextHeader(UDP_PROTOCOL);
        return header;
    }
};

template <typename Family>
bool
IsDynamic(const Ptr<Object>& protocol)
{
    if (const auto list = DynamicCast<typename Family::List>(protocol))
    {
        int16_t priority = 0;
        for (uint32_t i = 0; i < list->GetNRoutingProtocols(); ++i)
        {
            if (IsDynamic<Family>(list->GetRoutingProtocol(i, priority)))
            {
                return true;
            }
        }
        return false;
    }
    const std::string type = protocol ? protocol->GetInstanceTypeId().GetName() : "Static";
    const auto fixed = {"Static", "Global", "NixVector"};
    return std::none_of(fixed.begin(), fixed.end(), [&type](const char* word) {
        return type.find(word) != std::string::npos;
    });
}

template <typename Family>
bool
HasDynamicRouting(uint32_t node)
{
    const auto ip = NodeList::GetNode(node)->GetObject<typename Family::Ip>();
    return ip && IsDynamic<Family>(ip->GetRoutingProtocol());
}

/// The links from one IP interface to another, through bridges and access points.
std::vector<Arc>
BelowIp(const Network& network, const Port& from, const Port& to, bool hoped)
{
    std::vector<std::pair<Arc, std::size_t>> reached; // each with the position of the one before
    std::set<uint32_t> seen{from.node};
    const auto spread = [&](const Port& port, std::size_t before) {
        for (const Arc& arc : network.sites[port.node].arcs)
        {
            const bool usable =
                (arc.From().upper == port.upper || network.sites[port.node].forwardOnly) &&
                (hoped || arc.link->IsTimed());
            const bool leadsOn = arc.To().upper == to.upper || arc.To().bridged ||
                                 network.sites[arc.To().node].forwardOnly ||
                                 arc.To().role == Role::ACCESS_POINT;
            if (usable && leadsOn && arc.link->IsUp() && seen.insert(arc.To().node).second)
            {
                reached.emplace_back(arc, before);
            }
        }
    };
    spread(from, SIZE_MAX);
    for (std::size_t i = 0; i < reached.size(); ++i)
    {
        if (const Port& port = reached[i].first.To(); port.upper != to.upper)
        {
            spread(port, i);
            continue;
        }
        std::vector<Arc> arcs;
        for (std::size_t back = i; back != SIZE_MAX; back = reached[back].second)
        {
            arcs.insert(arcs.begin(), reached[back].first);
        }
        return arcs;
    }
    return {};
}

} // namespace

Routes::Routes(const Network& network)
    : m_network(network),
      m_addressesOf(network.sites.size())
{
    for (const Port& port : network.ports)
    {
        for (uint32_t i = 0; port.Speaks(Encapsulation::IPV4) && i < port.ipv4->GetNAddresses();
             ++i)
        {
            const Ipv4Address address = port.ipv4->GetAddress(i).GetLocal();
            m_owners.emplace(address, &port);
            if (!address.IsAny())
            {
                m_addressesOf[port.node].push_back(address);
            }
        }
        for (uint32_t i = 0; port.ipv6 && i < port.ipv6->GetNAddresses(); ++i)
        {
            const Ipv6Address address = port.ipv6->GetAddress(i).GetAddress();
            m_owners.emplace(address, &port);
            if (!address.IsLinkLocal())
            {
                m_addressesOf[port.node].push_back(address);
            }
        }
    }
    for (uint32_t node = 0; node < network.sites.size() && !m_dynamic; ++node)
    {
        m_dynamic = HasDynamicRouting<Version4>(node) || HasDynamicRouting<Version6>(node);
    }
}

Routes::Way
Routes::Follow(uint32_t source, uint32_t sink) const
{
    Way best;
    const std::vector<Address>& addresses = m_addressesOf[sink];
    for (std::size_t i = 0; i < std::min(addresses.size(), MOST_ADDRESSES_TRIED); ++i)
    {
        const Way way =
            Ipv4Address::IsMatchingType(addresses[i])
                ? FollowTo<Version4>(source, sink, Ipv4Address::ConvertFrom(addresses[i]))
                : FollowTo<Version6>(source, sink, Ipv6Address::ConvertFrom(addresses[i]));
        if (best.empty() || (!way.empty() && way.size() < best.size()))
        {
            best = way;
        }
    }
    return best;
}

template <typename Family>
Routes::Way
Routes::FollowTo(uint32_t source, uint32_t sink, typename Family::IpAddress address) const
{
    Way way;
    for (uint32_t node = source; node != sink; node = way.back().second->node)
    {
        const auto ip = NodeList::GetNode(node)->GetObject<typename Family::Ip>();
        if (!ip || !ip->GetRoutingProtocol() || way.size() > MOST_ROUTERS ||
            (!way.empty() &&
             !ip->IsForwarding(ip->GetInterfaceForDevice(way.back().second->upper))))
        {
            return {};
        }
        Socket::SocketErrno error;
        const auto route = ip->GetRoutingProtocol()->RouteOutput(Create<Packet>(),
                                                                 Family::HeaderFor(address),
                                                                 nullptr,
                                                                 error);
        if (!route)
        {
            return {};
        }
        const std::vector<Port*>& ports = m_network.sites[node].ports;
        const auto out = std::find_if(ports.begin(), ports.end(), [&route](const Port* port) {
            return port->upper == route->GetOutputDevice();
        });
        const auto [first, last] =
            m_owners.equal_range(route->GetGateway().IsAny() ? address : route->GetGateway());
        if (out == ports.end() || first == last)
        {
            return {};
        }
        // A link-local address may be used on several channels.
        const auto near = std::find_if(first, last, [&out](const auto& owner) {
            return &owner.second->medium == &(*out)->medium;
        });
        way.emplace_back(*out, (near == last ? first : near)->second);
    }
    return way;
}

void
Routes::Encourage(uint32_t source, uint32_t sink, Stack& stack) const
{
    const auto isIpv4 = [](const Address& address) { return Ipv4Address::IsMatchingType(address); };
    const auto address =
        std::find_if(m_addressesOf[sink].begin(), m_addressesOf[sink].end(), isIpv4);
    if (address != m_addressesOf[sink].end() && HasDynamicRouting<Version4>(source))
    {
        stack.CallRouted(source, sink, Ipv4Address::ConvertFrom(*address));
    }
}

std::vector<Arc>
Routes::Expand(const Way& way, bool hoped) const
{
    std::vector<Arc> arcs;
    for (const auto& [from, to] : way)
    {
        const std::vector<Arc> below = BelowIp(m_network, *from, *to, hoped);
        if (below.empty())
        {
            return {};
        }
        arcs.insert(arcs.end(), below.begin(), below.end());
    }
    return arcs;
}

bool
Routes::AreDynamic() const
{
    return m_dynamic;
}

} // namespace ns3::jcc
