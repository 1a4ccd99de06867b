// SPDX-License-Identifier: MIT

#include "jcc-deployment.h"

#include "ns3/node-list.h"
#include "ns3/node.h"

#include <algorithm>

namespace ns3::jcc
{

namespace
{

constexpr double MAX_ITEM_BITS = 0x1p53;
constexpr double RATIO_SLACK = 1e-6;

void
Demand(bool holds, const std::string& item, const char* otherwise, const std::string& node = "")
{
    if (!holds)
    {
        throw Refusal("invalid", "item " + item + ": " + otherwise + node);
    }
}

} // namespace

Deployment::Deployment(Network& network, Transport& transport, Workload workload, bool listed)
    : m_network(network),
      m_transport(transport),
      m_workload(std::move(workload)),
      m_listed(listed),
      m_abilities(network.sites.size())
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
    for (const Abilities& abilities : m_workload.nodes)
    {
        if (!std::exchange(m_abilities[m_network.NodeNamed(abilities.id)], abilities).id.empty())
        {
            throw Refusal("invalid", "node " + abilities.id + " is listed twice");
        }
    }
    for (const Item& item : m_workload.items)
    {
        Demand(m_items.size() < PacketHeader::MAX_ITEMS, item.id, "there are too many items");
        Demand(m_items.emplace(item.id, m_items.size()).second, item.id, "it is listed twice");
        Demand(item.size <= MAX_ITEM_BITS, item.id, "it is too large to send");
        for (const std::string& end : {item.source, item.sink})
        {
            Demand(!m_network.sites[m_network.NodeNamed(end)].forwardOnly,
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
        m_abilities.resize(m_network.sites.size());
        m_abilities[next].id = m_network.sites[next].name;
        const auto agent = m_agents.emplace_back(CreateObject<JccAgent>());
        agent->Setup(m_abilities[next], m_transport, [this](uint32_t request, double bits) {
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
    m_abilities.resize(m_network.sites.size());
    std::vector<Route> routes(m_items.size());
    for (const Assignment& assignment : plan.items)
    {
        const auto item = m_items.find(assignment.id);
        Demand(item != m_items.end(), assignment.id, "it is not in the workload");
        Demand(!routes[item->second].assignment, assignment.id, "it is planned twice");
        routes[item->second] = Check(assignment, m_workload.items[item->second]);
    }
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        Demand(routes[item].assignment, m_workload.items[item].id, "the plan leaves it out");
    }

    std::vector<JccAgent::Duties> duties(m_network.sites.size());
    m_paths.clear();
    for (uint32_t item = 0; item < routes.size(); ++item)
    {
        AddDuties(item, routes[item], plan.lru, duties);
        m_paths.push_back(std::move(routes[item].nodes));
    }
    for (uint32_t node = 0; node < duties.size(); ++node)
    {
        AgentAt(node).Assign(std::move(duties[node]), plan.lru);
    }
}

Deployment::Route
Deployment::Check(const Assignment& assignment, const Item& item) const
{
    const auto& [id, path, stops, ratios, cache] = assignment;
    Demand(path.front() == item.sink && path.back() == item.source,
           id,
           "its path does not run from its sink to its source");
    Demand(stops.front() && stops.back(), id, "both ends of its path must be stops");
    Route route{&assignment, {}, {}};
    bool cacheFound = !cache;
    for (std::size_t i = 0; i < path.size(); ++i)
    {
        const uint32_t node = m_network.NodeNamed(path[i]);
        if (i > 0)
        {
            const auto leg = m_network.Between(route.nodes.back(), node);
            Demand(leg.has_value(), id, "its path has no link that leads to node ", path[i]);
            route.legs.push_back(*leg);
        }
        route.nodes.push_back(node);
        Demand(!stops[i] || !m_network.sites[node].forwardOnly,
               id,
               "it cannot stop at the bridge ",
               path[i]);
        Demand(stops[i] || ratios[i] == 1,
               id,
               "it shrinks where it does not stop, at node ",
               path[i]);
        Demand(ratios[i] >= m_abilities[node].minRatio * (1 - RATIO_SLACK),
               id,
               "its ratio is under the min_ratio of node ",
               path[i]);
        cacheFound = cacheFound || (stops[i] && path[i] == *cache);
    }
    Demand(cacheFound, id, "its cache is no stop of its path");
    Demand(std::set(route.nodes.begin(), route.nodes.end()).size() == path.size(),
           id,
           "its path passes a node twice");
    return route;
}

void
Deployment::AddDuties(uint32_t item,
                      const Route& route,
                      bool lru,
                      std::vector<JccAgent::Duties>& duties)
{
    const Assignment& assignment = *route.assignment;
    double bits = m_workload.items[item].size;
    std::vector<Leg> legs;      // from the last agent
    std::vector<Duty*> stretch; // the agents from the last stop
    uint32_t lastStop = 0;
    for (std::size_t i = route.nodes.size(); i-- > 0;)
    {
        const uint32_t node = route.nodes[i];
        if (i < route.legs.size())
        {
            legs.push_back(route.legs[i].Reversed());
        }
        if (m_network.sites[node].forwardOnly)
        {
            continue;
        }
        Duty& duty = duties[node][item];
        duty.sourceBits = m_workload.items[item].size;
        duty.ratio = assignment.ratios[i];
        duty.stop = assignment.stops[i];
        duty.packetBytes = UINT32_MAX;
        bits *= duty.ratio;
        duty.caches = duty.stop && (lru ? Cache(m_abilities[node].cache).CouldHold(bits)
                                        : assignment.cache == assignment.path[i]);
        if (!stretch.empty())
        {
            Hop& hop = m_transport.Open(legs);
            stretch.back()->towardSink = &hop;
            stretch.front()->packetBytes = std::min(stretch.front()->packetBytes, hop.payloadBytes);
            duty.towardSource =
                &m_transport.Open({route.legs.begin() + i, route.legs.begin() + i + legs.size()});
            legs.clear();
        }
        stretch.push_back(&duty);
        if (duty.stop)
        {
            for (std::size_t j = 1; j < stretch.size(); ++j)
            {
                stretch.front()->outbound = stretch[j]->inbound =
                    &m_transfers[{item, lastStop, node}];
            }
            stretch = {&duty};
            lastStop = node;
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
