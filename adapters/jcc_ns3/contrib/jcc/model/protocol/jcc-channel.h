// SPDX-License-Identifier: MIT

#ifndef JCC_CHANNEL_H
#define JCC_CHANNEL_H

#include <memory>
#include <stdexcept>
#include <string>

namespace ns3
{

/**
 * @ingroup jcc
 * The channel cannot be opened, the controller has gone, or a wait ran out. The text is for the
 * user.
 */
class JccChannelError : public std::runtime_error
{
  public:
    using std::runtime_error::runtime_error;
};

/**
 * @ingroup jcc
 * Carries whole messages to and from the controller. The destructor delivers what was sent, within
 * a deadline, and closes the channel.
 */
class JccChannel
{
  public:
    virtual ~JccChannel() = default;

    /**
     * @param message One message.
     * @throws JccChannelError if it cannot be sent.
     */
    virtual void Send(std::string message) = 0;

    /**
     * @param timeoutSeconds The longest wait, in real time.
     * @return The next message.
     * @throws JccChannelError if the wait runs out, or if the controller has gone and left none.
     */
    virtual std::string Receive(double timeoutSeconds) = 0;

    /** @return Whether the controller has gone. This never waits. */
    virtual bool PeerGone() = 0;
};

/**
 * Connect to the controller. With ZeroMQ, the variable JCC_CURVE may name a file of keys.
 * @param endpoint ipc://PATH, tcp://ADDRESS:PORT or ns3ai://NAME.
 * @return The open channel.
 * @throws JccChannelError if there is no such controller.
 */
std::unique_ptr<JccChannel> JccOpenChannel(const std::string& endpoint);

} // namespace ns3

#endif // JCC_CHANNEL_H
