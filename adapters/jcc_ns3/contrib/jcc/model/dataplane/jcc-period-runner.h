// SPDX-License-Identifier: MIT

#ifndef JCC_PERIOD_RUNNER_H
#define JCC_PERIOD_RUNNER_H

#include "jcc-changes.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Issues a period's requests at their sinks, and times them. It needs no controller.
 */
class PeriodRunner : private Transport::Client
{
  public:
    /**
     * @param network The described network.
     * @param transport Carries the packets.
     * @param deployment The agents, which must have a plan before a period starts.
     */
    PeriodRunner(Network& network, Transport& transport, Deployment& deployment);

    /**
     * Start a period now.
     * @param period Its requests and events.
     * @param done Gets the measurements, in an event of its own.
     * @throws ProtocolError before anything changes, if the period does not fit.
     */
    void Start(Period period, std::function<void(Measurements)> done);

    /** Issue the open requests again, as a new plan has been applied. Their clocks run on. */
    void Restart();

    /** @return How many requests are over, and how many the period has. */
    std::pair<uint64_t, uint64_t> GetProgress() const;

    /** Is told once of a link that fails in use. It may apply a plan, and then call Restart(). */
    std::function<void()> onFailure;
    /** Is told the item, the latency and the bits of each answered request. */
    std::function<void(uint32_t, Time, double)> onAnswer;
    Changes changes; //!< Those that periods have made.

  private:
    void OnSent(const Hop& hop, const Message& part, bool again) override;
    void OnArrived(const Hop& hop, const Message& part) override;
    void OnDropped(Link& link, const Message& part) override;

    /** Schedule the next request, if there is one. */
    void ScheduleNext();

    /**
     * @param request A request.
     * @return When it is first issued.
     */
    Time IssueTime(uint32_t request) const;

    /**
     * @param request A request that its sink has finished with.
     * @param bits What was delivered.
     * @param served Where on its path it was answered.
     */
    void Deliver(uint32_t request, double bits, uint32_t served);

    /** @param request One to count as lost, with all that wait for it. */
    void Lose(uint32_t request);

    /** Bring the end forward once no request is open. */
    void EndIfDone();

    /** Report the period. */
    void End();

    Network& m_network;                       //!< The nodes and links.
    Transport& m_transport;                   //!< Carries the packets.
    Deployment& m_deployment;                 //!< The agents.
    Period m_period;                          //!< What runs.
    std::function<void(Measurements)> m_done; //!< Takes the result.
    Measurements m_seen;                      //!< The result so far.
    std::vector<bool> m_over;                 //!< Which requests are answered or lost.
    uint64_t m_overCount{0};                  //!< How many.
    uint32_t m_issued{0};                     //!< How many have been issued.
    uint64_t m_epoch{0};                      //!< Tells the events of an earlier period.
    uint64_t m_restarts{0};                   //!< Tells those of an earlier plan.
    Time m_start;                             //!< Of the period.
    EventId m_end;                            //!< Calls End().
    std::vector<std::pair<EventId, std::function<void()>>> m_events; //!< The period's changes.
};

} // namespace ns3::jcc

#endif // JCC_PERIOD_RUNNER_H
