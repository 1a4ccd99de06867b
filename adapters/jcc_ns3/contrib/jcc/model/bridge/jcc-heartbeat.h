// SPDX-License-Identifier: MIT

#ifndef JCC_HEARTBEAT_H
#define JCC_HEARTBEAT_H

#include <atomic>
#include <functional>
#include <future>
#include <memory>
#include <thread>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Calls a function between two events, a few times in a second of real time, however fast or slowly
 * simulated time passes. It neither moves the clock nor reorders the other events.
 */
class Heartbeat
{
  public:
    /** @param beat Runs in the simulator's thread. */
    explicit Heartbeat(std::function<void()> beat);
    ~Heartbeat();

  private:
    /** Outlives the heartbeat while an event refers to it. */
    struct Pulse
    {
        std::function<void()> beat;       //!< Null once the heartbeat has gone.
        std::atomic<bool> pending{false}; //!< Whether an event is waiting.
    };

    std::shared_ptr<Pulse> m_pulse; //!< Shared with the events.
    std::promise<void> m_stop;      //!< Ends the thread.
    std::thread m_thread;           //!< Schedules the events.
};

} // namespace ns3::jcc

#endif // JCC_HEARTBEAT_H
