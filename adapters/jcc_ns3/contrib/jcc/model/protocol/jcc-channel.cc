// SPDX-License-Identifier: MIT

#include "jcc-channel.h"

#include "jcc-ai-segment.h"
#include "jcc-zmq-channel.h"

#include <cstdlib>

namespace ns3
{

#ifdef JCC_WITH_AI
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

/// The simulator's end of an ns3-ai segment that the controller made.
class AiChannel : public JccChannel
{
  public:
    explicit AiChannel(const std::string& name)
    try
        : m_segment(name, JccAiSegment::Side::SIMULATOR)
    {
    }
    catch (const std::exception& error)
    {
        throw JccChannelError("cannot open the ns3-ai segment " + name + ": " + error.what());
    }

    void Send(std::string message) override
    {
        RequireDone(m_segment.Send(message, SEND_DEADLINE_SECONDS), SEND_DEADLINE_SECONDS);
    }

    std::string Receive(double timeoutSeconds) override
    {
        std::string message;
        RequireDone(m_segment.Receive(message, timeoutSeconds), timeoutSeconds);
        return message;
    }

    bool PeerGone() override
    {
        return m_segment.IsPeerGone();
    }

  private:
    JccAiSegment m_segment;
};

} // namespace
#endif

std::unique_ptr<JccChannel>
JccOpenChannel(const std::string& endpoint)
{
    if (endpoint.empty())
    {
        throw JccChannelError("there is no controller: run this program with `jcc run`, or start "
                              "`jcc serve` and set JCC_ENDPOINT as it says");
    }
    const std::string scheme = endpoint.substr(0, endpoint.find("://"));
    if (scheme == "ipc" || scheme == "tcp")
    {
        const char* keyFile = std::getenv("JCC_CURVE");
        return std::make_unique<JccZmqChannel>(endpoint, keyFile ? keyFile : "");
    }
    if (endpoint.rfind("ns3ai://", 0) != 0)
    {
        throw JccChannelError("the endpoint " + endpoint +
                              " must be ipc://PATH or tcp://ADDRESS:PORT");
    }
#ifdef JCC_WITH_AI
    return std::make_unique<AiChannel>(endpoint.substr(scheme.size() + 3));
#else
    throw JccChannelError("JCC's module was built without ns3-ai: enable the module `ai`, then "
                          "configure and build again");
#endif
}

} // namespace ns3
