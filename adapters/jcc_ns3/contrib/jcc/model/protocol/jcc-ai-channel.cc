// SPDX-License-Identifier: MIT

#include "jcc-ai-channel.h"

#ifdef JCC_WITH_AI

namespace ns3
{

namespace
{

constexpr double SEND_DEADLINE_SECONDS = 60;

void
RequireDone(JccAiSegment::Outcome outcome, double seconds)
{
    switch (outcome)
    {
    case JccAiSegment::Outcome::DONE:
        return;
    case JccAiSegment::Outcome::LATE:
        throw JccChannelError("the controller was silent for " +
                              std::to_string(static_cast<long>(seconds)) + " s");
    case JccAiSegment::Outcome::GONE:
        throw JccChannelError("the controller closed the connection or died");
    case JccAiSegment::Outcome::OVERSIZED:
        throw JccChannelError("a message from the controller is over the size limit");
    }
}

} // namespace

JccAiChannel::JccAiChannel(const std::string& name)
try
    : m_segment(name, JccAiSegment::Side::SIMULATOR)
{
}
catch (const std::exception& error)
{
    throw JccChannelError("cannot open the ns3-ai segment " + name + ": " + error.what());
}

void
JccAiChannel::Send(std::string message)
{
    RequireDone(m_segment.Send(message, SEND_DEADLINE_SECONDS), SEND_DEADLINE_SECONDS);
}

std::string
JccAiChannel::Receive(double timeoutSeconds)
{
    std::string message;
    RequireDone(m_segment.Receive(message, timeoutSeconds), timeoutSeconds);
    return message;
}

bool
JccAiChannel::PeerGone()
{
    return m_segment.IsPeerGone();
}

} // namespace ns3

#endif // JCC_WITH_AI
