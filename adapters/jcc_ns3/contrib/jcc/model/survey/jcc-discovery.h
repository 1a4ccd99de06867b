// SPDX-License-Identifier: MIT

#ifndef JCC_DISCOVERY_H
#define JCC_DISCOVERY_H

#include "ns3/jcc-network.h"
#include "ns3/jcc-transport.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Finds which radios may reach each other: each broadcasts in turn, and the others note whom they
 * hear.
 */
class Discovery
{
  public:
    /**
     * @param network Gets the links.
     * @param transport Carries the calls.
     */
    Discovery(Network& network, Transport& transport);

    /**
     * @param patience How long a radio that has no neighbour, or has not associated, tries on.
     * @param done Gets the links that are worth probing, in an event of its own.
     */
    void Start(const Time& patience, std::function<void(std::vector<Link*>)> done);

  private:
    /** Let the radios that have no neighbour call, and then see what was heard. */
    void CallRound();

    /**
     * @param caller The id of a port.
     * @param device The one that heard it.
     */
    void Hear(uint32_t caller, const Ptr<NetDevice>& device);

    /** End, or call again. */
    void EndRound();

    Network& m_network;                              //!< Gets the links.
    Transport& m_transport;                          //!< Carries the calls.
    std::function<void(std::vector<Link*>)> m_done;  //!< Takes the result.
    uint32_t m_rounds{0};                            //!< So far.
    Time m_deadline;                                 //!< After which no round starts.
    std::vector<bool> m_hasNeighbour;                //!< By port.
    std::vector<bool> m_hasCalled;                   //!< By port.
    std::set<std::pair<uint32_t, uint32_t>> m_pairs; //!< The ids of ports, the lower first.
};

} // namespace ns3::jcc

#endif // JCC_DISCOVERY_H
