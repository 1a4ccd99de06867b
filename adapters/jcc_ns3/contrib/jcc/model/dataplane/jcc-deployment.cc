// SPDX-License-Identifier: MIT

#include "jcc-deployment.h"

#include "ns3/log.h"
#include "ns3/node-list.h"
#include "ns3/node.h"

#include <algorithm>

namespace ns3::jcc
{

NS_LOG_COMPONENT_DEFINE("JccDeployment");

namespace
{

constexpr double MAX_ITEM_BITS = 0x1p53;
constexpr double RATIO_SLACK = 1e-6;

void
Require(bool holds, const std::string& item, const char* otherwise, const std::string& node = "")
{
    if (!holds)
    {
        throw ProtocolError("invalid", "item " + item + ": " + otherwise + node);
    }
}

} // namespace

Deployment::Deployment(Network& network, Transport& transport, Workload workload, bool listed)
    : m_network(network),
      m_transport(transport),
      m_workload(std::move(workload)),
      m_listed(listed),
      m_capabilities(network.sites.size())
{
    CheckWorkload();
    for (uint32_t node = 0; node < network.sites.size(); ++node)
    {
        AgentAt(node);
    }
}

void
Deployment::CheckWorkload()
{
    for (const Capabilities& capabilities : m_workload.nodes)
    {
        if (!std::exchange(m_capabilities[m_network.NodeNamed(capabilities.id)], capabilities)
                 .id.empty())
        {
            throw ProtocolError("invalid", "node " + capabilities.id + " is listed twice");
        }
    }
    std::unordered_map<std::string, uint32_t> contents;
    for (Item& item : m_workload.items)
    {
        Require(m_items.size() < PacketHeader::MAX_ITEMS, item.id, "there are too many items");
        Require(m_items.emplace(item.id, m_items.size()).second, item.id, "it is listed twice");
        Require(item.size <= MAX_ITEM_BITS, item.id, "it is too large to send");
        item.content = item.content.empty() ? item.id : item.content;
        m_contents.push_back(contents.try_emplace(item.content, m_contents.size()).first->second);
        const Item& first = m_workload.items[m_contents.back()];
        Require(item.size == first.size && item.persistent == first.persistent,
                item.id,
                "it has the content, but not the size or persistence, of item ",
                first.id);
        for (const std::string& end : {item.source, item.sink})
        {
            Require(!m_network.sites[m_network.NodeNamed(end)].forwardOnly,
                    item.id,
                    "its source or sink is the bridge ",
                    end);
        }
    }
}

JccAgent&
Deployment::AgentAt(uint32_t node)
{
    // The program may have made nodes since the workload came.
    while (m_agents.size() <= node)
    {
        const uint32_t next = m_agents.size();
        m_capabilities.resize(m_network.sites.size());
        m_capabilities[next].id = m_network.sites[next].name;
        const auto agent = m_agents.emplace_back(CreateObject<JccAgent>());
        agent->Setup(m_capabilities[next], m_transport, [this](auto... answer) {
            onDelivery(answer...);
        });
        if (m_listed)
        {
            NodeList::GetNode(next)->AddApplication(agent);
        }
    }
    return *m_agents[node];
}

void
Deployment::Apply(const Plan& plan)
{
    NS_LOG_FUNCTION(this << plan.store << plan.items.size());
    m_capabilities.resize(m_network.sites.size());
    std::vector<Route> routes(m_items.size());
    for (const Assignment& assignment : plan.items)
    {
        const auto item = m_items.find(assignment.id);
        Require(item != m_items.end(), assignment.id, "it is not in the workload");
        Require(!routes[item->second].assignment, assignment.id, "it is planned twice");
        routes[item->second] = Check(assignment, m_workload.items[item->second], plan.pins);
    }
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        Require(routes[item].assignment, m_workload.items[item].id, "the plan leaves it out");
    }
    const std::vector<CachePlan> caches = PlanCaches(routes, plan);

