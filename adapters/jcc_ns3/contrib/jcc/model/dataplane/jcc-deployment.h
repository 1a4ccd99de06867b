// SPDX-License-Identifier: MIT

#ifndef JCC_DEPLOYMENT_H
#define JCC_DEPLOYMENT_H

#include "jcc-agent.h"

#include "ns3/jcc-network.h"
#include "ns3/jcc-transport.h"

#include <tuple>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * The agents of one workload, and the plan that they follow.
 */
class Deployment
{
  public:
    /**
     * Give every node an agent.
     * @param network The scanned network.
     * @param transport Carries the agents' packets.
     * @param workload The items and capabilities.
     * @param listed Whether the agents join their nodes' applications.
     * @throws ProtocolError before anything is installed, if it does not fit the network.
     */
    Deployment(Network& network, Transport& transport, Workload workload, bool listed = false);

    /**
     * Switch every node to a plan at this instant. Only persistent copies may stay.
     * @param plan The plan, over the links of the network's last description.
     * @throws ProtocolError before anything changes, if any part of it does not fit.
     */
    void Apply(const Plan& plan);

    /**
     * @param node A node.
     * @return Its agent.
     */
    JccAgent& AgentAt(uint32_t node);

    /**
     * @param item An item.
     * @return Its nodes under the plan, from sink to source.
     */
    const std::vector<uint32_t>& PathOf(uint32_t item) const;

    /** @return How many items the workload has. */
    std::size_t CountItems() const;

    /** Start to charge for the copies that are held now. */
    void StartPeriod();

    /**
     * End a period: drop all work under way, and start the counts again.
     * @param [out] seen Gets what the agents have counted.
     */
    void Collect(Measurements& seen);

    JccAgent::Delivery onDelivery; //!< Is told of each answer at a sink.

  private:
    /** An assignment whose names have been looked up. */
    struct Route
    {
        const Assignment* assignment{nullptr}; //!< As it came.
        std::vector<uint32_t> nodes;           //!< From sink to source.
        std::vector<Arc> arcs;                 //!< Between them, in that direction.
        std::vector<Placement> placements;     //!< At each node.
    };

    /** @throws ProtocolError if the workload does not fit the network. */
    void CheckWorkload();

    /**
     * @param assignment One item's part of a plan.
     * @param item That item.
     * @param pins Whether its copies are to be kept.
     * @return Its route.
     * @throws ProtocolError if it does not fit.
     */
    Route Check(const Assignment& assignment, const Item& item, bool pins) const;

    /**
     * @param routes By item.
     * @param plan Their plan.
     * @return What it asks of each node's cache.
     * @throws ProtocolError if items of one content disagree at a node.
     */
    std::vector<CachePlan> PlanCaches(const std::vector<Route>& routes, const Plan& plan) const;

    /**
     * Give an item's nodes their entries, with the ways that its packets take.
     * @param item An item.
     * @param route Its checked route.
     * @param [in,out] tables By node.
     */
    void AddEntries(uint32_t item,
                    const Route& route,
                    std::vector<JccAgent::ForwardingTable>& tables);

    /**
     * Say in those entries which nodes may keep the item.
     * @param caches By node.
     * @copydetails AddEntries
     */
    void MarkCaches(uint32_t item,
                    const Route& route,
                    const std::vector<CachePlan>& caches,
                    std::vector<JccAgent::ForwardingTable>& tables) const;

    Network& m_network;     //!< The nodes and links.
    Transport& m_transport; //!< Carries packets.
    Workload m_workload;    //!< The items and costs.
    bool m_listed;          //!< Whether agents join their nodes' applications.
    std::unordered_map<std::string, uint32_t> m_items; //!< Positions by name.
    std::vector<uint32_t> m_contents;                  //!< By item: the first that has its content.
    std::vector<Capabilities> m_capabilities;          //!< By node.
    std::vector<Ptr<JccAgent>> m_agents;               //!< By node.
    std::vector<std::vector<uint32_t>> m_paths;        //!< By item.

    /** By item, sender and receiver. */
    std::map<std::tuple<uint32_t, uint32_t, uint32_t>, Transfers> m_transfers;
};

} // namespace ns3::jcc

#endif // JCC_DEPLOYMENT_H
