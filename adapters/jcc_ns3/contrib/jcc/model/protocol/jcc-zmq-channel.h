// SPDX-License-Identifier: MIT

#ifndef JCC_ZMQ_CHANNEL_H
#define JCC_ZMQ_CHANNEL_H

#include "jcc-channel.h"

#include <memory>

namespace ns3
{

/**
 * @ingroup jcc
 * The simulator's end of a ZeroMQ connection to the controller. It never reconnects.
 */
class JccZmqChannel : public JccChannel
{
  public:
    /**
     * @param endpoint ipc://PATH or tcp://ADDRESS:PORT.
     * @param keyFile A JSON file of CURVE keys, or empty for none.
     * @throws JccChannelError if no controller accepts the connection.
     */
    JccZmqChannel(const std::string& endpoint, const std::string& keyFile);
    ~JccZmqChannel() override;

    void Send(std::string message) override;
    std::string Receive(double timeoutSeconds) override;
    bool PeerGone() override;

  private:
    /** @param endpoint Where to connect. It returns once the handshake is done. */
    void Connect(const std::string& endpoint);

    /** Adds what the monitor has seen to m_events. @param waitMs The longest wait for any. */
    void ReadEvents(long waitMs);

    using Handle = std::unique_ptr<void, int (*)(void*)>; //!< Owns an object of libzmq.

    Handle m_context; //!< Closed last, which waits until the socket has delivered.
    Handle m_socket;  //!< A DEALER.
    Handle m_monitor; //!< Tells of the connection's start and end.
    int m_events{0};  //!< The kinds of event seen so far.
};

} // namespace ns3

#endif // JCC_ZMQ_CHANNEL_H
