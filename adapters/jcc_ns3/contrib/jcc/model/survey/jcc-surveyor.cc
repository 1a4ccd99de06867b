// SPDX-License-Identifier: MIT

#include "jcc-surveyor.h"

#include "ns3/log.h"
#include "ns3/simulator.h"

#include <algorithm>
#include <numeric>

namespace ns3::jcc
{

NS_LOG_COMPONENT_DEFINE("JccSurveyor");

namespace
{

constexpr int64_t POLL_MILLISECONDS = 250;
constexpr uint32_t POLLS_PER_PACKET = 8;
constexpr uint32_t POLLS_AMONG_MOVING_RADIOS = 4;
// More than these would move apart while they were all probed again.
constexpr std::size_t MOST_MOVING_LINKS = 10;
// OLSR and RIP pass news on within this time.
constexpr double ROUTES_QUIET_SECONDS = 5;
// By then duplicate address detection is over, and routers have answered the first solicitations.
constexpr int64_t IPV6_SETTLED_MILLISECONDS = 2700;
// Every radio of a channel simulates the reception of every probe.
constexpr std::size_t LINKS_TIMES_RADIOS = 8000;
constexpr std::size_t LINKS_PER_RADIO = 2;
constexpr uint32_t UNREACHED = UINT32_MAX / 4;

bool
IsProbed(const Link& link)
{
    return !link.ends[0]->IsWired();
}

bool
IsUsable(const Link& link)
{
    return !link.silent && !link.cut;
}

bool
UsesIpv6(const Network& network)
{
    return std::any_of(network.ports.begin(), network.ports.end(), [](const Port& port) {
        return port.Speaks(Encapsulation::IPV6);
    });
}

std::string
Listed(const std::vector<std::string>& links)
{
    constexpr std::size_t MOST_NAMED = 4;
    std::string text = links.size() > 1 ? "the links " : "the link ";
    for (std::size_t i = 0; i < std::min(links.size(), MOST_NAMED); ++i)
    {
        text += (i > 0 ? ", " : "") + links[i];
    }
    return links.size() > MOST_NAMED
               ? text + " and " + std::to_string(links.size() - MOST_NAMED) + " more"
               : text;
}

double
Length(const Link& link)
{
    const auto a = PositionOf(link.ends[0]->node);
    const auto b = PositionOf(link.ends[1]->node);
    return a && b ? std::hypot((*a)[0] - (*b)[0], (*a)[1] - (*b)[1]) : 0;
}

/// As many links as each channel can afford to probe: the shortest, and all that keep it connected.
std::vector<Link*>
Affordable(const std::vector<Link*>& heard, std::size_t ports)
{
    std::vector<std::pair<double, Link*>> byLength;
    for (Link* link : heard)
    {
        byLength.emplace_back(Length(*link), link);
    }
    std::stable_sort(byLength.begin(), byLength.end(), [](const auto& a, const auto& b) {
        return a.first < b.first;
    });
    std::vector<uint32_t> part(ports);
    std::iota(part.begin(), part.end(), 0);
    std::map<const Medium*, std::size_t> taken;
    std::vector<Link*> links;
    for (const auto& [length, link] : byLength)
    {
        const Medium& medium = link->ends[0]->medium;
        const std::size_t radios = medium.ports.size();
        const uint32_t a = part[link->ends[0]->id];
        const uint32_t b = part[link->ends[1]->id];
        if (a != b ||
            taken[&medium] < std::max(LINKS_TIMES_RADIOS / radios, LINKS_PER_RADIO * radios))
        {
            std::replace(part.begin(), part.end(), a, b);
            ++taken[&medium];
            links.push_back(link);
        }
    }
    // The prober starts with the last.
    return {links.rbegin(), links.rend()};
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
        for (const Arc& arc : network.sites[reached[i]].arcs)
        {
            if (uint32_t& distance = distances[arc.To().node];
                distance == UNREACHED && IsUsable(*arc.link))
            {
                distance = distances[reached[i]] + 1;
                reached.push_back(arc.To().node);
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
      m_prober(network, transport)
{
}

void
Surveyor::Start(const std::vector<NamePair>& pairs, std::function<void(Topology)> done)
{
    NS_LOG_FUNCTION(this << pairs.size());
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
    NS_LOG_FUNCTION(this << polls);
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
        if (Routes::Way way = m_routes->Follow(wanted.source, wanted.sink);
            !way.empty() && way != wanted.way)
        {
            wanted.way = std::move(way);
            m_lastRouteChange = Simulator::Now();
        }
        missing = missing || wanted.way.empty();
        if (wanted.way.empty() && polls % POLLS_PER_PACKET == 0 && m_routes->AreDynamic())
        {
            m_routes->Encourage(wanted.source, wanted.sink, m_transport.stack);
        }
    }
    // The first routes that a protocol finds are often not its last.
    const Time quiet = Simulator::Now() - m_lastRouteChange;
    const bool settled = !missing && (m_routesSettled || quiet >= Seconds(ROUTES_QUIET_SECONDS));
    if (settled || !m_routes->AreDynamic() || HasWaitedEnough(polls))
    {
        m_routesSettled = true;
        return Explore();
    }
    Simulator::Schedule(MilliSeconds(POLL_MILLISECONDS), &Surveyor::AwaitRoutes, this, polls + 1);
}

bool
Surveyor::HasWaitedEnough(uint32_t polls) const
{
    // Routes among moving radios never settle, and the longer the wait, the more links are gone.
    return Simulator::Now() >= m_routeDeadline ||
           (polls >= POLLS_AMONG_MOVING_RADIOS && RadiosHaveMoved());
}

bool
Surveyor::RadiosHaveMoved() const
{
    return !m_explored.empty() && m_explored != RadioPositions();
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
    if (m_lastEnd == Simulator::Now())
    {
        return Refine();
    }
    for (Link& link : m_network.links)
    {
        link.precise = false;
    }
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
    m_discovery.Start(patience, [this](const std::vector<Link*>& heard) { ProbeHeard(heard); });
}

void
Surveyor::ProbeHeard(const std::vector<Link*>& heard)
{
    for (Link& link : m_network.links)
    {
        link.silent = link.silent || IsProbed(link);
    }
    const std::vector<Link*> chosen = Affordable(heard, m_network.ports.size());
    const std::set<Link*> isChosen(chosen.begin(), chosen.end());
    for (Link* link : heard)
    {
        link->silent = false;
        if (isChosen.count(link) == 0)
        {
            link->fitted.reset();
            link->fittedInCalm = false;
            m_network.Note("so many radios reach each other that only the shortest links between "
                           "them, and those that items need, are probed and listed");
        }
    }
    // Every link gets a rough time first, before the program's own traffic starts or radios move.
    m_prober.Probe(chosen, Prober::Effort::QUICK, [this, chosen] {
        std::vector<Link*> again;
        if (m_wanted.empty() && (chosen.size() <= MOST_MOVING_LINKS || !RadiosHaveMoved()))
        {
            std::copy_if(chosen.begin(), chosen.end(), std::back_inserter(again), [](Link* link) {
                return !link->silent;
            });
        }
        m_prober.Probe(again, Prober::Effort::SHARED, [this] { Refine(); });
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
    m_needed.clear();
    for (std::size_t i = 0; anyProbed && i < m_wanted.size(); ++i)
    {
        const std::vector<Arc> arcs =
            m_routes ? m_routes->Expand(m_wanted[i].way, true) : std::vector<Arc>();
        for (const Arc& arc : arcs)
        {
            m_needed.insert(arc.link);
        }
        for (const Link* link : arcs.empty() ? LikelyLinks(m_wanted[i]) : std::vector<Link*>())
        {
            m_needed.insert(link);
        }
    }
    std::vector<Link*> links;
    std::set<const Port*> counted;
    for (Link& link : m_network.links)
    {
        const auto isHost = [this](const Port* port) {
            return !m_network.sites[port->node].forwardOnly;
        };
        // No probe can end at a bridge, so its links get another chance in use.
        const bool joinsHosts = std::all_of(link.ends.begin(), link.ends.end(), isHost);
        link.silent = link.silent && joinsHosts;
        bool needsCount = false;
        for (const Port* port : link.ends)
        {
            needsCount |=
                joinsHosts && port->HasUnknownLoss() && link.IsUp() && counted.insert(port).second;
        }
        const bool takenBack = link.tooLossy && link.keptIfLossy && link.silent && !link.precise;
        const bool mayBeBack = link.silent && link.reportedDown && !link.cut && !link.precise;
        if (mayBeBack || needsCount || takenBack ||
            (IsProbed(link) && !link.precise && m_needed.count(&link) > 0))
        {
            links.push_back(&link);
        }
    }
    const bool hurried = links.size() > MOST_MOVING_LINKS && RadiosHaveMoved();
    // A link that turns out to be of no use sends its items another way, which is probed in turn.
    m_prober.Probe(links, hurried ? Prober::Effort::QUICK : Prober::Effort::FULL, [this, links] {
        const auto hasFailed = [](const Link* link) { return link->silent && !link->reportedDown; };
        std::any_of(links.begin(), links.end(), hasFailed) || TakeBackLossyLink() ? Refine()
                                                                                  : Finish();
    });
}

bool
Surveyor::TakeBackLossyLink()
{
    for (Link& link : m_network.links)
    {
        // Among moving radios such a link is at the edge of its range, and about to go.
        if (link.tooLossy && !link.keptIfLossy && !link.cut && !RadiosHaveMoved() &&
            Distances(m_network, link.ends[0]->node)[link.ends[1]->node] == UNREACHED)
        {
            link.keptIfLossy = true;
            link.precise = false;
            return true;
        }
    }
    return false;
}

void
Surveyor::NoteDoubtfulLinks()
{
    std::vector<std::string> rough;
    std::vector<std::string> lossy;
    for (const Link& link : m_network.links)
    {
        if (link.tooLossy && link.silent)
        {
            lossy.push_back(m_network.NameOf(link));
        }
        else if (link.poorFit && link.fitted && IsUsable(link) &&
                 (m_wanted.empty() || m_needed.count(&link) > 0))
        {
            rough.push_back(m_network.NameOf(link));
        }
    }
    if (!rough.empty())
    {
        m_network.Note(
            "a poor fit on " + Listed(rough) + (m_wanted.empty() ? "" : ", which items use") +
            ": the probes were too few or too noisy, so the figures are rough, and a rate "
            "may be just the hardware's own");
    }
    if (!lossy.empty())
    {
        m_network.Note("left out for a loss of over a quarter of the probes: " + Listed(lossy));
    }
}

void
Surveyor::Finish()
{
    NS_LOG_FUNCTION(this);
    NoteDoubtfulLinks();
    m_found.clear();
    m_lastEnd = Simulator::Now();
    for (std::size_t i = 0; m_routes && i < m_wanted.size(); ++i)
    {
        const std::vector<Arc> arcs = m_routes->Expand(m_wanted[i].way, false);
        if (arcs.empty())
        {
            m_network.Note("the simulation's own routing does not connect every item's source to "
                           "its sink, so some items take their fastest path");
            continue;
        }
        std::vector<std::string>& path =
            m_found.emplace_back(1, m_network.sites[m_wanted[i].sink].name);
        for (auto arc = arcs.rbegin(); arc != arcs.rend(); ++arc)
        {
            path.push_back(m_network.sites[arc->From().node].name);
        }
    }
    std::exchange(m_done, nullptr)(Describe());
}

Topology
Surveyor::Describe()
{
    Topology found = m_network.Describe();
    found.routes = m_found;
    found.moving = RadiosHaveMoved();
    return found;
}

std::pair<uint64_t, uint64_t>
Surveyor::GetProgress() const
{
    return m_prober.GetProgress();
}

} // namespace ns3::jcc
