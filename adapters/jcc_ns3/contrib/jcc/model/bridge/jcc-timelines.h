// SPDX-License-Identifier: MIT

#ifndef JCC_TIMELINES_H
#define JCC_TIMELINES_H

#include "ns3/jcc-channel.h"
#include "ns3/jcc-session.h"

#include <map>
#include <memory>

namespace ns3::jcc
{

/**
 * Fork a copy that shares no files with this process, and dies with it.
 * @return The copy's id, or 0 in the copy, and a socket to the other.
 * @throws ProtocolError if that fails.
 */
std::pair<int, int> ForkDetached();

/**
 * @param process A copy that has ended, or is about to.
 * @return Its status.
 */
int Reap(int process);

/**
 * @ingroup jcc
 * Forked copies of the simulation, each with a name, of which one at a time holds the conversation.
 * The process that they are forked from, the trunk, keeps the channel and relays their messages.
 */
class Timelines
{
  public:
    /**
     * Hand the conversation to a timeline, which is forked from the trunk if it is new. The caller
     * must run no thread that uses the simulator. If a timeline dies, the trunk dies the same way.
     *
     * @param wanted The controller's message.
     * @param [in,out] session Goes with the conversation.
     * @param [in,out] channel To the controller. A new timeline gets one through the trunk.
     * @return The message by which the conversation came to this process, which may be a new one.
     * In the trunk, nothing if another timeline has said goodbye.
     */
    std::optional<Timeline> Switch(Timeline wanted,
                                   Session& session,
                                   std::unique_ptr<JccChannel>& channel);

    /** End every timeline but the trunk, after goodbye. In any other, this does not return. */
    void Close();

  private:
    /** A timeline, as the trunk knows it. */
    struct Branch
    {
        int process; //!< Its id.
        int socket;  //!< Leads to it.
    };

    /**
     * @param name The new timeline's.
     * @param [in,out] channel Is replaced in the new process.
     */
    void Fork(const std::string& name, std::unique_ptr<JccChannel>& channel);

    /**
     * Carry a timeline's messages until it gives the conversation up.
     * @param branch That timeline.
     * @param [out] session As it left it.
     * @param channel To the controller.
     * @return The timeline that is wanted next, or nothing after goodbye.
     */
    std::optional<Timeline> Relay(const Branch& branch,
                                  Session& session,
                                  std::unique_ptr<JccChannel>& channel);

    std::map<std::string, Branch> m_branches; //!< In the trunk: the others, by name.
    int m_trunk{-1};                          //!< In any other: the socket to the trunk.
};

} // namespace ns3::jcc

#endif // JCC_TIMELINES_H
