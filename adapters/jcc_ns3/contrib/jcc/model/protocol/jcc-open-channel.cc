// SPDX-License-Identifier: MIT

#include "jcc-open-channel.h"

#include "jcc-ai-channel.h"
#include "jcc-zmq-channel.h"

#include <cstdlib>

namespace ns3
{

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
    return std::make_unique<JccAiChannel>(endpoint.substr(scheme.size() + 3));
#else
    throw JccChannelError("JCC's module was built without ns3-ai: enable the module `ai`, then "
                          "configure and build again");
#endif
}

} // namespace ns3
