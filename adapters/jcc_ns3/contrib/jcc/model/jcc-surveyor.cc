// SPDX-License-Identifier: MIT

#include "jcc-surveyor.h"

#include "ns3/simulator.h"

#include <algorithm>

namespace ns3::jcc
{

namespace
{

constexpr int64_t POLL_MILLISECONDS = 250;
constexpr uint32_t POLLS_PER_PACKET = 8;
// By then duplicate address detection is over, and routers have answered the first solicitations.
constexpr int64_t IPV6_SETTLED_MILLISECONDS = 2700;
constexpr uint32_t UNREACHED = UINT32_MAX / 4;

bool
IsProbed(const Link& link)
{
    return !link.ends[0]->IsWired();
}

bool
IsUsable(const Link& link)
{
    return !link.silent && !link.cut && (link.fitted || !IsProbed(link));
}

bool
UsesIpv6(const Network& network)
{
    return std::any_of(network.ports.begin(), network.ports.end(), [](const Port& port) {
        return port.Speaks(Carriage::IPV6);
    });
}

/// For each node, the fewest links from `start`.
std::vector<uint32_t>
Distances(const Network& network, uint32_t start)
{
    std::vector<uint32_t> distances(network.sites.size(), UNREACHED);
    distances[start] = 0;
    std::vector<uint32_t> reached{start};
    for (std::size_t i = 0; i < reached.size(); ++i)
    {
        for (const Leg& leg : network.sites[reached[i]].legs)
        {
            if (uint32_t& distance = distances[leg.To().node];
                distance == UNREACHED && IsUsable(*leg.link))
            {
                distance = distances[reached[i]] + 1;
                reached.push_back(leg.To().node);
            }
        }
    }
    return distances;
}

} // namespace

Surveyor::Surveyor(Network& network, Transport& transport, const Settings& settings)
    : m_network(network),
      m_transport(transport),
      m_settings(settings),
      m_discovery(network, transport),
      m_prober(transport)
{
}

void
Surveyor::Start(const std::vector<NamePair>& pairs, std::function<void(Topology)> done)
{
    m_network.Scan();
    std::vector<Wanted> wanted;
    for (const auto& [sink, source] : pairs)
    {
        const Wanted pair{m_network.NodeNamed(sink), m_network.NodeNamed(source), {}};
        if (pair.sink != pair.source)
        {
            wanted.push_back(pair);
        }
    }
    m_wanted = std::move(wanted);
    m_done = std::move(done);
    m_routeDeadline = Simulator::Now() + m_settings.routeTimeout;
    AwaitRoutes(0);
}

void
Surveyor::AwaitRoutes(uint32_t polls)
{
    m_routes.reset();
    if (!m_settings.useRoutes || m_wanted.empty())
    {
        return Explore();
    }
    if (const Time left = MilliSeconds(IPV6_SETTLED_MILLISECONDS) - Simulator::Now();
        left.IsStrictlyPositive() && UsesIpv6(m_network))
    {
        Simulator::Schedule(left, &Surveyor::AwaitRoutes, this, polls);
        return;
    }
    m_routes.emplace(m_network);
    bool missing = false;
    for (Wanted& wanted : m_wanted)
    {
        // A route that was found stays, as a reactive protocol soon forgets it.
        if (Routes::Way way = m_routes->Follow(wanted.source, wanted.sink); !way.empty())
        {
            wanted.way = std::move(way);
        }
        missing = missing || wanted.way.empty();
        if (wanted.way.empty() && polls % POLLS_PER_PACKET == 0 && m_routes->AreDynamic())
        {
            m_routes->Encourage(wanted.source, wanted.sink, m_transport.stack);
        }
    }
    if (!missing || !m_routes->AreDynamic() || Simulator::Now() >= m_routeDeadline)
    {
        return Explore();
    }
    Simulator::Schedule(MilliSeconds(POLL_MILLISECONDS), &Surveyor::AwaitRoutes, this, polls + 1);
}

std::vector<std::optional<std::array<double, 2>>>
Surveyor::RadioPositions() const
{
    std::vector<std::optional<std::array<double, 2>>> positions;
    for (const Port& port : m_network.ports)
    {
        if (!port.IsWired())
        {
            positions.push_back(PositionOf(port.node));
        }
    }
    return positions;
}

void
Surveyor::Explore()
{
    const auto before = std::exchange(m_explored, RadioPositions());
    if (before == m_explored)
    {
        return Refine();
    }
    if (before.size() == m_explored.size())
    {
        m_network.Note("radios move, and their links are as they were when they were last probed");
    }
    const Time patience =
        before.size() == m_explored.size() ? Time() : m_settings.associationTimeout;
    m_discovery.Start(patience, [this](const std::vector<Link*>& heard) {
        for (Link& link : m_network.links)
        {
            link.silent = link.silent || IsProbed(link);
        }
        m_prober.Probe(heard, false, [this] { Refine(); });
    });
}

std::vector<Link*>
Surveyor::LikelyLinks(const Wanted& wanted) const
{
    const std::vector<uint32_t> fromSource = Distances(m_network, wanted.source);
    const std::vector<uint32_t> fromSink = Distances(m_network, wanted.sink);
    std::vector<Link*> links;
    for (Link& link : m_network.links)
    {
        const uint32_t a = link.ends[0]->node;
        const uint32_t b = link.ends[1]->node;
        const uint32_t through =
            1 + std::min(fromSource[a] + fromSink[b], fromSource[b] + fromSink[a]);
        if (IsUsable(link) && through == fromSource[wanted.sink])
        {
            links.push_back(&link);
        }
    }
    return links;
}

void
Surveyor::Refine()
{
    const bool anyProbed = !m_explored.empty();
    std::set<const Link*> needed;
    for (std::size_t i = 0; anyProbed && i < m_wanted.size(); ++i)
    {
        const std::vector<Leg> legs =
            m_routes ? m_routes->Expand(m_wanted[i].way) : std::vector<Leg>();
        for (const Leg& leg : legs)
        {
            needed.insert(leg.link);
        }
        for (const Link* link : legs.empty() ? LikelyLinks(m_wanted[i]) : std::vector<Link*>())
        {
            needed.insert(link);
        }
    }
    std::vector<Link*> links;
    for (Link& link : m_network.links)
    {
        const auto isHost = [this](const Port* port) {
            return !m_network.sites[port->node].forwardOnly;
        };
        // No probe can end at a bridge, so its links get another chance in use.
        link.silent = link.silent && std::all_of(link.ends.begin(), link.ends.end(), isHost);
        const bool mayBeBack = link.silent && link.reportedDown && !link.cut;
        if (mayBeBack || (IsProbed(link) && needed.count(&link) > 0))
        {
            links.push_back(&link);
        }
    }
    m_prober.Probe(links, true, [this] { Finish(); });
}

void
Surveyor::Finish()
{
    m_found.clear();
    for (std::size_t i = 0; m_routes && i < m_wanted.size(); ++i)
    {
        const std::vector<Leg> legs = m_routes->Expand(m_wanted[i].way);
        if (legs.empty())
        {
            m_network.Note("the simulation's own routing does not connect every item's source to "
                           "its sink, so some items take their fastest path");
            continue;
        }
        std::vector<std::string>& path =
            m_found.emplace_back(1, m_network.sites[m_wanted[i].sink].name);
        for (auto leg = legs.rbegin(); leg != legs.rend(); ++leg)
        {
            path.push_back(m_network.sites[leg->From().node].name);
        }
    }
    std::exchange(m_done, nullptr)(Describe());
}

Topology
Surveyor::Describe()
{
    Topology found = m_network.Describe();
    found.routes = m_found;
    return found;
}

std::pair<uint64_t, uint64_t>
Surveyor::GetProgress() const
{
    return m_prober.GetProgress();
}

} // namespace ns3::jcc
