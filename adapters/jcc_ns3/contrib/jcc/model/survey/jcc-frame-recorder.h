// SPDX-License-Identifier: MIT

#ifndef JCC_FRAME_RECORDER_H
#define JCC_FRAME_RECORDER_H

#include "ns3/jcc-port.h"

#include <functional>
#include <map>

namespace ns3
{
class QueueDiscItem;
}

namespace ns3::jcc
{

/** What a frame's IP packet belongs to. All is zero if it has none that can be read. */
struct FlowMark
{
    uint32_t flow{0}; //!< A hash of the addresses, the protocol and the ports.
    uint16_t ttl{0};  //!< Falls along the flow's path.
    uint16_t tcp{0};  //!< 1 for TCP.
};

/**
 * @ingroup jcc
 * Tells of each frame of the program's own that a port sends, and of when it began to wait where
 * ours would wait behind it. It never disconnects, so it is only for a copy of the simulation.
 */
class FrameRecorder
{
  public:
    /** Gets when a frame was offered, its bytes, and its flow. */
    using Listener = std::function<void(Time, uint32_t, FlowMark)>;

    /**
     * @param port Any port. One of an unknown kind is not heard.
     * @param listener Is told of its frames.
     */
    FrameRecorder(const Port& port, Listener listener);
    FrameRecorder(const FrameRecorder&) = delete;
    FrameRecorder& operator=(const FrameRecorder&) = delete;

  private:
    /** @param item One that enters the queue disc. */
    void EnteredDisc(Ptr<const QueueDiscItem> item);
    /** @param frame One that enters a queue. */
    void Entered(Ptr<const Packet> frame);
    /** @param frame One that a wired device starts to send, or that a radio's MAC takes. */
    void Sent(Ptr<const Packet> frame);

    const Port& m_port;                          //!< As given.
    Listener m_listener;                         //!< As given.
    Time m_start;                                //!< Of the recording.
    std::map<Ptr<const Packet>, Time> m_waiting; //!< Since when.
};

} // namespace ns3::jcc

#endif // JCC_FRAME_RECORDER_H
