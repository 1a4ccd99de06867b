// SPDX-License-Identifier: MIT

// The controller's end of the ns3-ai transport, as C functions that jcc_ns3/ai_channel.py calls.

#include "ns3/jcc-ai-segment.h"

#include <cstdio>
#include <exception>

using ns3::JccAiSegment;

/// What Python holds a pointer to.
struct JccAiEnd
{
    JccAiSegment segment;
    std::string received; ///< Lives until the next JccAiReceive
};

extern "C" JccAiEnd*
JccAiCreate(const char* name, char* problem, std::size_t problemSize)
{
    try
    {
        return new JccAiEnd{{name, JccAiSegment::Side::CONTROLLER}, {}};
    }
    catch (const std::exception& error)
    {
        std::snprintf(problem, problemSize, "%s", error.what());
        return nullptr;
    }
}

extern "C" void
JccAiClose(JccAiEnd* end)
{
    delete end;
}

extern "C" int
JccAiSend(JccAiEnd* end, const char* data, std::size_t size, double seconds)
{
    return static_cast<int>(end->segment.Send({data, size}, seconds));
}

extern "C" int
JccAiReceive(JccAiEnd* end, const char** data, std::size_t* size, double seconds)
{
    const auto outcome = end->segment.Receive(end->received, seconds);
    *data = end->received.data();
    *size = end->received.size();
    return static_cast<int>(outcome);
}

extern "C" int
JccAiPeerGone(JccAiEnd* end)
{
    return end->segment.IsPeerGone();
}