    std::vector<JccAgent::ForwardingTable> tables(m_network.sites.size());
    m_paths.clear();
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        AddEntries(item, routes[item], tables);
        MarkCaches(item, routes[item], caches, tables);
        m_paths.push_back(std::move(routes[item].nodes));
    }
    for (uint32_t node = 0; node < tables.size(); ++node)
    {
        AgentAt(node).Assign(std::move(tables[node]), caches[node], plan);
    }
}

Deployment::Route
Deployment::Check(const Assignment& assignment, const Item& item, bool pins) const
{
    const auto& [id, path, storeAndForward, ratios, copies, seconds, decodeSeconds] = assignment;
    Require(path.front() == item.sink && path.back() == item.source,
            id,
            "its path does not run from its sink to its source");
    Require(storeAndForward.front() && storeAndForward.back(),
            id,
            "both ends of its path must store and forward");
    Route route{&assignment, {}, {}, std::vector<Placement>(path.size())};
    for (std::size_t i = 0; i < path.size(); ++i)
    {
        const uint32_t node = m_network.NodeNamed(path[i]);
        if (i > 0)
        {
            const auto arc = m_network.Between(route.nodes.back(), node);
            Require(arc.has_value(), id, "its path has no link that leads to node ", path[i]);
            route.arcs.push_back(*arc);
        }
        route.nodes.push_back(node);
        Require(!storeAndForward[i] || !m_network.sites[node].forwardOnly,
                id,
                "it cannot be stored and forwarded by the bridge ",
                path[i]);
        Require(storeAndForward[i] || ratios[i] == 1,
                id,
                "it shrinks where it is not stored and forwarded, at node ",
                path[i]);
        Require(ratios[i] >= m_capabilities[node].minRatio * (1 - RATIO_SLACK),
                id,
                "its ratio is under the min_ratio of node ",
                path[i]);
    }
    double bits = item.size;
    for (std::size_t i = path.size(); i-- > 0;)
    {
        route.placements[i] = {bits *= ratios[i], false, item.persistent};
    }
    for (const std::string& copy : copies)
    {
        const std::size_t i = std::find(path.begin(), path.end(), copy) - path.begin();
        Require(i < path.size() && storeAndForward[i],
                id,
                "its cache is no store-and-forward node of its path: ",
                copy);
        route.placements[i].pinned = pins;
    }
    Require(std::set(route.nodes.begin(), route.nodes.end()).size() == path.size(),
            id,
            "its path passes a node twice");
    return route;
}

std::vector<CachePlan>
Deployment::PlanCaches(const std::vector<Route>& routes, const Plan& plan) const
{
    std::vector<CachePlan> caches(m_capabilities.size());
    for (uint32_t node = 0; plan.policy && node < caches.size(); ++node)
    {
        caches[node].room = WholeBits(m_capabilities[node].cache);
    }
    // By content and node: the first item there, and the node's position on its path.
    std::unordered_map<uint64_t, std::pair<const Route*, std::size_t>> firsts;
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        const Route& route = routes[item];
        for (std::size_t i = 0; i < route.nodes.size(); ++i)
        {
            const Placement& here = route.placements[i];
            const uint64_t key = uint64_t{m_contents[item]} << 32 | route.nodes[i];
            const auto [first, j] = firsts.try_emplace(key, &route, i).first->second;
            if (first->assignment->ratios[j] != route.assignment->ratios[i] ||
                first->placements[j].pinned != here.pinned ||
                WeightOf(first->placements[j].bits) != WeightOf(here.bits))
            {
                throw ProtocolError(
                    "invalid",
                    "items " + first->assignment->id + " and " + route.assignment->id +
                        " have one content, but not one ratio, size and copy at node " +
                        route.assignment->path[i]);
            }
            CachePlan& cache = caches[route.nodes[i]];
            if (route.assignment->storeAndForward[i] && m_capabilities[route.nodes[i]].cache > 0 &&
                cache.placements.emplace(m_contents[item], here).second && here.pinned)
            {
                cache.room -= std::min(cache.room, WeightOf(here.bits));
            }
        }
    }
    return caches;
}

