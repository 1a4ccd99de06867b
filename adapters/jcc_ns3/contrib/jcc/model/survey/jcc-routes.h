// SPDX-License-Identifier: MIT

#ifndef JCC_ROUTES_H
#define JCC_ROUTES_H

#include "ns3/jcc-network.h"
#include "ns3/jcc-stack.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Follows the simulation's own routing, by asking each node's protocol where it would send a
 * packet.
 */
class Routes
{
  public:
    /** The ports by which a packet leaves one router and enters the next, from source to sink. */
    using Way = std::vector<std::pair<const Port*, const Port*>>;

    /** @param network The scanned network, whose addresses are read now. */
    explicit Routes(const Network& network);

    /**
     * @param source A node.
     * @param sink Another.
     * @return The shortest way to one of the sink's addresses, or an empty one.
     */
    Way Follow(uint32_t source, uint32_t sink) const;

    /**
     * Give a protocol that finds routes while it runs, such as AODV, a reason to seek one.
     * @param source A node.
     * @param sink Another.
     * @param stack Sends a packet from one to the other.
     */
    void Encourage(uint32_t source, uint32_t sink, Stack& stack) const;

    /**
     * @param way A way that is not empty.
     * @param hoped Whether radio links count that were heard and not yet probed.
     * @return Its links with those of bridges and access points, or none if one is not up.
     */
    std::vector<Arc> Expand(const Way& way, bool hoped) const;

    /** @return Whether some node's routes may appear as time passes. */
    bool AreDynamic() const;

  private:
    /**
     * @tparam Family IPv4 or IPv6.
     * @param source A node.
     * @param sink Another.
     * @param address One of the sink's.
     * @return The way there, or an empty one.
     */
    template <typename Family>
    Way FollowTo(uint32_t source, uint32_t sink, typename Family::IpAddress address) const;

    const Network& m_network;                        //!< The nodes and links.
    std::multimap<Address, const Port*> m_owners;    //!< Ports by their IP addresses.
    std::vector<std::vector<Address>> m_addressesOf; //!< Those that are routed, by node.
    bool m_dynamic{false};                           //!< Whether routes may yet appear.
};

} // namespace ns3::jcc

#endif // JCC_ROUTES_H
