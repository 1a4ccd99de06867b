// SPDX-License-Identifier: MIT

#include "jcc-rehearsal.h"

#include "jcc-timelines.h"

#include "ns3/jcc-clock.h"
#include "ns3/jcc-other-traffic.h"

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

namespace ns3::jcc
{

namespace
{

constexpr uint32_t TICK = UINT32_MAX;
constexpr uint32_t END = UINT32_MAX - 1;
constexpr int TICKS = 200;
constexpr int PULSE_MILLISECONDS = 250;

/// Frames of one size at even intervals are one row.
void
AddFrame(std::vector<int64_t>& runs, int64_t gap, int64_t bytes)
{
    if (const std::size_t end = runs.size(); end && runs[end - 2] == gap && runs[end - 1] == bytes)
    {
        ++runs[end - 3];
    }
    else
    {
        runs.insert(runs.end(), {1, gap, bytes});
    }
}

} // namespace

Rehearser::Rehearser(Network& network)
    : m_network(network),
      m_countedAt(Simulator::Now())
{
}

std::optional<Rehearsal>
Rehearser::LookAhead(const Rehearse& wanted, const Pulse& pulse)
{
    if (Simulator::IsFinished())
    {
        return Rehearsal{wanted.seconds, true, {}};
    }
    const auto [process, socket] = ForkDetached();
    if (process == 0)
    {
        Perform(wanted, socket);
        return std::nullopt;
    }
    Rehearsal seen = Follow(socket, pulse);
    close(socket);
    Reap(process);
    if (!seen.ahead)
    {
        m_network.Note("the program ended during a rehearsal of its own traffic, so the prediction "
                       "takes that traffic to go on as it was");
        return LookBack();
    }
    return seen;
}

void
Rehearser::Perform(const Rehearse& wanted, int pipe)
{
    const int nowhere = open("/dev/null", O_WRONLY);
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    const auto tell =
        [file = fdopen(pipe, "w"),
         start = Simulator::Now()](Time at, uint32_t port, uint32_t bytes, FlowMark mark) {
            const Record record{(at - start).GetTimeStep(), port, bytes, mark};
            std::fwrite(&record, sizeof(record), 1, file);
            if (port >= END)
            {
                std::fflush(file);
            }
            if (port == END)
            {
                std::_Exit(EXIT_SUCCESS);
            }
        };
    for (const Port& port : m_network.ports)
    {
        const auto listener = [this, tell, id = port.id, most = wanted.mostFrames](Time at,
                                                                                   uint32_t size,
                                                                                   FlowMark mark) {
            tell(at, id, size, mark);
            if (++m_recorded >= most)
            {
                tell(Simulator::Now(), END, 0, {});
            }
        };
        m_recorders.emplace_back(port, listener);
    }
    for (int tick = 1; tick <= TICKS; ++tick)
    {
        Simulator::Schedule(ToDelay(wanted.seconds * tick / TICKS), [tell, tick] {
            tell(Simulator::Now(), tick < TICKS ? TICK : END, 0, {});
        });
    }
}

Rehearsal
Rehearser::Follow(int pipe, const Pulse& pulse)
{
    struct Stream
    {
        FlowMark mark;
        int64_t last{0};
        std::vector<int64_t> runs;
    };

    std::map<std::pair<uint32_t, uint32_t>, Stream> streams;
    Rehearsal seen;
    Time reached;
    std::vector<char> buffer(4096 * sizeof(Record));
    for (std::size_t held = 0; !seen.ahead; pulse(Simulator::Now() + reached))
    {
        pollfd wait{pipe, POLLIN, 0};
        if (poll(&wait, 1, PULSE_MILLISECONDS) <= 0)
        {
            continue;
        }
        const ssize_t got = read(pipe, buffer.data() + held, buffer.size() - held);
        if (got == 0 || (got < 0 && errno != EINTR))
        {
            break;
        }
        held += std::max<ssize_t>(got, 0);
        std::size_t used = 0;
        for (Record record; held - used >= sizeof(record); used += sizeof(record))
        {
            std::memcpy(&record, buffer.data() + used, sizeof(record));
            const Time at = TimeStep(record.steps);
            reached = Max(reached, at);
            seen.ahead = record.port == END;
            if (record.port < END)
            {
                Stream& stream = streams[{record.port, record.mark.flow}];
                stream.mark = record.mark;
                // A queue disc may let a later frame go first.
                const int64_t now =
                    std::max<int64_t>(stream.last, std::llround(ToSeconds(at) * 1e9));
                AddFrame(stream.runs, now - std::exchange(stream.last, now), record.bytes);
            }
        }
        std::memmove(buffer.data(), buffer.data() + used, held -= used);
    }
    seen.seconds = ToSeconds(reached);
    for (auto& [key, stream] : streams)
    {
        if (auto traffic = Describe(m_network.ports[key.first]))
        {
            traffic->flow = stream.mark.flow;
            traffic->ttl = stream.mark.ttl;
            traffic->tcp = stream.mark.tcp;
            traffic->frames = std::move(stream.runs);
            seen.others.push_back(std::move(*traffic));
        }
    }
    return seen;
}

Time
Rehearser::TimeToWatch() const
{
    const Time left = m_countedAt + Seconds(1) - Simulator::Now();
    return left.IsStrictlyPositive() && HasSenders(m_network) ? left : Time();
}

Rehearsal
Rehearser::LookBack()
{
    Rehearsal seen{ToSeconds(Simulator::Now() - std::exchange(m_countedAt, Simulator::Now())),
                   false,
                   {}};
    m_counted.resize(m_network.ports.size());
    for (const Port& port : m_network.ports)
    {
        const FrameCount before = std::exchange(m_counted[port.id], port.sent);
        const double bytes = port.sent.foreignBytesEver - before.foreignBytesEver;
        if (auto traffic = bytes > 0 && seen.seconds > 0 ? Describe(port) : std::nullopt)
        {
            traffic->rate = 8 * bytes / seen.seconds;
            traffic->meanBytes = bytes / (port.sent.foreignFrames - before.foreignFrames);
            traffic->backlog = port.QueuedBytes();
            seen.others.push_back(std::move(*traffic));
        }
    }
    return seen;
}

std::optional<OtherTraffic>
Rehearser::Describe(const Port& port) const
{
    std::vector<const Port*> senders{&port};
    if (port.IsShared())
    {
        senders.insert(senders.end(), port.medium.ports.begin(), port.medium.ports.end());
    }
    for (const Port* sender : senders)
    {
        for (const Arc& arc : m_network.sites[sender->node].arcs)
        {
            const auto listed = m_network.Between(sender->node, arc.To().node);
            if (&arc.From() == sender && listed && listed->link == arc.link)
            {
                OtherTraffic traffic;
                traffic.ends = {m_network.sites[sender->node].name,
                                m_network.sites[arc.To().node].name};
                traffic.queue = port.QueueLimit();
                return traffic;
            }
        }
    }
    return std::nullopt;
}

} // namespace ns3::jcc
