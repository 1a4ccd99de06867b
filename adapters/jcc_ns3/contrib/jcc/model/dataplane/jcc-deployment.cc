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
    for (const Item& item : m_workload.items)
    {
        Require(m_items.size() < PacketHeader::MAX_ITEMS, item.id, "there are too many items");
        Require(m_items.emplace(item.id, m_items.size()).second, item.id, "it is listed twice");
        Require(item.size <= MAX_ITEM_BITS, item.id, "it is too large to send");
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
        agent->Setup(m_capabilities[next], m_transport, [this](uint32_t request, double bits) {
            onDelivery(request, bits);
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
    NS_LOG_FUNCTION(this << plan.policy << plan.items.size());
    m_capabilities.resize(m_network.sites.size());
    std::vector<Route> routes(m_items.size());
    for (const Assignment& assignment : plan.items)
    {
        const auto item = m_items.find(assignment.id);
        Require(item != m_items.end(), assignment.id, "it is not in the workload");
        Require(!routes[item->second].assignment, assignment.id, "it is planned twice");
        routes[item->second] = Check(assignment, m_workload.items[item->second]);
    }
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        Require(routes[item].assignment, m_workload.items[item].id, "the plan leaves it out");
    }

    std::vector<JccAgent::ForwardingTable> tables(m_network.sites.size());
    m_paths.clear();
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        AddEntries(item, routes[item], plan.policy != "plan", tables);
        m_paths.push_back(std::move(routes[item].nodes));
    }
    for (uint32_t node = 0; node < tables.size(); ++node)
    {
        AgentAt(node).Assign(std::move(tables[node]), plan.policy);
    }
}

Deployment::Route
Deployment::Check(const Assignment& assignment, const Item& item) const
{
    const auto& [id, path, storeAndForward, ratios, cache] = assignment;
    Require(path.front() == item.sink && path.back() == item.source,
            id,
            "its path does not run from its sink to its source");
    Require(storeAndForward.front() && storeAndForward.back(),
            id,
            "both ends of its path must store and forward");
    Route route{&assignment, {}, {}};
    bool cacheFound = !cache;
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
        cacheFound = cacheFound || (storeAndForward[i] && path[i] == *cache);
    }
    Require(cacheFound, id, "its cache is no store-and-forward node of its path");
    Require(std::set(route.nodes.begin(), route.nodes.end()).size() == path.size(),
            id,
            "its path passes a node twice");
    return route;
}

void
Deployment::AddEntries(uint32_t item,
                       const Route& route,
                       bool hasPolicy,
                       std::vector<JccAgent::ForwardingTable>& tables)
{
    const Assignment& assignment = *route.assignment;
    double bits = m_workload.items[item].size;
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
        entry.storeAndForward = assignment.storeAndForward[i];
        entry.packetBytes = UINT32_MAX;
        bits *= entry.ratio;
        entry.caches =
            entry.storeAndForward && (hasPolicy ? Cache(m_capabilities[node].cache).CouldHold(bits)
                                                : assignment.cache == assignment.path[i]);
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
