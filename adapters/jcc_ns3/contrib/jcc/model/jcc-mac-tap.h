// SPDX-License-Identifier: MIT

#ifndef JCC_MAC_TAP_H
#define JCC_MAC_TAP_H

#include "jcc-port.h"

#include <functional>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Follows our frames through an LR-WPAN MAC. It reports what the device does not: that the MAC has
 * finished with a frame, and frames that arrive after a program has taken over the MAC's callback.
 */
class MacTap
{
  public:
    /**
     * @param port An LR-WPAN port.
     * @param onFinished Gets the sequence number of a packet that was sent or given up.
     * @param onFrame Gets what a bare frame carried.
     */
    MacTap(const Port& port,
           std::function<void(uint32_t)> onFinished,
           std::function<void(const Ptr<Packet>&)> onFrame);
    MacTap(const MacTap&) = delete;
    MacTap& operator=(const MacTap&) = delete;
    ~MacTap();

  private:
    /** @param frame One that leaves the MAC's queue. */
    void Dequeued(Ptr<const Packet> frame);
    /** @param frame One for this node, with the MAC's header and trailer. */
    void Received(Ptr<const Packet> frame);

    Ptr<Object> m_mac;                                 //!< Has the trace sources.
    std::function<void(uint32_t)> m_onFinished;        //!< As given.
    std::function<void(const Ptr<Packet>&)> m_onFrame; //!< As given.
};

} // namespace ns3::jcc

#endif // JCC_MAC_TAP_H
