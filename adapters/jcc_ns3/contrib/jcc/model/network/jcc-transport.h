// SPDX-License-Identifier: MIT

#ifndef JCC_TRANSPORT_H
#define JCC_TRANSPORT_H

#include "jcc-header.h"
#include "jcc-link.h"
#include "jcc-stack.h"

#include <cmath>
#include <deque>
#include <list>
#include <map>

namespace ns3::jcc
{

/** The way from one agent to the next: one link, or several that are joined by bridges. */
struct Hop
{
    std::vector<Arc> arcs;                            //!< In the order of travel.
    Encapsulation encapsulation{Encapsulation::BARE}; //!< What packets travel in.
    uint32_t payloadBytes{0};                         //!< Of an item, in a full packet.
    Time lastArrival;                                 //!< Of any packet.
    Time transit; //!< The longest that recent packets took over a probed link.
    Time slack;   //!< Added to timeouts, after some proved too short.
};

/**
 * @param bits The size of an item.
 * @return The bytes that carry it. The slack keeps rounding noise from adding one.
 */
inline uint64_t
BytesOf(double bits)
{
    return static_cast<uint64_t>(std::max(1.0, std::ceil(bits / 8 - 1e-6)));
}

/** Where on its path a request was answered. Positions count from the sink, which is 0. */
struct Server
{
    uint32_t position{0};    //!< Of the cache; one past the source if that made the item.
    uint32_t cachesBelow{0}; //!< The nodes before that position which may keep the item.
    bool isCache{false};     //!< Whether it was a hit.
};

/** A request, an item, or one packet's part of an item. */
struct Message
{
    PacketHeader header; //!< What the receiver is told.
    uint64_t bytes{0};   //!< Of content.
    // No packet carries the rest, which serves the measurement and the admission rules.
    Server server;                 //!< Where data comes from.
    Time ready;                    //!< When the first node of its path segment had it.
    std::optional<Time> waited;    //!< How long it then queued there.
    Transfers* transfers{nullptr}; //!< Where it is counted.
};

/**
 * @ingroup jcc
 * Moves messages over hops: it cuts them into packets, sends those no faster than the slowest link
 * takes them, and sends lost ones again.
 *
 * Acknowledgements are ideal. A sender learns of an arrival with no packet on the link, so recovery
 * costs nothing where nothing is lost. It learns of a loss no sooner than a round trip later.
 */
class Transport
{
  public:
    /** Whoever has messages under way. */
    class Client
    {
      public:
        virtual ~Client() = default;

        /**
         * A packet has been handed to the stack.
         * @param hop Its way.
         * @param part Its content.
         * @param again Whether it had been sent before.
         */
        virtual void OnSent(const Hop& hop, const Message& part, bool again) = 0;

        /**
         * A packet has arrived, for the first time.
         * @param hop Its way.
         * @param part Its content.
         */
        virtual void OnArrived(const Hop& hop, const Message& part) = 0;

        /**
         * A packet has been given up.
         * @param link The link that is down.
         * @param part Its content.
         */
        virtual void OnDropped(Link& link, const Message& part) = 0;
    };

    Transport();

    /**
     * @param arcs A way whose inner nodes are bridges.
     * @return Its hop, ready for use.
     */
    Hop& Open(const std::vector<Arc>& arcs);

    /**
     * @param hop The way.
     * @param message What to send.
     * @param packetBytes The most content in one packet.
     */
    void Send(Hop& hop, const Message& message, uint32_t packetBytes);

    /**
     * Forget all messages. Packets that are under way will be ignored.
     * @param client Who is told of later ones.
     */
    void Reset(Client* client);

    Stack stack; //!< Carries the packets.
    /** Gets the id of the port that sent a broadcast call, and the device that heard it. */
    std::function<void(uint32_t, const Ptr<NetDevice>&)> onCall;

  private:
    /** A message that is not yet all sent. */
    struct Job
    {
        Hop* hop;             //!< Its way.
        Message rest;         //!< What is left of it.
        uint32_t packetBytes; //!< The most content in one packet.
        Time notBefore;       //!< The end of the port's pause.
    };

    /** A packet that has not arrived. */
    struct Flight
    {
        Hop* hop{nullptr}; //!< Its way.
        Message part;      //!< Its content.
        double share{0};   //!< Of its port's window; 0 while it waits to go again.
        uint32_t tries{0}; //!< How often it has been sent.
        Time firstSent;    //!< When that began.
        Time lastSent;     //!< When this try did.
        Time timeout;      //!< Of this try.
        Time due; //!< When it is missed. Timers that run out sooner are those of earlier tries.
        bool confirmed{false};   //!< Whether the MAC has finished with this try.
        Time patientUntil;       //!< How long a busy channel excuses it.
        uint64_t rivalFrames{0}; //!< The others' frames on its channels, at the last look.
    };

    /** What waits at one port. Lists, as most ports of a large network are idle. */
    struct SendQueue
    {
        std::list<Job> jobs;      //!< First come, first served.
        std::list<uint32_t> lost; //!< Packets to send again, which go first.
        double window{0};         //!< The share that is in use.
        bool waking{false};       //!< Whether a call of Pump() is scheduled.
        Time freeAt;              //!< When the device has sent what we gave it.
    };

    /**
     * Send what the window and the pace allow.
     * @param port The sender.
     */
    void Pump(const Port& port);

    /**
     * @param port A sender.
     * @param delay When to call Pump(), in its node's context.
     */
    void Wake(const Port& port, const Time& delay);

    /**
     * @param hop A way.
     * @param part A packet's content.
     * @return The first instant from which it would wait at no device.
     */
    Time EarliestStart(const Hop& hop, const Message& part) const;

    /** @param flight The packet to hand to the stack now. */
    void Transmit(Flight& flight);

    /**
     * Book a packet that leaves now on the links of its hop.
     * @param flight The packet, whose share and timeout are set.
     */
    void Reserve(Flight& flight);

    /**
     * @param node The node that a packet has reached.
     * @param packet The packet.
     * @param device The device, if it was a bare frame.
     */
    void Receive(uint32_t node, const Ptr<Packet>& packet, const Ptr<NetDevice>& device);

    /**
     * @param port A sender.
     * @param sequence A packet that its MAC has finished with, and that is lost unless it arrives
     * at once.
     */
    void Confirm(const Port& port, uint32_t sequence);

    /**
     * @param flight A packet.
     * @param delay How long to wait for it from now.
     */
    void Await(Flight& flight, const Time& delay);

    /** @param sequence A packet whose timeout has run out, if it is still missing. */
    void Expire(uint32_t sequence);

    /** @param flight A packet that no longer takes room in the window. */
    void Release(Flight& flight);

    Client* m_client{nullptr};                      //!< Is told what happens.
    std::map<std::vector<Arc>, Hop> m_hops;         //!< By their arcs.
    std::deque<SendQueue> m_queues;                 //!< By port.
    std::unordered_map<uint32_t, Flight> m_flights; //!< By sequence number.
    /** The hop and last timeout of each packet of which a second copy may still arrive. */
    std::unordered_map<uint32_t, std::pair<Hop*, Time>> m_repeated;
    uint32_t m_sequence{0}; //!< The last number given.
};

} // namespace ns3::jcc

#endif // JCC_TRANSPORT_H
