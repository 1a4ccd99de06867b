// SPDX-License-Identifier: MIT

#ifndef JCC_PROBER_H
#define JCC_PROBER_H

#include "jcc-transport.h"
#include "jcc-wire-fit.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Times links that have no attributes to read, with the very packets that agents send. It probes
 * one link of a channel at a time, and all channels at once.
 */
class Prober : private Transport::Client
{
  public:
    /** @param transport Carries the probes. */
    explicit Prober(Transport& transport);

    /**
     * Give each link its wires, or mark it silent.
     * @param links The links.
     * @param precisely Whether to go on until the error is small. A channel with few links gets
     * that anyway.
     * @param done Is called at the end, in an event of its own.
     */
    void Probe(const std::vector<Link*>& links, bool precisely, std::function<void()> done);

    /** @return How many links are finished, and how many there are. */
    std::pair<uint64_t, uint64_t> GetProgress() const;

  private:
    /** The work on one channel. */
    struct Lane
    {
        std::vector<Link*> links;  //!< Those that are left; the last one is being probed.
        uint32_t fewestRounds{0};  //!< Of every shape in both directions, for each link.
        uint32_t mostRounds{0};    //!< The same.
        uint32_t warmUp{0};        //!< Probes that are left to send before any is timed.
        uint32_t timed{0};         //!< Probes of this link so far.
        std::vector<WireFit> fits; //!< By direction.
        Time deadline;             //!< After which the fewest rounds are enough.
        uint32_t packets{0};       //!< Sent on this link.
        uint32_t resent{0};        //!< Those of them that were sent again.
        uint32_t probes{0};        //!< Numbers the probe under way.
        Time sent;                 //!< When the probe under way left.
        uint64_t missing{0};       //!< Its bytes that have not arrived.
    };

    void OnSent(const Hop& hop, const Parcel& part, bool again) override;
    void OnArrived(const Hop& hop, const Parcel& part) override;
    void OnDropped(Link& link, const Parcel& part) override;

    /** @param lane The lane whose next link is to be started. */
    void StartLink(uint32_t lane);
    /** @param lane The lane whose next probe is to be sent, once the channel is quiet. */
    void SendProbe(uint32_t lane);
    /** @param lane The lane whose link is finished. */
    void EndLink(uint32_t lane);

    Transport& m_transport;       //!< Carries the probes.
    std::vector<Lane> m_lanes;    //!< One for each channel.
    std::function<void()> m_done; //!< Is called at the end.
    uint64_t m_finished{0};       //!< Links so far.
    uint64_t m_total{0};          //!< Links in all.
};

} // namespace ns3::jcc

#endif // JCC_PROBER_H
