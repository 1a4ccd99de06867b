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

class JccChannel;

/**
 * @ingroup jcc
 * Answers the controller from inside the simulation. Simulated time stands still while it waits.
 */
class JccBridge : public Object
{
  public:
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
    class Conversation;

    std::unique_ptr<Conversation> m_conversation; //!< All state, kept out of this header.
    std::string m_endpoint;                       //!< Where the controller listens.
    Time m_startTime;                             //!< When the conversation starts.
    TracedCallback<> m_finishedTrace;             //!< Fired after goodbye.
};

} // namespace ns3

#endif // JCC_BRIDGE_H
