// SPDX-License-Identifier: MIT

#ifndef JCC_STACK_H
#define JCC_STACK_H

#include "jcc-header.h"
#include "jcc-mac-tap.h"

#include "ns3/ipv4.h"

#include <deque>
#include <functional>
#include <unordered_map>

namespace ns3
{
class Ipv4EndPoint;
class Ipv6EndPoint;
class Ipv4Header;
class Ipv6Header;
} // namespace ns3

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Hands single packets to the nodes' own stacks. Each goes to a neighbour by a route made for it,
 * so the simulation's routing tables are neither needed nor changed.
 */
class Stack
{
  public:
    /** Gets a node, a packet that starts with our header, and for a bare frame its device. */
    using Receiver = std::function<void(uint32_t, const Ptr<Packet>&, const Ptr<NetDevice>&)>;

    /** Gets a port whose MAC has sent a packet or given it up, and the packet's number. */
    using Confirmer = std::function<void(const Port&, uint32_t)>;

    /**
     * @param receiver Gets every packet of ours that reaches a node.
     * @param confirmer Is told by those MACs that tell.
     */
    Stack(Receiver receiver, Confirmer confirmer);

    /**
     * Receive on a port from now on.
     * @param port The port.
     * @param encapsulation In what.
     */
    void Listen(const Port& port, Encapsulation encapsulation);

    /**
     * @param header Ours.
     * @param bytes The content after it.
     * @param from A port that listens.
     * @param to One that listens too, on the same channel or beyond bridges.
     * @param encapsulation In what.
     */
    void Send(const PacketHeader& header,
              uint32_t bytes,
              const Port& from,
              const Port& to,
              Encapsulation encapsulation);

    /**
     * Send a bare frame, with the port's id, to whoever hears it.
     * @param from The port.
     */
    void Call(const Port& from);

    /**
     * Send by the simulation's own routing, which makes a reactive protocol seek a route.
     * @param from The node that sends.
     * @param to The node that receives.
     * @param address One of the latter's.
     */
    void CallRouted(uint32_t from, uint32_t to, Ipv4Address address);

    /** Stop listening everywhere. */
    void Close();

  private:
    /** How one node listens. */
    struct Listener
    {
        /// @{
        /** Pass a packet on to the receiver. */
        void OnIpv4(Ptr<Packet> packet, Ipv4Header, uint16_t, Ptr<Ipv4Interface>);
        void OnIpv6(Ptr<Packet> packet, Ipv6Header, uint16_t, Ptr<Ipv6Interface>);
        void OnFrame(Ptr<NetDevice> device,
                     Ptr<const Packet> frame,
                     uint16_t,
                     const Address&,
                     const Address&,
                     NetDevice::PacketType);
        /// @}

        const Receiver* receiver{nullptr}; //!< Gets the packets.
        uint32_t node{0};                  //!< The node.
        Ptr<Ipv4> ipv4Stack;               //!< The node's, if it has one.
        Ipv4EndPoint* ipv4{nullptr};       //!< Our UDP port, if it is open.
        Ipv6EndPoint* ipv6{nullptr};       //!< Our UDP port, if it is open.
        bool bare{false};                  //!< Whether bare frames are taken.
    };

    /**
     * @param node A node that is to receive.
     * @param encapsulation In what.
     */
    void ListenOn(uint32_t node, Encapsulation encapsulation);

    /**
     * UdpL4Protocol would add the header too, but DSR diverts all that it sends.
     * @tparam IpAddress Of either version.
     * @param packet Gets a UDP header.
     * @param from The sender's address.
     * @param to The receiver's address.
     */
    template <typename IpAddress>
    void AddUdpHeader(const Ptr<Packet>& packet, IpAddress from, IpAddress to) const;

    /// @{
    /** As Send(), for one encapsulation. */
    void SendIpv4(const Ptr<Packet>& packet, const Port& from, const Port& to);
    void SendIpv6(const Ptr<Packet>& packet, const Port& from, const Port& to);
    /// @}

    Receiver m_receiver;                         //!< Gets every packet.
    Confirmer m_confirmer;                       //!< Gets what the taps say.
    bool m_checksums{false};                     //!< Whether the simulation computes them.
    std::deque<Listener> m_listeners;            //!< By node.
    std::unordered_map<uint32_t, MacTap> m_taps; //!< By port.
};

} // namespace ns3::jcc

#endif // JCC_STACK_H
