// SPDX-License-Identifier: MIT

#ifndef JCC_NETWORK_H
#define JCC_NETWORK_H

#include "jcc-link.h"

#include <deque>
#include <map>
#include <set>
#include <unordered_map>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * The simulation's nodes, ports and links, as found in its live objects. Nodes go by their ns-3 id.
 * Ports and links keep their addresses as more are found.
 */
class Network
{
  public:
    /** What is known of a node. */
    struct Site
    {
        std::string name;         //!< Unique, and not empty.
        std::vector<Port*> ports; //!< Its devices that are on a channel.
        std::vector<Arc> arcs;    //!< The links that leave it.
        bool forwardOnly{false};  //!< Whether it is a bridge or hub of wires, with no address.
    };

    /** Find what is new among the nodes, devices, addresses and wired links. */
    void Scan();

    /**
     * Add the link between two ports of a medium, unless it is known.
     * @param a One port.
     * @param b The other.
     * @return The link.
     */
    Link& Join(Port& a, Port& b);

    /** @return The nodes and links as they are now. Between() gives these links from here on. */
    Topology Describe();

    /**
     * @param from A node.
     * @param to Another.
     * @return The link between them in the last description, if it had one.
     */
    std::optional<Arc> Between(uint32_t from, uint32_t to) const;

    /**
     * @param name A name from the controller.
     * @return The node.
     * @throws ProtocolError if there is none of that name.
     */
    uint32_t NodeNamed(const std::string& name) const;

    /** @return What each direction of each link has carried. The counts start again. */
    std::vector<TrafficReport> TakeTraffic();

    /**
     * @param link A link.
     * @return The names of its ends, for the user.
     */
    std::string NameOf(const Link& link) const;

    /** @param note A sentence for the user. A repeated one is dropped. */
    void Note(const std::string& note);

    /** @return The notes since the last call. */
    std::vector<std::string> TakeNotes();

    std::vector<Site> sites;  //!< By node.
    std::deque<Medium> media; //!< Every channel.
    std::deque<Port> ports;   //!< By id.
    std::deque<Link> links;   //!< Parallel ones and unproven radio links included.

  private:
    using Ends = std::pair<uint32_t, uint32_t>; //!< Two ids, the lower first.

    /** Give each new node a name of its own. */
    void NameNodes();
    /** @param node The node whose devices are to be read. */
    void ScanNode(uint32_t node);

    /**
     * @param device A device.
     * @return Its port, made if it is new, or null if it has no channel of its own.
     */
    Port* PortOf(const Ptr<NetDevice>& device);

    /** Find the nodes with no address that repeat frames by the program's own means. */
    void FindHubs();
    /** @param link One that is listed, of which the user may have to know more. */
    void NoteOddities(const Link& link);
    /** Give all links around connected bridges one encapsulation, since a packet crosses several.
     */
    void AgreeAcrossBridges();
    /** Choose one link for each pair of nodes. */
    void ChooseLinks();

    std::unordered_map<std::string, uint32_t> m_named;      //!< Nodes by name.
    std::unordered_map<const NetDevice*, Port*> m_portOf;   //!< Ports by device.
    std::unordered_map<const Channel*, Medium*> m_mediumOf; //!< Media by channel.
    std::map<Ends, Link*> m_joined;                         //!< Links by their ports.
    std::map<Ends, Link*> m_chosen;                         //!< The described ones by their nodes.
    std::set<std::string> m_noted;                          //!< Every note so far.
    std::vector<std::string> m_notes;                       //!< Those not yet taken.
};

/**
 * @param node A node.
 * @return Where its mobility model puts it, if it has one.
 */
std::optional<std::array<double, 2>> PositionOf(uint32_t node);

} // namespace ns3::jcc

#endif // JCC_NETWORK_H
