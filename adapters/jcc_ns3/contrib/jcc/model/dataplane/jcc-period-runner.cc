// SPDX-License-Identifier: MIT

#include "jcc-period-runner.h"

#include "ns3/jcc-clock.h"
#include "ns3/log.h"

namespace ns3::jcc
{

NS_LOG_COMPONENT_DEFINE("JccPeriodRunner");

namespace
{

double
ContentBits(const Message& part)
{
    return part.header.bits * static_cast<double>(part.bytes) /
           static_cast<double>(BytesOf(part.header.bits));
}

} // namespace

PeriodRunner::PeriodRunner(Network& network, Transport& transport, Deployment& deployment)
    : m_network(network),
      m_transport(transport),
      m_deployment(deployment)
{
    deployment.onDelivery = [this](auto... answer) { Deliver(answer...); };
}

void
PeriodRunner::Start(Period period, std::function<void(Measurements)> done)
{
    NS_LOG_FUNCTION(this << period.duration << period.at.size());
    for (uint64_t item : period.item)
    {
        if (item >= m_deployment.CountItems())
        {
            throw ProtocolError("invalid",
                                "the workload has no item number " + std::to_string(item));
        }
    }
    if (std::max(period.duration, period.at.empty() ? 0 : period.at.back()) > LongestDelay())
    {
        throw ProtocolError("invalid", "the period is too long for the simulator's clock");
    }
    std::vector<std::function<void()>> prepared;
    for (const Change& change : period.events)
    {
        prepared.push_back(changes.Prepare(change, m_network, m_deployment));
    }

    m_period = std::move(period);
    m_done = std::move(done);
    m_start = Simulator::Now();
    m_issued = m_overCount = 0;
    m_over.assign(m_period.at.size(), false);
    m_seen = {};
    m_seen.latency.resize(m_over.size());
    m_seen.delivered.resize(m_over.size());
    m_seen.served.resize(m_over.size());
    m_deployment.StartPeriod();
    m_network.TakeTraffic();
    // A link that later probes find lossy must not vanish, or it would be reported as failed.
    for (Link& link : m_network.links)
    {
        link.keptIfLossy = link.keptIfLossy || (link.IsTimed() && !link.silent);
    }
    m_transport.Reset(this);
    for (std::size_t i = 0; i < prepared.size(); ++i)
    {
        const auto make = [this, i] { m_events[i].second(); };
        m_events.emplace_back(Simulator::Schedule(ToDelay(m_period.events[i].at), make),
                              prepared[i]);
    }
    m_end = Simulator::Schedule(ToDelay(m_period.duration) + ToDelay(m_period.drain),
                                &PeriodRunner::End,
                                this);
    ScheduleNext();
    EndIfDone();
}

Time
PeriodRunner::IssueTime(uint32_t request) const
{
    return m_start + Seconds(m_period.at[request]);
}

void
PeriodRunner::ScheduleNext()
{
    if (m_issued == m_period.at.size())
    {
        return;
    }
    const uint32_t item = m_period.item[m_issued];
    const uint32_t sink = m_deployment.PathOf(item).front();
    Simulator::ScheduleWithContext(sink,
                                   IssueTime(m_issued) - Simulator::Now(),
                                   [this, item, sink, epoch = m_epoch] {
                                       if (epoch == m_epoch)
                                       {
                                           m_deployment.AgentAt(sink).Request(item, m_issued++);
                                           ScheduleNext();
                                       }
                                   });
}

void
PeriodRunner::Restart()
{
    NS_LOG_FUNCTION(this);
    m_transport.Reset(this);
    ++m_restarts;
    for (uint32_t request = 0; request < m_issued; ++request)
    {
        if (m_over[request])
        {
            continue;
        }
        const uint32_t item = m_period.item[request];
        const uint32_t sink = m_deployment.PathOf(item).front();
        Simulator::ScheduleWithContext(sink,
                                       Time(),
                                       [this, item, sink, request, restarts = m_restarts] {
                                           if (restarts == m_restarts)
                                           {
                                               m_deployment.AgentAt(sink).Request(item, request);
                                           }
                                       });
    }
}

std::pair<uint64_t, uint64_t>
PeriodRunner::GetProgress() const
{
    return {m_overCount, m_over.size()};
}

void
PeriodRunner::OnSent(const Hop& hop, const Message& part, bool again)
{
    part.transfers->resent += again;
    if (part.bytes > 0)
    {
        m_deployment.AgentAt(hop.arcs.front().From().node).Count(0, ContentBits(part));
    }
}

void
PeriodRunner::OnArrived(const Hop& hop, const Message& part)
{
    const double bits = ContentBits(part);
    for (std::size_t i = 1; i < hop.arcs.size(); ++i)
    {
        m_deployment.AgentAt(hop.arcs[i].From().node).Count(bits, bits);
    }
    JccAgent& receiver = m_deployment.AgentAt(hop.arcs.back().To().node);
    receiver.Count(bits, 0);
    receiver.Receive(part);
}

void
PeriodRunner::OnDropped(Link& link, const Message& part)
{
    const uint64_t restarts = m_restarts;
    if (!link.IsUp() && !std::exchange(link.reportedDown, true) && onFailure)
    {
        onFailure();
    }
    if (restarts == m_restarts)
    {
        Lose(part.header.request);
        EndIfDone();
    }
}

void
PeriodRunner::Deliver(uint32_t request, double bits, uint32_t served)
{
    if (m_over[request])
    {
        return;
    }
    const Time latency = Simulator::Now() - IssueTime(request);
    m_over[request] = true;
    ++m_overCount;
    m_seen.latency[request] = ToSeconds(latency);
    m_seen.delivered[request] = bits;
    m_seen.served[request] = served;
    if (onAnswer)
    {
        onAnswer(m_period.item[request], latency, bits);
    }
    EndIfDone();
}

void
PeriodRunner::Lose(uint32_t request)
{
    if (m_over[request])
    {
        return;
    }
    m_over[request] = true;
    ++m_overCount;
    const uint32_t item = m_period.item[request];
    m_deployment.AgentAt(m_deployment.PathOf(item).front()).NotifyDrop(item);
    for (uint32_t node : m_deployment.PathOf(item))
    {
        for (const auto& [heldItem, held] : m_deployment.AgentAt(node).Release(item, request))
        {
            Lose(held);
        }
    }
}

void
PeriodRunner::EndIfDone()
{
    if (m_overCount == m_over.size())
    {
        // Removed, since a cancelled event would still take the clock to its time.
        Simulator::Remove(m_end);
        const Time left = m_start + Seconds(m_period.duration) - Simulator::Now();
        m_end = Simulator::Schedule(Max(left, Time()), &PeriodRunner::End, this);
    }
}

void
PeriodRunner::End()
{
    NS_LOG_FUNCTION(this);
    for (uint32_t request = 0; request < m_issued; ++request)
    {
        Lose(request);
    }
    ++m_epoch;
    ++m_restarts;
    m_transport.Reset(nullptr);
    m_seen.start = ToSeconds(m_start);
    m_seen.end = ToSeconds(Simulator::Now());
    m_seen.traffic = m_network.TakeTraffic();
    m_deployment.Collect(m_seen);
    for (const auto& [event, make] : std::exchange(m_events, {}))
    {
        if (!event.IsExpired())
        {
            Simulator::Remove(event);
            make();
        }
    }
    std::exchange(m_done, nullptr)(std::move(m_seen));
}

} // namespace ns3::jcc