void
Deployment::AddEntries(uint32_t item,
                       const Route& route,
                       std::vector<JccAgent::ForwardingTable>& tables)
{
    const Assignment& assignment = *route.assignment;
    std::vector<Arc> arcs;                 // from the last agent
    std::vector<ForwardingEntry*> segment; // the agents of the present path segment
    uint32_t segmentStart = 0;
    for (std::size_t i = route.nodes.size(); i-- > 0;)
    {
        const uint32_t node = route.nodes[i];
        if (i < route.arcs.size())
        {
            arcs.push_back(route.arcs[i].Reversed());
        }
        if (m_network.sites[node].forwardOnly)
        {
            continue;
        }
        ForwardingEntry& entry = tables[node][item];
        entry.sourceBits = m_workload.items[item].size;
        entry.ratio = assignment.ratios[i];
        if (!assignment.seconds.empty())
        {
            entry.seconds = assignment.seconds[i];
            entry.decodeSeconds = assignment.decodeSeconds;
        }
        entry.storeAndForward = assignment.storeAndForward[i];
        entry.packetBytes = UINT32_MAX;
        entry.content = m_contents[item];
        if (!segment.empty())
        {
            Hop& hop = m_transport.Open(arcs);
            segment.back()->towardSink = &hop;
            segment.front()->packetBytes = std::min(segment.front()->packetBytes, hop.payloadBytes);
            entry.towardSource =
                &m_transport.Open({route.arcs.begin() + i, route.arcs.begin() + i + arcs.size()});
            arcs.clear();
        }
        segment.push_back(&entry);
        if (entry.storeAndForward)
        {
            for (std::size_t j = 1; j < segment.size(); ++j)
            {
                segment.front()->outbound = segment[j]->inbound =
                    &m_transfers[{item, segmentStart, node}];
            }
            segment = {&entry};
            segmentStart = node;
        }
    }
}

void
Deployment::MarkCaches(uint32_t item,
                       const Route& route,
                       const std::vector<CachePlan>& caches,
                       std::vector<JccAgent::ForwardingTable>& tables) const
{
    const auto keeps = [&](std::size_t i) {
        return i < route.nodes.size() && route.assignment->storeAndForward[i] &&
               (route.placements[i].pinned ||
                WeightOf(route.placements[i].bits) <= caches[route.nodes[i]].room);
    };
    const auto room = [&](std::size_t i) { return keeps(i) ? caches[route.nodes[i]].room : 0; };
    uint32_t cachesBelow = 0;
    uint64_t roomBelow = room(0);
    for (uint32_t i = 0; i < route.nodes.size(); ++i)
    {
        roomBelow += room(i + 1);
        if (route.assignment->storeAndForward[i])
        {
            ForwardingEntry& entry = tables[route.nodes[i]].at(item);
            entry.caches = keeps(i);
            entry.pinned = route.placements[i].pinned;
            entry.persistent = route.placements[i].persistent;
            entry.position = i;
            entry.cachesBelow = cachesBelow;
            entry.roomBelow = static_cast<double>(roomBelow);
            cachesBelow += entry.caches;
        }
    }
}

const std::vector<uint32_t>&
Deployment::PathOf(uint32_t item) const
{
    return m_paths.at(item);
}

std::size_t
Deployment::CountItems() const
{
    return m_items.size();
}

void
Deployment::StartPeriod()
{
    for (const Ptr<JccAgent>& agent : m_agents)
    {
        agent->StartPeriod();
    }
}

void
Deployment::Collect(Measurements& seen)
{
    for (auto& [key, transfers] : m_transfers)
    {
        const auto [item, sender, receiver] = key;
        if (transfers.count > 0 || transfers.resent > 0)
        {
            const NamePair ends{m_network.sites[sender].name, m_network.sites[receiver].name};
            seen.hops.push_back({m_workload.items[item].id, ends, std::exchange(transfers, {})});
        }
    }
    for (const Ptr<JccAgent>& agent : m_agents)
    {
        if (auto report = agent->TakeReport(m_workload))
        {
            seen.nodes.push_back(std::move(*report));
        }
        agent->Forget();
    }
}

} // namespace ns3::jcc
