// SPDX-License-Identifier: MIT

#ifndef JCC_BRIDGE_H
#define JCC_BRIDGE_H

#include "ns3/nstime.h"
#include "ns3/object.h"
#include "ns3/traced-callback.h"

#include <memory>
#include <string>

/**
 * @defgroup jcc JCC
 * Joint compression and caching, planned by an outside controller.
 */

namespace ns3
{

/**
 * @ingroup jcc
 * Answers the controller from inside the simulation. Simulated time stands still while it waits.
 */
class JccBridge : public Object
{
  public:
    /**
     * Signature of the trace source of answers.
     * @param item The item's position in the workload.
     * @param latency From the request's issue until the sink had finished with the item.
     * @param bits The size that was delivered.
     */
    typedef void (*AnsweredTracedCallback)(uint32_t item, Time latency, double bits);

    /** @return The object's TypeId. */
    static TypeId GetTypeId();

    JccBridge();
    ~JccBridge() override;

    /** Schedule the first message for StartTime. JccHelper calls this. */
    void Start();

    /** @return Whether the conversation is over. */
    bool IsFinished() const;

    /** @param note A sentence for the user, which goes with the next message. */
    void AddNote(const std::string& note);

  protected:
    void DoDispose() override;

  private:
    class State;

    /** Open the conversation. */
    void Open();

    std::unique_ptr<State> m_state; //!< The conversation, kept out of this header.
    std::string m_endpoint;         //!< Where the controller listens.
    Time m_startTime;               //!< When the conversation starts.
    Time m_associationTimeout;      //!< For radios to find a neighbour.
    Time m_routeTimeout;            //!< For a routing protocol to find the routes.
    bool m_useRoutes{true};         //!< Whether items follow the simulation's routes.
    bool m_timelines{false};        //!< Whether the process may be forked.
    bool m_listAgents{true};        //!< Whether agents join their nodes' applications.
    TracedCallback<> m_planTrace;   //!< Fired when every node has switched.
    TracedCallback<uint32_t, Time, double> m_answeredTrace; //!< Fired for each answer.
    TracedCallback<> m_finishedTrace;                       //!< Fired after goodbye.
};

} // namespace ns3

#endif // JCC_BRIDGE_H
