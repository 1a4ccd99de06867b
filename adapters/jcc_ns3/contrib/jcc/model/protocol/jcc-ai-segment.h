// SPDX-License-Identifier: MIT

#ifndef JCC_AI_SEGMENT_H
#define JCC_AI_SEGMENT_H

#include <memory>
#include <string>
#include <string_view>

namespace ns3
{

/**
 * @ingroup jcc
 * One end of an ns3-ai message interface that carries messages of any length, in chunks.
 *
 * The segment has ns3-ai's layout for structs: one in each direction, and its semaphores. ns3-ai's
 * own waits spin for ever, so this class tries the semaphores with a backoff and a deadline. Each
 * end holds a lock on the segment's file, which the kernel frees when that process dies.
 *
 * It needs no ns-3 library, so the controller loads it too. It is compiled only with ns3-ai.
 */
class JccAiSegment
{
  public:
    /// The controller makes the segment, and the simulator opens it.
    enum class Side
    {
        CONTROLLER,
        SIMULATOR
    };

    /// How a wait ended.
    enum class Outcome
    {
        DONE,
        LATE,
        GONE,
        OVERSIZED
    };

    /**
     * Throws std::exception if the segment cannot be made or opened.
     * @param name the segment's name
     * @param side which end this is
     */
    JccAiSegment(const std::string& name, Side side);
    ~JccAiSegment();

    /**
     * @param message what to send
     * @param seconds how long the peer may take to make room for each chunk
     * @return how it ended
     */
    Outcome Send(std::string_view message, double seconds);

    /**
     * The chunks of a message that is late are kept for the next call.
     * @param [out] message what came
     * @param seconds how long to wait
     * @return how it ended
     */
    Outcome Receive(std::string& message, double seconds);

    /// @return whether the peer was there and is no longer
    bool IsPeerGone() const;

  private:
    struct State;
    std::unique_ptr<State> m_state; //!< Keeps Boost out of this header
};

} // namespace ns3

#endif // JCC_AI_SEGMENT_H
