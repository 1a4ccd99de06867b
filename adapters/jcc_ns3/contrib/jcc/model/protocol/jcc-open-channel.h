// SPDX-License-Identifier: MIT

#ifndef JCC_OPEN_CHANNEL_H
#define JCC_OPEN_CHANNEL_H

#include "jcc-channel.h"

#include <memory>

namespace ns3
{

/**
 * @ingroup jcc
 * Connects to the controller. With ZeroMQ, the variable JCC_CURVE may name a file of keys.
 *
 * @param endpoint ipc://PATH, tcp://ADDRESS:PORT or ns3ai://NAME.
 * @return The open channel.
 * @throws JccChannelError if there is no such controller.
 */
std::unique_ptr<JccChannel> JccOpenChannel(const std::string& endpoint);

} // namespace ns3

#endif // JCC_OPEN_CHANNEL_H
