// SPDX-License-Identifier: MIT

#include "jcc-prober.h"

#include "ns3/jcc-clock.h"
#include "ns3/log.h"

namespace ns3::jcc
{

NS_LOG_COMPONENT_DEFINE("JccProber");

namespace
{

constexpr double PRECISE_ERROR = 0.015;
constexpr uint32_t FEWEST_PRECISE_ROUNDS = 6;
constexpr uint32_t MOST_PRECISE_ROUNDS = 100;
// A channel's share, as links times rounds times the radios that must simulate each reception.
constexpr std::size_t SHARED_ROUNDS = 6000;
constexpr std::size_t FEW_LINKS = 6;
constexpr uint32_t PROBES_IN_A_ROUND = 2 * WireFit::SHAPES;
// The first packets set up block acknowledgements, and tell a rate manager of the link.
constexpr uint32_t WARM_UP = 2;
constexpr uint32_t WARM_UP_TO_LEARN = 120;
constexpr double SECONDS_TO_LEARN = 0.6;
// Radios move and traffic ends, so a noisy link gets only so long: 0.4 s on Wi-Fi at 5 GHz.
constexpr int64_t PAUSES_FOR_A_LINK = 2000;
// A link that loses over a quarter of its packets, for all its MAC's retries, is of no use.
constexpr uint32_t PACKETS_PER_LOSS = 4;
constexpr uint32_t FEWEST_LOSSES = 8;
constexpr uint64_t CROWD_BYTES = 10000;
// To count the loss of a wire. A long one gets the fewest, as each probe waits for the last.
constexpr uint32_t MOST_LOSS_PROBES = 2000;
constexpr uint32_t FEWEST_LOSS_PROBES = 200;
constexpr double SECONDS_TO_COUNT_LOSS = 5;

} // namespace

Prober::Prober(Network& network, Transport& transport)
    : m_network(network),
      m_transport(transport)
{
}

void
Prober::Probe(const std::vector<Link*>& links, Effort effort, std::function<void()> done)
{
    NS_LOG_FUNCTION(this << links.size());
    m_done = std::move(done);
    m_finished = 0;
    m_total = 0;
    m_lanes.clear();
    std::unordered_map<const Medium*, std::size_t> laneOf;
    for (Link* link : links)
    {
        const std::size_t lane =
            laneOf.emplace(&link->ends[0]->medium, laneOf.size()).first->second;
        m_lanes.resize(laneOf.size());
        m_lanes[lane].links.push_back(link);
    }
    m_transport.Reset(this);
    for (uint32_t i = 0; i < m_lanes.size(); ++i)
    {
        Lane& lane = m_lanes[i];
        const std::size_t count = lane.links.size();
        const std::size_t share =
            SHARED_ROUNDS / count / lane.links[0]->ends[0]->medium.ports.size();
        lane.precise = effort == Effort::FULL || (effort == Effort::SHARED && count <= FEW_LINKS);
        lane.mostRounds = lane.precise ? MOST_PRECISE_ROUNDS
                          : effort == Effort::QUICK
                              ? 1
                              : std::clamp<std::size_t>(share, 1, MOST_PRECISE_ROUNDS);
        lane.fewestRounds = std::min(lane.precise ? FEWEST_PRECISE_ROUNDS : 2, lane.mostRounds);
        if (effort != Effort::SHARED || lane.mostRounds > 1)
        {
            m_total += count;
            StartLink(i);
        }
    }
    if (m_total == 0)
    {
        Simulator::ScheduleNow([this] { std::exchange(m_done, nullptr)(); });
    }
}

std::pair<uint64_t, uint64_t>
Prober::GetProgress() const
{
    return {m_finished, m_total};
}

void
Prober::StartLink(uint32_t number)
{
    Lane& lane = m_lanes[number];
    Link& link = *lane.links.back();
    link.silent = link.tooLossy = lane.countsLoss = false;
    lane.fits.clear();
    lane.losses = {};
    for (const Arc arc : {Arc{&link, 0}, Arc{&link, 1}})
    {
        lane.fits.emplace_back(link.PayloadBytes(),
                               arc.From().HeaderBytes(link.encapsulation) +
                                   PacketHeader::DATA_BYTES,
                               HardwareRateOf(arc.From(), arc.To()));
        lane.countsLoss |= arc.To().HasUnknownLoss();
    }
    const bool learns = link.ends[0]->learnsRate || link.ends[1]->learnsRate;
    lane.warmUp = lane.countsLoss          ? MOST_LOSS_PROBES
                  : learns && lane.precise ? WARM_UP_TO_LEARN
                                           : WARM_UP;
    lane.deadline = Simulator::Now() + Seconds(SECONDS_TO_COUNT_LOSS);
    lane.bytes = lane.arrived = lane.timed = lane.packets = lane.resent = 0;
    lane.beforeLink = link.ends[0]->medium.sent;
    SendProbe(number);
}

void
Prober::SendProbe(uint32_t number)
{
    Lane& lane = m_lanes[number];
    const Arc arc{lane.links.back(), static_cast<int>((lane.warmUp + lane.timed) % 2)};
    const Time rest = lane.warmUp > WARM_UP && !lane.countsLoss
                          ? Seconds(SECONDS_TO_LEARN / WARM_UP_TO_LEARN)
                          : arc.From().pause;
    lane.beforeProbe = arc.From().medium.sent;
    Simulator::ScheduleWithContext(arc.From().node, rest, [this, &lane, arc, number] {
        Message probe;
        probe.header.kind = PacketHeader::DATA;
        probe.header.request = number;
        probe.header.item = lane.probes = (lane.probes + 1) % PacketHeader::MAX_ITEMS;
        probe.bytes = lane.missing = lane.fits[arc.direction].BytesOf(NextShape(lane));
        lane.sent = Simulator::Now();
        Hop& hop = m_transport.Open({arc});
        m_transport.Send(hop, probe, hop.payloadBytes);
    });
}

std::size_t
Prober::NextShape(const Lane& lane)
{
    if (lane.countsLoss)
    {
        // The smallest packet each way, then a full one each way.
        return lane.arrived / 2 % 2 * 2;
    }
    return lane.warmUp > WARM_UP ? WireFit::SHAPES - 1
           : lane.warmUp > 0     ? 1
                                 : lane.timed / 2 % WireFit::SHAPES;
}

void
Prober::OnSent(const Hop& hop, const Message& part, bool again)
{
    Lane& lane = m_lanes[part.header.request];
    const Arc& arc = hop.arcs.front();
    lane.losses[arc.direction].Add(part.bytes + arc.From().HeaderBytes(hop.encapsulation) +
                                       PacketHeader::DATA_BYTES,
                                   part.bytes > hop.payloadBytes / 2 + 1,
                                   again);
    ++lane.packets;
    lane.bytes += part.bytes + part.header.GetSerializedSize();
    lane.resent += again;
}

void
Prober::OnArrived(const Hop& hop, const Message& part)
{
    Lane& lane = m_lanes[part.header.request];
    if (part.header.item != lane.probes || lane.missing == 0 || (lane.missing -= part.bytes) > 0)
    {
        return;
    }
    const uint32_t number = part.header.request;
    Link& link = *hop.arcs.front().link;
    ++lane.arrived;
    if (link.ends[0]->IsWired())
    {
        // A wire is only probed to see whether it has come back, both ways, or what it loses.
        const bool late = lane.arrived >= FEWEST_LOSS_PROBES && Simulator::Now() >= lane.deadline;
        return --lane.warmUp > 0 && !late ? SendProbe(number) : EndLink(number, true);
    }
    if (link.fittedInCalm && IsCrowded(lane))
    {
        return EndLink(number, true);
    }
    if (lane.resent >= FEWEST_LOSSES && lane.resent * PACKETS_PER_LOSS > lane.packets &&
        !IsCrowded(lane) && !link.keptIfLossy)
    {
        link.tooLossy = true;
        return EndLink(number, false);
    }
    if (lane.warmUp > 0)
    {
        lane.warmUp = IsCrowded(lane) ? 0 : lane.warmUp - 1;
        lane.deadline =
            Simulator::Now() + Max(link.ends[0]->pause, MicroSeconds(200)) * PAUSES_FOR_A_LINK;
        return SendProbe(number);
    }
    const bool disturbed = link.ends[0]->medium.sent.foreignFrames > lane.beforeProbe.foreignFrames;
    lane.fits[hop.arcs.front().direction].Add(lane.timed++ / 2 % WireFit::SHAPES,
                                              ToSeconds(Simulator::Now() - lane.sent),
                                              disturbed);
    if (!HasEnough(lane))
    {
        return SendProbe(number);
    }
    link.fitted = {lane.fits[0].GetWire(), lane.fits[1].GetWire()};
    link.fittedInCalm = !IsCrowded(lane);
    link.poorFit = lane.fits[0].IsPoor() || lane.fits[1].IsPoor();
    for (int direction : {0, 1})
    {
        // What a crowded channel drops is not the link's doing.
        link.probedLoss[direction] = link.fittedInCalm ? lane.losses[direction].GetLoss() : Loss{};
    }
    EndLink(number, true);
}

bool
Prober::IsCrowded(const Lane& lane)
{
    const FrameCount& now = lane.links.back()->ends[0]->medium.sent;
    return now.foreignBytes - lane.beforeLink.foreignBytes > CROWD_BYTES + lane.bytes / 2;
}

bool
Prober::HasEnough(const Lane& lane)
{
    const uint32_t rounds = lane.timed / PROBES_IN_A_ROUND;
    if (lane.timed % PROBES_IN_A_ROUND > 0)
    {
        return false;
    }
    const bool late = Simulator::Now() >= lane.deadline;
    if (rounds < lane.fewestRounds)
    {
        return late && IsCrowded(lane);
    }
    return late || rounds >= lane.mostRounds ||
           std::max(lane.fits[0].GetError(), lane.fits[1].GetError()) <= PRECISE_ERROR;
}

void
Prober::OnDropped(Link& link, const Message& part)
{
    Lane& lane = m_lanes[part.header.request];
    if (part.header.item == lane.probes && std::exchange(lane.missing, 0) > 0)
    {
        // Where small probes got through both ways, the link is lossy and not dead.
        const bool lossy = lane.arrived >= 2 && (lane.countsLoss || !link.silent);
        link.tooLossy = lossy && !link.ends[0]->IsWired();
        const bool kept = lossy && link.IsTimed() && (lane.countsLoss || link.keptIfLossy);
        EndLink(part.header.request, kept || (link.fitted && IsCrowded(lane)));
    }
}

void
Prober::EndLink(uint32_t number, bool carries)
{
    NS_LOG_FUNCTION(this << number << carries);
    Lane& lane = m_lanes[number];
    Link& link = *lane.links.back();
    link.silent = !carries;
    link.precise = lane.precise;
    for (const Arc arc : {Arc{&link, 0}, Arc{&link, 1}})
    {
        if (carries && arc.To().HasUnknownLoss())
        {
            arc.To().probedLoss = lane.losses[arc.direction].GetLoss();
        }
    }
    if (!link.ends[0]->IsWired() && !link.fittedInCalm && IsCrowded(lane))
    {
        m_network.Note(
            "the program's own traffic crowded a channel while it was probed, so its links may be "
            "missing, or slower than they are when idle; --ns3-start can pick a quieter time");
    }
    lane.links.pop_back();
    if (++m_finished == m_total)
    {
        Simulator::ScheduleNow([this] {
            m_transport.Reset(nullptr);
            std::exchange(m_done, nullptr)();
        });
    }
    else if (!lane.links.empty())
    {
        StartLink(number);
    }
}

} // namespace ns3::jcc
