// SPDX-License-Identifier: MIT

#include "jcc-prober.h"

#include "jcc-clock.h"

namespace ns3::jcc
{

namespace
{

constexpr double PRECISE_ERROR = 0.015;
constexpr uint32_t FEWEST_PRECISE_ROUNDS = 6;
constexpr uint32_t MOST_PRECISE_ROUNDS = 100;
constexpr uint32_t FEWEST_ROUNDS = 2;
constexpr uint32_t ROUNDS_FOR_A_CHANNEL = 200;
constexpr std::size_t FEW_LINKS = 6;
constexpr uint32_t PROBES_IN_A_ROUND = 2 * WireFit::SHAPES;
// The first packets set up block acknowledgements, and tell a rate manager of the link.
constexpr uint32_t WARM_UP = 4;
constexpr uint32_t WARM_UP_TO_LEARN = 120;
constexpr double SECONDS_TO_LEARN = 0.6;
// Radios move and traffic ends, so a noisy link gets only so long: 0.4 s on Wi-Fi at 5 GHz.
constexpr int64_t PAUSES_FOR_A_LINK = 2000;
// A link that loses over a quarter of its packets, for all its MAC's retries, is of no use.
constexpr uint32_t PACKETS_PER_LOSS = 4;
constexpr uint32_t FEWEST_LOSSES = 8;

} // namespace

Prober::Prober(Transport& transport)
    : m_transport(transport)
{
}

void
Prober::Probe(const std::vector<Link*>& links, bool precisely, std::function<void()> done)
{
    m_done = std::move(done);
    m_finished = 0;
    m_total = links.size();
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
        const bool precise = precisely || lane.links.size() <= FEW_LINKS;
        lane.fewestRounds = precise ? FEWEST_PRECISE_ROUNDS : FEWEST_ROUNDS;
        lane.mostRounds = precise ? MOST_PRECISE_ROUNDS : ROUNDS_FOR_A_CHANNEL / lane.links.size();
        StartLink(i);
    }
    if (links.empty())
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
    link.silent = false;
    lane.fits.clear();
    for (const Port* sender : link.ends)
    {
        lane.fits.emplace_back(link.PayloadBytes(),
                               sender->HeaderBytes(link.carriage) + PacketHeader::DATA_BYTES);
    }
    const bool learns = link.ends[0]->learnsRate || link.ends[1]->learnsRate;
    lane.warmUp = learns && lane.fewestRounds == FEWEST_PRECISE_ROUNDS ? WARM_UP_TO_LEARN : WARM_UP;
    lane.timed = lane.packets = lane.resent = 0;
    SendProbe(number);
}

void
Prober::SendProbe(uint32_t number)
{
    Lane& lane = m_lanes[number];
    const Leg leg{lane.links.back(), static_cast<int>((lane.warmUp + lane.timed) % 2)};
    const Time rest =
        lane.warmUp > WARM_UP ? Seconds(SECONDS_TO_LEARN / WARM_UP_TO_LEARN) : leg.From().pause;
    Simulator::ScheduleWithContext(leg.From().node, rest, [this, &lane, leg, number] {
        const std::size_t shape = lane.warmUp > WARM_UP ? WireFit::SHAPES - 1
                                  : lane.warmUp > 0     ? 1
                                                        : lane.timed / 2 % WireFit::SHAPES;
        Parcel probe;
        probe.header.kind = PacketHeader::DATA;
        probe.header.request = number;
        probe.header.item = lane.probes = (lane.probes + 1) % PacketHeader::MAX_ITEMS;
        probe.bytes = lane.missing = lane.fits[leg.direction].BytesOf(shape);
        lane.sent = Simulator::Now();
        Hop& hop = m_transport.Open({leg});
        m_transport.Send(hop, probe, hop.payloadBytes);
    });
}

void
Prober::OnSent(const Hop&, const Parcel& part, bool again)
{
    Lane& lane = m_lanes[part.header.request];
    ++lane.packets;
    lane.resent += again;
}

void
Prober::OnArrived(const Hop& hop, const Parcel& part)
{
    Lane& lane = m_lanes[part.header.request];
    if (part.header.item != lane.probes || lane.missing == 0 || (lane.missing -= part.bytes) > 0)
    {
        return;
    }
    Link& link = *hop.legs.front().link;
    if (link.ends[0]->IsWired())
    {
        // A wire is only probed to see whether it has come back, both ways.
        return --lane.warmUp > 0 ? SendProbe(part.header.request) : EndLink(part.header.request);
    }
    if (lane.resent >= FEWEST_LOSSES && lane.resent * PACKETS_PER_LOSS > lane.packets)
    {
        link.silent = true;
        return EndLink(part.header.request);
    }
    if (lane.warmUp > 0)
    {
        --lane.warmUp;
        lane.deadline =
            Simulator::Now() + Max(link.ends[0]->pause, MicroSeconds(200)) * PAUSES_FOR_A_LINK;
        return SendProbe(part.header.request);
    }
    lane.fits[hop.legs.front().direction].Add(lane.timed++ / 2 % WireFit::SHAPES,
                                              ToSeconds(Simulator::Now() - lane.sent));
    const uint32_t rounds = lane.timed / PROBES_IN_A_ROUND;
    if (lane.timed % PROBES_IN_A_ROUND > 0 || rounds < lane.fewestRounds ||
        (rounds < lane.mostRounds && Simulator::Now() < lane.deadline &&
         std::max(lane.fits[0].GetError(), lane.fits[1].GetError()) > PRECISE_ERROR))
    {
        return SendProbe(part.header.request);
    }
    link.fitted = {lane.fits[0].GetWire(), lane.fits[1].GetWire()};
    EndLink(part.header.request);
}

void
Prober::OnDropped(Link& link, const Parcel& part)
{
    Lane& lane = m_lanes[part.header.request];
    if (part.header.item == lane.probes && std::exchange(lane.missing, 0) > 0)
    {
        link.silent = true;
        EndLink(part.header.request);
    }
}

void
Prober::EndLink(uint32_t number)
{
    m_lanes[number].links.pop_back();
    if (++m_finished == m_total)
    {
        Simulator::ScheduleNow([this] {
            m_transport.Reset(nullptr);
            std::exchange(m_done, nullptr)();
        });
    }
    else if (!m_lanes[number].links.empty())
    {
        StartLink(number);
    }
}

} // namespace ns3::jcc
