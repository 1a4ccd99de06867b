// SPDX-License-Identifier: MIT

#include "jcc-transport.h"

#include "jcc-clock.h"

#include "ns3/log.h"
#include "ns3/packet.h"

namespace ns3::jcc
{

NS_LOG_COMPONENT_DEFINE("JccTransport");

namespace
{

constexpr double FULL_WINDOW = 0.999;
// Tries in a row, with nothing else arriving, after which a link has failed. A wire may be given
// any loss rate, while a radio has retried by itself.
constexpr uint32_t TRIES_ON_A_WIRE = 60;
constexpr uint32_t TRIES_ON_A_PROVEN_LINK = 10;
constexpr uint32_t TRIES_ON_A_NEW_LINK = 3;
// A radio gives up on a frame within about this many of its pauses.
constexpr double RADIO_ACCESS_PAUSES = 100;
// Seconds that other MACs may spend backing off and retrying, and any MAC on a busy channel.
constexpr double CSMA_ACCESS = 0.002;
constexpr double UNKNOWN_ACCESS = 0.1;
constexpr double BUSY_ACCESS = 1;
// Others' frames within one timeout. A routing protocol's chatter is fewer.
constexpr uint64_t BUSY_RADIO_FRAMES = 5;
constexpr double UNKNOWN_TRANSIT = 2;

uint32_t
FrameBytes(const Hop& hop, const Port& sender, const Message& part)
{
    const uint32_t bytes =
        sender.HeaderBytes(hop.encapsulation) + part.header.GetSerializedSize() + part.bytes;
    return std::max(bytes, sender.minFrame);
}

uint64_t
RivalFrames(const Hop& hop)
{
    uint64_t frames = 0;
    for (const Arc& arc : hop.arcs)
    {
        const Port& from = arc.From();
        const FrameCount& all = from.medium.sent;
        frames += from.IsShared() ? all.foreignFrames + all.ownFrames - from.sent.ownFrames : 0;
    }
    return frames;
}

double
ProbedTimeout(const Hop& hop, const Port& sender)
{
    const double access = sender.kind != DeviceKind::OTHER
                              ? RADIO_ACCESS_PAUSES * ToSeconds(sender.pause)
                          : hop.transit.IsZero() ? UNKNOWN_TRANSIT
                                                 : UNKNOWN_ACCESS;
    return access + 4 * ToSeconds(hop.transit);
}

/// The link to blame for an overdue packet, if it is time to give up. A lossy one stays up.
Link*
LinkToBlame(const Hop& hop, const Message& part, uint32_t tries, const Time& firstSent)
{
    for (const Arc& arc : hop.arcs)
    {
        if (!arc.link->IsUp())
        {
            return arc.link;
        }
    }
    Link* last = hop.arcs.back().link;
    const uint32_t limit = last->ends[0]->IsWired()                ? TRIES_ON_A_WIRE
                           : last->fitted || !hop.transit.IsZero() ? TRIES_ON_A_PROVEN_LINK
                                                                   : TRIES_ON_A_NEW_LINK;
    if (tries < limit)
    {
        return nullptr;
    }
    const auto isLossy = [&](const Arc& arc) {
        return arc.link->GetLoss(arc.direction).Explains(FrameBytes(hop, arc.From(), part), tries);
    };
    last->silent =
        hop.lastArrival <= firstSent && std::none_of(hop.arcs.begin(), hop.arcs.end(), isLossy);
    return last->silent || tries >= 4 * limit ? last : nullptr;
}

} // namespace

Transport::Transport()
    : stack([this](uint32_t node,
                   const Ptr<Packet>& packet,
                   const Ptr<NetDevice>& device) { Receive(node, packet, device); },
            [this](const Port& port, uint32_t sequence) { Confirm(port, sequence); })
{
}

Hop&
Transport::Open(const std::vector<Arc>& arcs)
{
    Hop& hop = m_hops[arcs];
    hop.arcs = arcs;
    const Port& from = arcs.front().From();
    const Port& to = arcs.back().To();
    const Encapsulation usual = arcs.front().link->encapsulation;
    hop.encapsulation =
        from.Speaks(usual) && to.Speaks(usual) ? usual : CommonEncapsulation(from, to);
    hop.payloadBytes = UINT32_MAX;
    for (const Arc& arc : arcs)
    {
        hop.payloadBytes = std::min({hop.payloadBytes,
                                     arc.From().PayloadBytes(hop.encapsulation),
                                     arc.To().PayloadBytes(hop.encapsulation)});
        m_queues.resize(std::max<std::size_t>(m_queues.size(), arc.From().id + 1));
    }
    stack.Listen(from, hop.encapsulation);
    stack.Listen(to, hop.encapsulation);
    return hop;
}

void
Transport::Send(Hop& hop, const Message& message, uint32_t packetBytes)
{
    const Port& port = hop.arcs.front().From();
    SendQueue& queue = m_queues[port.id];
    queue.jobs.push_back({&hop, message, packetBytes, Simulator::Now() + port.pause});
    // A shared channel is still busy in the event that delivers a frame.
    if (port.kind == DeviceKind::POINT_TO_POINT && !queue.waking)
    {
        Pump(port);
    }
    else
    {
        Wake(port, Time());
    }
}

void
Transport::Reset(Client* client)
{
    m_client = client;
    m_flights.clear();
    m_repeated.clear();
    for (SendQueue& queue : m_queues)
    {
        queue.jobs.clear();
        queue.lost.clear();
        queue.window = 0;
    }
}

void
Transport::Wake(const Port& port, const Time& delay)
{
    SendQueue& queue = m_queues[port.id];
    if (queue.waking || (queue.jobs.empty() && queue.lost.empty()))
    {
        return;
    }
    queue.waking = true;
    Simulator::ScheduleWithContext(port.node, delay, [this, &port, &queue] {
        queue.waking = false;
        Pump(port);
    });
}

void
Transport::Pump(const Port& port)
{
    SendQueue& queue = m_queues[port.id];
    const Time now = Simulator::Now();
    while (!queue.lost.empty() && queue.window < FULL_WINDOW)
    {
        const auto found = m_flights.find(queue.lost.front());
        if (found != m_flights.end())
        {
            Flight& flight = found->second;
            if (const Time start = EarliestStart(*flight.hop, flight.part); start > now)
            {
                return Wake(port, start - now);
            }
            flight.confirmed = false;
            if (!port.IsRadio())
            {
                m_repeated[found->first] = {flight.hop, flight.timeout};
            }
            Transmit(flight);
        }
        queue.lost.pop_front();
    }
    while (!queue.jobs.empty() && queue.window < FULL_WINDOW)
    {
        Job& job = queue.jobs.front();
        Message part = job.rest;
        part.bytes = std::min<uint64_t>(part.bytes, job.packetBytes);
        if (const Time start = Max(job.notBefore, EarliestStart(*job.hop, part)); start > now)
        {
            return Wake(port, start - now);
        }
        part.waited = job.rest.waited = job.rest.waited.value_or(now - job.notBefore);
        part.header.sequence = ++m_sequence;
        Flight& flight = m_flights[m_sequence];
        flight.hop = job.hop;
        flight.part = part;
        flight.firstSent = now;
        if ((job.rest.bytes -= part.bytes) == 0)
        {
            queue.jobs.pop_front();
        }
        Transmit(flight);
    }
}

Time
Transport::EarliestStart(const Hop& hop, const Message& part) const
{
    Time start = m_queues[hop.arcs.front().From().id].freeAt;
    Time transit;
    for (std::size_t i = 1; i < hop.arcs.size(); ++i)
    {
        const Port& before = hop.arcs[i - 1].From();
        const Pace pace = before.GetPace();
        transit += pace.rate.CalculateBytesTxTime(FrameBytes(hop, before, part)) + pace.delay;
        start = Max(start, m_queues[hop.arcs[i].From().id].freeAt - transit);
    }
    return start;
}

void
Transport::Reserve(Flight& flight)
{
    const Hop& hop = *flight.hop;
    // One packet at a time where the timing is only probed, and one for each CSMA segment.
    flight.share = hop.arcs.front().From().IsWired() ? 1.0 / (hop.arcs.size() + 1) : 1.0;
    double timeout = 0;
    Time reached = Simulator::Now();
    for (const Arc& arc : hop.arcs)
    {
        const Port& from = arc.From();
        const uint32_t frame = FrameBytes(hop, from, flight.part);
        Sent& sent = arc.link->sent[arc.direction];
        sent.bytes += frame;
        ++sent.packets;
        sent.resent += flight.tries > 0;
        if (!from.IsWired())
        {
            timeout += ProbedTimeout(hop, from);
            continue;
        }
        const Pace pace = from.GetPace();
        const Time sending = pace.rate.CalculateBytesTxTime(frame);
        m_queues[from.id].freeAt = reached + sending + pace.gap;
        reached += sending + pace.delay;

        const double bytesPerSecond = pace.rate.GetBitRate() / 8.0;
        const double delay = ToSeconds(pace.delay);
        const double fullFrame = from.device->GetMtu() + from.HeaderBytes(Encapsulation::BARE);
        // The frames ahead, one that may be on the wire, this one, and the way back.
        timeout += (from.QueuedBytes() + 2 * fullFrame) / bytesPerSecond +
                   2 * (delay + ToSeconds(pace.gap));
        if (from.kind == DeviceKind::POINT_TO_POINT)
        {
            flight.share = frame / (bytesPerSecond * delay + 2 * fullFrame);
        }
        else
        {
            timeout += CSMA_ACCESS;
        }
    }
    // Radios go out of range, and a survey must find that out before more of them have.
    const int doublings = std::min(flight.tries / 3, hop.arcs.front().From().IsRadio() ? 1U : 3U);
    flight.timeout = ToDelay(std::ldexp(timeout + ToSeconds(hop.slack), doublings)) + TimeStep(1);
}

void
Transport::Transmit(Flight& flight)
{
    NS_LOG_FUNCTION(this << flight.part.header << flight.tries);
    const Hop& hop = *flight.hop;
    const Port& from = hop.arcs.front().From();
    Reserve(flight);
    flight.lastSent = Simulator::Now();
    m_queues[from.id].window += flight.share;
    if (from.IsShared())
    {
        flight.rivalFrames = RivalFrames(hop);
        flight.patientUntil =
            Simulator::Now() + ToDelay(BUSY_ACCESS + 8 * ToSeconds(flight.timeout));
    }
    Await(flight, flight.timeout);
    m_client->OnSent(hop, flight.part, flight.tries++ > 0);
    stack.Send(flight.part.header,
               flight.part.bytes,
               from,
               hop.arcs.back().To(),
               hop.encapsulation);
}

void
Transport::Receive(uint32_t node, const Ptr<Packet>& packet, const Ptr<NetDevice>& device)
{
    PacketHeader header;
    packet->CopyData(reinterpret_cast<uint8_t*>(&header.kind), 1);
    if (packet->GetSize() < header.GetSerializedSize())
    {
        return; // Anyone may send to our port.
    }
    packet->PeekHeader(header);
    if (header.kind == PacketHeader::CALL)
    {
        return device && onCall ? onCall(header.request, device) : void();
    }
    const auto found = m_flights.find(header.sequence);
    if (found == m_flights.end())
    {
        if (const auto repeated = m_repeated.extract(header.sequence))
        {
            // Both copies came, so the timeout was too short.
            const auto& [hop, timeout] = repeated.mapped();
            hop->slack = Max(hop->slack, timeout * 2);
        }
        return;
    }
    Hop& hop = *found->second.hop;
    const auto isCut = [](const Arc& arc) { return arc.link->cut; };
    if (node != hop.arcs.back().To().node || std::any_of(hop.arcs.begin(), hop.arcs.end(), isCut))
    {
        return;
    }
    hop.lastArrival = Simulator::Now();
    const Port& from = hop.arcs.front().From();
    if (!from.IsWired())
    {
        const Time took = Simulator::Now() - found->second.lastSent;
        hop.transit = Max(took, hop.transit - TimeStep(hop.transit.GetTimeStep() / 16));
    }
    if (from.floods)
    {
        m_queues[from.id].freeAt = Simulator::Now() + from.pause;
    }
    hop.slack -= TimeStep(hop.slack.GetTimeStep() / 64);
    for (const Arc& arc : hop.arcs)
    {
        arc.link->silent = arc.link->reportedDown = false;
    }
    Message part = found->second.part;
    part.header = header;
    Release(found->second);
    m_flights.erase(found);
    Wake(from, Time());
    m_client->OnArrived(hop, part);
}

void
Transport::Confirm(const Port& port, uint32_t sequence)
{
    const auto found = m_flights.find(sequence);
    if (found != m_flights.end() && &found->second.hop->arcs.front().From() == &port &&
        found->second.share > 0)
    {
        found->second.confirmed = true;
        Await(found->second, port.pause);
    }
}

void
Transport::Await(Flight& flight, const Time& delay)
{
    flight.due = Simulator::Now() + delay;
    Simulator::Schedule(delay, &Transport::Expire, this, flight.part.header.sequence);
}

void
Transport::Expire(uint32_t sequence)
{
    const auto found = m_flights.find(sequence);
    if (found == m_flights.end() || found->second.due != Simulator::Now() ||
        found->second.share == 0)
    {
        return;
    }
    Flight& flight = found->second;
    const Hop& hop = *flight.hop;
    const Port& from = hop.arcs.front().From();
    const uint64_t rivals = RivalFrames(hop);
    const bool busy = rivals - std::exchange(flight.rivalFrames, rivals) >=
                      (from.IsRadio() ? BUSY_RADIO_FRAMES : 1);
    if (busy && !flight.confirmed && Simulator::Now() < flight.patientUntil)
    {
        return Await(flight, flight.timeout);
    }
    NS_LOG_LOGIC("Packet " << sequence << " is overdue after " << flight.tries << " tries");
    Release(flight);
    SendQueue& queue = m_queues[from.id];
    Link* blamed = LinkToBlame(hop, flight.part, flight.tries, flight.firstSent);
    if (!blamed)
    {
        queue.lost.push_back(sequence);
        return Wake(from, Time());
    }
    const Message part = flight.part;
    m_flights.erase(found);
    if (!queue.jobs.empty() && queue.jobs.front().hop == &hop &&
        queue.jobs.front().rest.header.request == part.header.request)
    {
        queue.jobs.pop_front();
    }
    Wake(from, Time());
    m_client->OnDropped(*blamed, part);
}

void
Transport::Release(Flight& flight)
{
    m_queues[flight.hop->arcs.front().From().id].window -= std::exchange(flight.share, 0);
}

} // namespace ns3::jcc
