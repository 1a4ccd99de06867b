// SPDX-License-Identifier: MIT

#ifndef JCC_LINK_H
#define JCC_LINK_H

#include "jcc-port.h"

#include "ns3/jcc-messages.h"

namespace ns3::jcc
{

/** Our packets in one direction of a link. */
struct Sent
{
    uint64_t bytes{0};   //!< With headers.
    uint64_t packets{0}; //!< All tries.
    uint64_t resent{0};  //!< Those after a packet's first.
};

/**
 * @ingroup jcc
 * Two ports that reach each other directly. Direction 0 runs from the first to the second.
 */
struct Link
{
    /** @return Whether it carries our packets, as far as is known. */
    bool IsUp() const;

    /** @return Whether its timing is known: it is wired, or probes have got through. */
    bool IsTimed() const;

    /** @return The most bytes of an item in one packet. */
    uint32_t PayloadBytes() const;

    /**
     * @param direction 0 or 1.
     * @return Its timing: read now if it is wired, else as last probed.
     */
    Wire GetWire(int direction) const;

    /**
     * @param direction 0 or 1.
     * @return What it loses: as the receiver's error model says now, else as last probed.
     */
    Loss GetLoss(int direction) const;

    std::array<Port*, 2> ends{};                      //!< The ports.
    Encapsulation encapsulation{Encapsulation::BARE}; //!< What our packets travel in.
    std::optional<std::array<Wire, 2>> fitted; //!< The result of the last probes that got through.
    bool fittedInCalm{false};                  //!< Whether those met little other traffic.
    bool poorFit{false};              //!< Whether they were too few or too noisy to give the rate.
    std::array<Loss, 2> probedLoss{}; //!< What they lost, by direction.
    bool tooLossy{false};             //!< Whether they were broken off because so many were lost.
    bool keptIfLossy{false};          //!< Whether it was up in a period, or is the only way.
    bool precise{false};              //!< Whether more probes would add nothing now.
    bool cut{false};                  //!< Whether the controller has taken it down.
    bool silent{false};               //!< Whether our packets have stopped arriving.
    bool reportedDown{false};         //!< Whether the controller knows that it is down.
    std::array<Sent, 2> sent{};       //!< In this period, by direction.
};

/** One direction of a link. */
struct Arc
{
    /** @return The port that sends. */
    Port& From() const
    {
        return *link->ends[direction];
    }

    /** @return The port that receives. */
    Port& To() const
    {
        return *link->ends[1 - direction];
    }

    /** @return The other direction. */
    Arc Reversed() const
    {
        return {link, 1 - direction};
    }

    /**
     * @param other Another arc.
     * @return Whether this one sorts first.
     */
    bool operator<(const Arc& other) const
    {
        return std::pair(From().id, To().id) < std::pair(other.From().id, other.To().id);
    }

    Link* link;    //!< The link.
    int direction; //!< 0 or 1.
};

/**
 * @param a One end.
 * @param b The other.
 * @return The best encapsulation that both speak.
 */
Encapsulation CommonEncapsulation(const Port& a, const Port& b);

} // namespace ns3::jcc

#endif // JCC_LINK_H
