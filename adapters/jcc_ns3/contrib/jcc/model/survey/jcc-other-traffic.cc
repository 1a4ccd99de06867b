// SPDX-License-Identifier: MIT

#include "jcc-other-traffic.h"

#include "ns3/application.h"
#include "ns3/jcc-clock.h"
#include "ns3/node-list.h"
#include "ns3/node.h"
#include "ns3/tcp-l4-protocol.h"
#include "ns3/tcp-tx-buffer.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace ns3::jcc
{

namespace
{

// Traffic need not keep the pace that it had so far, and joining late costs little.
constexpr double DRAIN_MARGIN = 1.5;
constexpr double NEVER = 1e8; // seconds

/// Zero if the object lacks the attribute.
double
SecondsAttribute(const Ptr<Object>& object, const char* name)
{
    TimeValue time;
    return object->GetAttributeFailSafe(name, time) ? ToSeconds(time.Get()) : 0;
}

bool
HasAttribute(const Ptr<Object>& object, const char* name)
{
    for (TypeId type = object->GetInstanceTypeId(); type != type.GetParent();
         type = type.GetParent())
    {
        for (std::size_t i = 0; i < type.GetAttributeN(); ++i)
        {
            if (type.GetAttribute(i).name == name)
            {
                return true;
            }
        }
    }
    return false;
}

/// When an application hands over its last byte. Zero if it only answers, or nothing tells.
double
LastWrite(const Ptr<Application>& application, double bytesPerSecond)
{
    const auto count = [&](const char* name) {
        return std::atof(AttributeText(application, name).c_str());
    };
    const double start = SecondsAttribute(application, "StartTime");
    const double stop = SecondsAttribute(application, "StopTime");
    if (stop > 0 ||
        !(HasAttribute(application, "Remote") || HasAttribute(application, "RemoteAddress")))
    {
        return stop;
    }
    if (const double packets = count("MaxPackets"); packets > 0)
    {
        return std::min(start + packets * SecondsAttribute(application, "Interval"), NEVER);
    }
    const double bytes = count("MaxBytes");
    return bytes > 0 ? start + DRAIN_MARGIN * bytes / bytesPerSecond : NEVER;
}

/// The seconds that a node's TCP sockets go on sending after `lastWrite`, at their pace so far.
double
TcpDrain(const Ptr<Node>& node, double firstStart, double lastWrite)
{
    const auto tcp = node->GetObject<TcpL4Protocol>();
    if (!tcp)
    {
        return 0;
    }
    const double now = ToSeconds(Simulator::Now());
    const double elapsed = now - (firstStart < now ? firstStart : 0);
    const auto sockets = Attribute<ObjectVectorValue>(tcp, "SocketList");
    double longest = 0;
    for (auto socket = sockets.Begin(); socket != sockets.End(); ++socket)
    {
        const auto buffer = DynamicCast<TcpTxBuffer>(Part(socket->second, "TxBuffer"));
        // ns-3 numbers a connection's bytes from 1.
        if (const double acknowledged = buffer->HeadSequence().GetValue(); acknowledged > 1)
        {
            const double growth = 1 + std::max(lastWrite - now, 0.0) / elapsed;
            const double backlog =
                std::min<double>(buffer->Size() * growth, buffer->MaxBufferSize());
            longest = std::max(longest, backlog * elapsed / acknowledged);
        }
    }
    return longest;
}

/// The seconds that the fullest queue of a wire takes to empty.
double
QueueDrain(const Network& network)
{
    double longest = 0;
    for (const Port& port : network.ports)
    {
        if (port.IsWired())
        {
            longest =
                std::max(longest, 8.0 * port.QueuedBytes() / port.GetPace().rate.GetBitRate());
        }
    }
    return longest;
}

/// When the applications have written their last byte and it has left, or NEVER.
double
EndOfTraffic(const Network& network, double bytesPerSecond)
{
    const double now = ToSeconds(Simulator::Now());
    double end = 0;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        double firstStart = NEVER;
        double lastWrite = 0;
        for (uint32_t i = 0; i < (*node)->GetNApplications(); ++i)
        {
            const Ptr<Application> application = (*node)->GetApplication(i);
            if (const double last = LastWrite(application, bytesPerSecond); last > 0)
            {
                firstStart = std::min(firstStart, SecondsAttribute(application, "StartTime"));
                lastWrite = std::max(lastWrite, last);
            }
        }
        const double drain = TcpDrain(*node, firstStart, lastWrite);
        end =
            std::max(end, drain > 0 ? std::max(lastWrite, now) + DRAIN_MARGIN * drain : lastWrite);
    }
    return end > 0 ? end + DRAIN_MARGIN * QueueDrain(network) : 0;
}

} // namespace

void
AdviseOnOtherTraffic(const Measurements& seen, Network& network)
{
    uint64_t mostBytes = 0;
    for (const TrafficReport& link : seen.traffic)
    {
        if (link.bytes > 0 && link.foreignBytes > link.bytes / 2 + 100000)
        {
            mostBytes = std::max(mostBytes, link.foreignBytes);
        }
    }
    if (mostBytes == 0)
    {
        return;
    }
    const double end = EndOfTraffic(network, mostBytes / (seen.end - seen.start));
    const std::string fact = "the program's own traffic shares links with JCC's, and with no copy "
                             "to rehearse it in, the prediction takes it to go on as it was; ";
    if (end >= NEVER)
    {
        network.Note(fact + "one of its senders never stops, so no later start avoids that");
    }
    else if (end > seen.start)
    {
        network.Note(
            fact + "--ns3-start " + std::to_string(std::llround(std::ceil(end)) + 1) +
            " joins after its applications have stopped and their buffers should be empty");
    }
}

bool
HasSenders(const Network& network)
{
    constexpr double SLOW_PACE = 1000; // bytes a second
    return EndOfTraffic(network, SLOW_PACE) > ToSeconds(Simulator::Now());
}

} // namespace ns3::jcc
