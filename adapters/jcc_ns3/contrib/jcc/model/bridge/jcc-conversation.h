// SPDX-License-Identifier: MIT

#ifndef JCC_CONVERSATION_H
#define JCC_CONVERSATION_H

#include "jcc-heartbeat.h"
#include "jcc-rehearsal.h"
#include "jcc-timelines.h"

#include "ns3/jcc-channel.h"
#include "ns3/jcc-period-runner.h"
#include "ns3/jcc-session.h"
#include "ns3/jcc-surveyor.h"

#include <chrono>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Does what the controller asks, from `hello` to `goodbye`. It waits for each message inside an
 * event, so simulated time stands still. On any error it ends the process with status 1.
 */
class Conversation
{
  public:
    /**
     * Connect, say hello, and wait for the first message.
     * @param endpoint Where the controller listens.
     * @param settings The limits of surveys.
     */
    void Open(const std::string& endpoint, const Surveyor::Settings& settings);

    /** Tell the controller that the simulation has ended too soon, and exit, if it has. */
    void Interrupt();

    /** @return Whether goodbye has been said. */
    bool IsFinished() const;

    Network network;                                      //!< Also holds the notes to send.
    std::function<void()> onPlan;                         //!< A plan has been applied.
    std::function<void(uint32_t, Time, double)> onAnswer; //!< As in PeriodRunner.
    std::function<void()> onFinished;                     //!< Goodbye has been said.
    bool offersTimelines{false};                          //!< Whether the process may be forked.
    bool listsAgents{false}; //!< Whether agents join their nodes' applications.

  private:
    /**
     * Run a step, and end the process if it fails.
     * @param step What to do.
     */
    void Guarded(const std::function<void()>& step);

    /**
     * Send a message, and handle the controller until it asks for something that takes simulated
     * time.
     * @param message Ours.
     */
    void Reply(const Outgoing& message);

    /** @param message Ours. */
    void Send(const Outgoing& message);

    /// @{
    /**
     * @param message The controller's.
     * @return Whether the next one is to be awaited at once.
     */
    bool Handle(Survey message);
    bool Handle(Workload message);
    bool Handle(Plan message);
    bool Handle(Period message);
    bool Handle(Timeline message);
    bool Handle(Rehearse message);
    bool Handle(Goodbye message);
    bool Handle(Error message);
    /// @}

    /** Take back all that was added to the simulation, after goodbye. */
    void Finish();

    /** Have Beat() called from now on. */
    void StartHeartbeat();

    /**
     * See that the controller lives, and show it that we do.
     * @param reached The simulated time, here or in a rehearsal.
     */
    void Beat(const Time& reached);

    /**
     * @param cause For the user.
     * @param code If not null, the controller is sent an error with this code.
     */
    [[noreturn]] void Exit(const std::string& cause, const char* code);

    Session m_session;                                //!< Numbers and checks the messages.
    std::unique_ptr<JccChannel> m_channel;            //!< Carries them.
    Timelines m_timelines;                            //!< The other copies of the simulation.
    std::optional<Heartbeat> m_heartbeat;             //!< Calls Beat().
    Transport m_transport;                            //!< Carries probes, requests and items.
    std::optional<Surveyor> m_surveyor;               //!< From hello on.
    std::optional<Rehearser> m_rehearser;             //!< From hello on.
    std::optional<Deployment> m_deployment;           //!< From the workload on.
    std::optional<PeriodRunner> m_runner;             //!< From the workload on.
    double m_patience{60};                            //!< Real seconds to wait for a message.
    std::chrono::steady_clock::time_point m_lastSent; //!< Of any message.
    bool m_hasPlan{false};                            //!< Whether this timeline has had a plan.
    bool m_inPeriod{false};                           //!< Whether measurements are owed.
    bool m_finished{false};                           //!< Whether goodbye has been said.
};

} // namespace ns3::jcc

#endif // JCC_CONVERSATION_H
