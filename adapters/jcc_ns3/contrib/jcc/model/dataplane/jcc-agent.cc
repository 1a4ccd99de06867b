// SPDX-License-Identifier: MIT

#include "jcc-agent.h"

#include "ns3/jcc-clock.h"
#include "ns3/jcc-transport.h"
#include "ns3/log.h"

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("JccAgent");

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
            .AddTraceSource("CacheMiss",
                            "This node would cache an item, and has to fetch it.",
                            MakeTraceSourceAccessor(&JccAgent::m_missTrace),
                            "ns3::JccAgent::ItemTracedCallback")
            .AddTraceSource("CacheEviction",
                            "The cache policy has removed an item to make room.",
                            MakeTraceSourceAccessor(&JccAgent::m_evictionTrace),
                            "ns3::JccAgent::ItemTracedCallback")
            .AddTraceSource("Drop",
                            "A request that this node issued is lost.",
                            MakeTraceSourceAccessor(&JccAgent::m_dropTrace),
                            "ns3::JccAgent::ItemTracedCallback")
            .AddTraceSource("Answer",
                            "This node has a whole item ready, to send on or to deliver.",
                            MakeTraceSourceAccessor(&JccAgent::m_answerTrace),
                            "ns3::JccAgent::ItemTracedCallback");
    return tid;
}

void
JccAgent::Setup(const jcc::Capabilities& capabilities, jcc::Transport& transport, Delivery deliver)
{
    m_capabilities = capabilities;
    m_transport = &transport;
    m_deliver = std::move(deliver);
    m_cache = jcc::Cache(capabilities.cache);
    m_cache.onEviction = [this](uint32_t item, double bits) {
        NS_LOG_LOGIC("Evicts item " << item);
        m_evictionTrace(item, bits);
    };
}

void
JccAgent::Assign(ForwardingTable table, const std::string& policy)
{
    Forget();
    m_table = std::move(table);
    m_cache.SetPolicy(jcc::MakeEvictionPolicy(policy));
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
    NS_LOG_FUNCTION(this << item << request);
    const jcc::ForwardingEntry& entry = m_table.at(item);
    if (entry.caches && !m_ignoresPlan)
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
        m_missTrace(item, entry.sourceBits);
    }
    if (!entry.towardSource)
    {
        m_receivedBits += entry.sourceBits;
        return Shrink(item, request, entry.sourceBits);
    }
    jcc::Message message;
    message.header.item = item;
    message.header.request = request;
    message.transfers = entry.inbound;
    m_transport->Send(*entry.towardSource, message, 0);
}

void
JccAgent::NotifyDrop(uint32_t item)
{
    NS_LOG_WARN("A request for item " << item << " is lost");
    m_dropTrace(item, m_table.at(item).sourceBits);
}

void
JccAgent::Receive(const jcc::Message& part)
{
    const jcc::PacketHeader& header = part.header;
    if (header.kind == jcc::PacketHeader::REQUEST)
    {
        return Request(header.item, header.request);
    }
    if (const jcc::ForwardingEntry& entry = m_table.at(header.item); !entry.storeAndForward)
    {
        return m_transport->Send(*entry.towardSink, part, part.bytes);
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
    NS_LOG_FUNCTION(this << item << request << bits);
    const double ratio = m_ignoresPlan ? 1 : m_table.at(item).ratio;
    const double work = bits * (1 / ratio - 1);
    m_compressedBits += work;
    if (work == 0 || m_capabilities.compressTime == 0)
    {
        return Finish(item, request, bits * ratio);
    }
    Simulator::Schedule(jcc::ToDelay(work * m_capabilities.compressTime),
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
    if (m_table.at(item).caches && !m_ignoresPlan)
    {
        m_cache.Keep(item, bits);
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
    NS_LOG_FUNCTION(this << item << request << bits);
    ++m_hits;
    m_hitTrace(item, bits);
    Answer(item, request, bits);
}

void
JccAgent::Answer(uint32_t item, uint32_t request, double bits)
{
    NS_LOG_FUNCTION(this << item << request << bits);
    m_answerTrace(item, bits);
    const jcc::ForwardingEntry& entry = m_table.at(item);
    if (!entry.towardSink)
    {
        m_sentBits += bits;
        return m_deliver(request, bits);
    }
    jcc::Message message;
    message.header.kind = jcc::PacketHeader::DATA;
    message.header.item = item;
    message.header.request = request;
    message.header.bits = bits;
    message.bytes = jcc::BytesOf(bits);
    message.ready = Simulator::Now();
    message.transfers = entry.outbound;
    m_transport->Send(*entry.towardSink, message, entry.packetBytes);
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
    report.id = m_capabilities.id;
    report.rx = m_capabilities.rx * std::exchange(m_receivedBits, 0);
    report.tx = m_capabilities.tx * std::exchange(m_sentBits, 0);
    report.compress = m_capabilities.compress * std::exchange(m_compressedBits, 0);
    report.hits = std::exchange(m_hits, 0);
    for (const auto& [item, bits] : m_cache.Clear())
    {
        report.cached.emplace_back(workload.items[item].id, bits);
    }
    report.cache = m_cache.TakePeak() * workload.cachePower * workload.period;
    return report;
}

} // namespace ns3
