// SPDX-License-Identifier: MIT

#ifndef JCC_SESSION_H
#define JCC_SESSION_H

#include "jcc-codec.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * The simulator's side of one conversation, with no socket: it numbers what is sent, and checks
 * that what is received may come at this point.
 */
class Session
{
  public:
    /**
     * @param body Our next message.
     * @param notes Sentences for the user.
     * @return Its frame.
     */
    std::string Send(const Outgoing& body, std::vector<std::string> notes = {});

    /**
     * @param frame The controller's next frame.
     * @return Its message.
     * @throws ProtocolError and stays as it was, if the frame breaks the protocol.
     */
    Incoming Receive(const std::string& frame);

  private:
    /**
     * @param type A message type other than error.
     * @return Why it may not come now, or null.
     */
    const char* ObjectionTo(const std::string& type) const;

    uint64_t m_sent{0};        //!< The last id sent.
    uint64_t m_received{0};    //!< The last id received.
    bool m_listening{false};   //!< Whether it is the controller's turn.
    bool m_inPeriod{false};    //!< Whether measurements are owed.
    bool m_hasWorkload{false}; //!< Whether the workload has come.
    bool m_hasPlan{false};     //!< Whether a plan has come.
};

} // namespace ns3::jcc

#endif // JCC_SESSION_H
