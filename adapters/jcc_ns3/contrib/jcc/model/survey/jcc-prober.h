// SPDX-License-Identifier: MIT

#ifndef JCC_PROBER_H
#define JCC_PROBER_H

#include "jcc-wire-fit.h"

#include "ns3/jcc-network.h"
#include "ns3/jcc-transport.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Times links that have no attributes to read, and counts what they lose, with the very packets
 * that agents send. It probes one link of a channel at a time, and all channels at once.
 */
class Prober : private Transport::Client
{
  public:
    /** How long a link is probed. */
    enum class Effort
    {
        QUICK,  //!< Once with each shape.
        SHARED, //!< As FULL, but a channel with many links divides a fixed amount among them, or
                //!< skips them if that is no more than QUICK.
        FULL    //!< Until the error is small.
    };

    /**
     * @param network Takes the notes.
     * @param transport Carries the probes.
     */
    Prober(Network& network, Transport& transport);

    /**
     * Give each link its wires, or mark it silent.
     * @param links The links.
     * @param effort For each.
     * @param done Is called at the end, in an event of its own.
     */
    void Probe(const std::vector<Link*>& links, Effort effort, std::function<void()> done);

    /** @return How many links are finished, and how many there are. */
    std::pair<uint64_t, uint64_t> GetProgress() const;

  private:
    /** The work on one channel. */
    struct Lane
    {
        std::vector<Link*> links;      //!< Those that are left; the last one is being probed.
        bool precise{false};           //!< Whether each link gets the full effort.
        uint32_t fewestRounds{0};      //!< Of every shape in both directions, for each link.
        uint32_t mostRounds{0};        //!< The same.
        uint32_t warmUp{0};            //!< Probes that are left to send before any is timed.
        uint32_t timed{0};             //!< Probes of this link so far.
        std::vector<WireFit> fits;     //!< By direction.
        std::array<LossFit, 2> losses; //!< By direction.
        bool countsLoss{false};        //!< Whether it is a wire whose error model cannot be read.
        uint32_t arrived{0};           //!< Probes of this link that got through.
        Time deadline;                 //!< After which the fewest rounds are enough.
        uint32_t packets{0};           //!< Sent on this link.
        uint32_t resent{0};            //!< Those of them that were sent again.
        uint64_t bytes{0};             //!< In those packets.
        FrameCount beforeLink;         //!< The channel's count when this link was started.
        FrameCount beforeProbe;        //!< The same for the probe under way.
        uint32_t probes{0};            //!< Numbers the probe under way.
        Time sent;                     //!< When the probe under way left.
        uint64_t missing{0};           //!< Its bytes that have not arrived.
    };

    void OnSent(const Hop& hop, const Message& part, bool again) override;
    void OnArrived(const Hop& hop, const Message& part) override;
    void OnDropped(Link& link, const Message& part) override;

    /** @param lane The lane whose next link is to be started. */
    void StartLink(uint32_t lane);
    /** @param lane The lane whose next probe is to be sent, once the channel is quiet. */
    void SendProbe(uint32_t lane);

    /**
     * @param lane A lane with a probe to send.
     * @return The shape of that probe.
     */
    static std::size_t NextShape(const Lane& lane);

    /**
     * @param lane The lane whose link is finished.
     * @param carries Whether enough probes got through.
     */
    void EndLink(uint32_t lane, bool carries);

    /**
     * @param lane A lane.
     * @return Whether the program's own traffic, and not its link, sets the probes' times.
     */
    static bool IsCrowded(const Lane& lane);

    /**
     * @param lane A lane whose link has been timed.
     * @return Whether it needs no more probes.
     */
    static bool HasEnough(const Lane& lane);

    Network& m_network;           //!< Takes the notes.
    Transport& m_transport;       //!< Carries the probes.
    std::vector<Lane> m_lanes;    //!< One for each channel.
    std::function<void()> m_done; //!< Is called at the end.
    uint64_t m_finished{0};       //!< Links so far.
    uint64_t m_total{0};          //!< Links in all.
};

} // namespace ns3::jcc

#endif // JCC_PROBER_H
