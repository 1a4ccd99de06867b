// SPDX-License-Identifier: MIT

#ifndef JCC_MAC_TAP_H
#define JCC_MAC_TAP_H

#include "jcc-port.h"

#include "ns3/mac48-address.h"

#include <functional>
#include <tuple>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Follows our frames through a radio's MAC. It reports what the device does not: that the MAC has
 * given a frame up, and LR-WPAN frames that arrive after a program has taken the MAC's callback.
 */
class MacTap
{
  public:
    /**
     * @param port A Wi-Fi or LR-WPAN port.
     * @param onFinished Gets the sequence number of a packet that the MAC will not send again.
     * @param onFrame Gets what a bare frame carried.
     */
    MacTap(const Port& port,
           std::function<void(uint32_t)> onFinished,
           std::function<void(const Ptr<Packet>&)> onFrame);
    MacTap(const MacTap&) = delete;
    MacTap& operator=(const MacTap&) = delete;
    ~MacTap();

  private:
    /**
     * Connect until the tap is destroyed.
     * @param object Has the trace source.
     * @param source Its name.
     * @param callback Ours.
     */
    void Connect(const Ptr<Object>& object, const char* source, const CallbackBase& callback);

    /** @param frame One that leaves an LR-WPAN MAC's queue. */
    void Dequeued(Ptr<const Packet> frame);
    /** @param frame One for an LR-WPAN MAC, with its header and trailer. */
    void Received(Ptr<const Packet> frame);
    /** @param frame One that enters a Wi-Fi MAC. */
    void Enqueued(Ptr<const Packet> frame);
    /** A Wi-Fi MAC has run out of retries. It does not say for which frame. */
    void Failed(Mac48Address);

    std::vector<std::tuple<Ptr<Object>, const char*, CallbackBase>> m_connections; //!< To undo.
    uint32_t m_lastEnqueued{0};                 //!< The number of the last frame, if it was ours.
    std::function<void(uint32_t)> m_onFinished; //!< As given.
    std::function<void(const Ptr<Packet>&)> m_onFrame; //!< As given.
};

} // namespace ns3::jcc

#endif // JCC_MAC_TAP_H
