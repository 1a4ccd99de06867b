// SPDX-License-Identifier: MIT

#include "jcc-agent.h"

#include "ns3/jcc-clock.h"
#include "ns3/jcc-transport.h"

namespace ns3
{

NS_OBJECT_ENSURE_REGISTERED(JccAgent);

TypeId
JccAgent::GetTypeId()
{
    static TypeId tid =
        TypeId("ns3::JccAgent")
            .SetParent<Application>()
            .SetGroupName("Jcc")
            .AddConstructor<JccAgent>()
            .AddTraceSource("CacheHit",
                            "A request has been answered from this node's cache.",
                            MakeTraceSourceAccessor(&JccAgent::m_hitTrace),
                            "ns3::JccAgent::ItemTracedCallback")
            .AddTraceSource("Answer",
                            "This node has a whole item ready, to send on or to deliver.",
                            MakeTraceSourceAccessor(&JccAgent::m_answerTrace),
                            "ns3::JccAgent::ItemTracedCallback");
    return tid;
}

void
JccAgent::Setup(const jcc::Abilities& abilities, jcc::Transport& transport, Delivery deliver)
{
    m_abilities = abilities;
    m_transport = &transport;
    m_deliver = std::move(deliver);
    m_cache = jcc::Cache(abilities.cache);
}

void
JccAgent::Assign(Duties duties, bool lru)
{
    Forget();
    m_duties = std::move(duties);
    m_lru = lru;
}

void
JccAgent::Forget()
{
    ++m_epoch;
    m_cache.Clear();
    m_fetching.clear();
    m_arrived.clear();
}

void
JccAgent::IgnorePlan(bool ignore)
{
    m_ignoresPlan = ignore;
    if (ignore)
    {
        m_cache.Clear();
    }
}

void
JccAgent::Request(uint32_t item, uint32_t request)
{
    const jcc::Duty& duty = m_duties.at(item);
    if (duty.caches && !m_ignoresPlan)
    {
        if (const auto bits = m_cache.Find(item))
        {
            return Hit(item, request, *bits);
        }
        std::vector<uint32_t>& waiting = m_fetching[item];
        waiting.push_back(request);
        if (waiting.size() > 1)
        {
            return;
        }
    }
    if (!duty.towardSource)
    {
        m_receivedBits += duty.sourceBits;
        return Shrink(item, request, duty.sourceBits);
    }
    jcc::Parcel parcel;
    parcel.header.item = item;
    parcel.header.request = request;
    parcel.transfers = duty.inbound;
    m_transport->Send(*duty.towardSource, parcel, 0);
}

void
JccAgent::Receive(const jcc::Parcel& part)
{
    const jcc::PacketHeader& header = part.header;
    if (header.kind == jcc::PacketHeader::REQUEST)
    {
        return Request(header.item, header.request);
    }
    if (const jcc::Duty& duty = m_duties.at(header.item); !duty.stop)
    {
        return m_transport->Send(*duty.towardSink, part, part.bytes);
    }
    if (const uint64_t whole = jcc::BytesOf(header.bits); part.bytes < whole)
    {
        if ((m_arrived[header.request] += part.bytes) < whole)
        {
            return;
        }
        m_arrived.erase(header.request);
    }
    jcc::Transfers& all = *part.transfers;
    const Time took = Simulator::Now() - part.ready;
    const double unhindered = jcc::ToSeconds(took - *part.waited);
    all.fastest = all.count++ > 0 ? std::min(all.fastest, unhindered) : unhindered;
    all.bits += header.bits;
    all.seconds += jcc::ToSeconds(took);
    Shrink(header.item, header.request, header.bits);
}

void
JccAgent::Shrink(uint32_t item, uint32_t request, double bits)
{
    const double ratio = m_ignoresPlan ? 1 : m_duties.at(item).ratio;
    const double work = bits * (1 / ratio - 1);
    m_compressedBits += work;
    if (work == 0 || m_abilities.compressTime == 0)
    {
        return Finish(item, request, bits * ratio);
    }
    Simulator::Schedule(jcc::ToDelay(work * m_abilities.compressTime),
                        [this, item, request, shrunk = bits * ratio, epoch = m_epoch] {
                            if (epoch == m_epoch)
                            {
                                Finish(item, request, shrunk);
                            }
                        });
}

void
JccAgent::Finish(uint32_t item, uint32_t request, double bits)
{
    if (m_duties.at(item).caches && !m_ignoresPlan)
    {
        m_cache.Keep(item, bits, m_lru);
    }
    Answer(item, request, bits);
    for (uint32_t held : Release(item, request))
    {
        Hit(item, held, bits);
    }
}

void
JccAgent::Hit(uint32_t item, uint32_t request, double bits)
{
    ++m_hits;
    m_hitTrace(item, bits);
    Answer(item, request, bits);
}

void
JccAgent::Answer(uint32_t item, uint32_t request, double bits)
{
    m_answerTrace(item, bits);
    const jcc::Duty& duty = m_duties.at(item);
    if (!duty.towardSink)
    {
        m_sentBits += bits;
        return m_deliver(request, bits);
    }
    jcc::Parcel parcel;
    parcel.header.kind = jcc::PacketHeader::DATA;
    parcel.header.item = item;
    parcel.header.request = request;
    parcel.header.bits = bits;
    parcel.bytes = jcc::BytesOf(bits);
    parcel.ready = Simulator::Now();
    parcel.transfers = duty.outbound;
    m_transport->Send(*duty.towardSink, parcel, duty.packetBytes);
}

void
JccAgent::Count(double received, double sent)
{
    m_receivedBits += received;
    m_sentBits += sent;
}

std::vector<uint32_t>
JccAgent::Release(uint32_t item, uint32_t request)
{
    const auto found = m_fetching.find(item);
    if (found == m_fetching.end() || found->second.front() != request)
    {
        return {};
    }
    std::vector<uint32_t> held(found->second.begin() + 1, found->second.end());
    m_fetching.erase(found);
    return held;
}

std::optional<jcc::NodeReport>
JccAgent::TakeReport(const jcc::Workload& workload)
{
    if (m_receivedBits == 0 && m_sentBits == 0)
    {
        return std::nullopt;
    }
    jcc::NodeReport report;
    report.id = m_abilities.id;
    report.rx = m_abilities.rx * std::exchange(m_receivedBits, 0);
    report.tx = m_abilities.tx * std::exchange(m_sentBits, 0);
    report.compress = m_abilities.compress * std::exchange(m_compressedBits, 0);
    report.hits = std::exchange(m_hits, 0);
    for (const auto& [item, bits] : m_cache.GetEntries())
    {
        report.cached.emplace_back(workload.items[item].id, bits);
    }
    m_cache.Clear();
    report.cache = m_cache.TakePeak() * workload.cachePower * workload.period;
    return report;
}

} // namespace ns3
