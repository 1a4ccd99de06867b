// SPDX-License-Identifier: MIT

#include "jcc-agent.h"

#include "jcc-admission.h"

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
    Assign({}, {}, {});
}

void
JccAgent::Assign(ForwardingTable table, const jcc::CachePlan& cachePlan, const jcc::Plan& plan)
{
    const auto onEviction = [this](uint32_t content, double bits) {
        NS_LOG_LOGIC("Evicts the content of item " << content);
        ++m_evictions;
        m_evictionTrace(content, bits);
    };
    m_cache = &m_stores.try_emplace(plan.store, m_capabilities.cache, onEviction).first->second;
    Forget();
    m_cache->Replan(cachePlan, plan.policy);
    m_table = std::move(table);
    m_admission = plan.policy.value_or(jcc::Policy{}).admission;
    m_seed = plan.seed;
}

void
JccAgent::Forget()
{
    ++m_epoch;
    for (auto& [name, cache] : m_stores)
    {
        cache.DropIf([](uint32_t, const jcc::Placement& copy) { return !copy.persistent; });
    }
    m_fetching.clear();
    m_arrived.clear();
}

void
JccAgent::StartPeriod()
{
    m_peakBits = m_cache->GetBits();
}

void
JccAgent::IgnorePlan(bool ignore)
{
    m_ignoresPlan = ignore;
    for (auto& [name, cache] : m_stores)
    {
        cache.DropIf([ignore](uint32_t, const jcc::Placement&) { return ignore; });
    }
}

void
JccAgent::Request(uint32_t item, uint32_t request)
{
    NS_LOG_FUNCTION(this << item << request);
    const jcc::ForwardingEntry& entry = m_table.at(item);
    if (entry.caches && !m_ignoresPlan)
    {
        if (const auto bits = m_cache->Find(entry.content))
        {
            return Hit(item, request, *bits);
        }
        Requests& waiting = m_fetching[entry.content];
        waiting.emplace_back(item, request);
        if (waiting.size() > 1)
        {
            return;
        }
        ++m_misses;
        m_missTrace(item, entry.sourceBits);
    }
    if (!entry.towardSource)
    {
        m_receivedBits += entry.sourceBits;
        return Shrink(item,
                      request,
                      entry.sourceBits,
                      {entry.position + 1, entry.cachesBelow + entry.caches, false});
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
    Shrink(header.item, header.request, header.bits, part.server);
}

template <typename Action>
void
JccAgent::After(double seconds, Action action)
{
    if (seconds == 0)
    {
        return action();
    }
    Simulator::Schedule(jcc::ToDelay(seconds), [this, action, epoch = m_epoch] {
        if (epoch == m_epoch)
        {
            action();
        }
    });
}

void
JccAgent::Shrink(uint32_t item, uint32_t request, double bits, const jcc::Server& server)
{
    NS_LOG_FUNCTION(this << item << request << bits);
    const jcc::ForwardingEntry& entry = m_table.at(item);
    const double ratio = m_ignoresPlan ? 1 : entry.ratio;
    const double work = entry.seconds ? 0 : bits * (1 / ratio - 1);
    const double measured = ratio < 1 ? entry.seconds.value_or(0) : 0;
    m_compressedBits += work;
    m_codecSeconds += measured;
    After(work * m_capabilities.compressTime + measured,
          [this, item, request, server, shrunk = bits * ratio] {
              Finish(item, request, shrunk, server);
          });
}

void
JccAgent::Finish(uint32_t item, uint32_t request, double bits, const jcc::Server& server)
{
    if (const jcc::ForwardingEntry& entry = m_table.at(item); entry.caches && !m_ignoresPlan)
    {
        const jcc::Offer offer{request,
                               entry.position,
                               server.cachesBelow - entry.cachesBelow,
                               server.cachesBelow + server.isCache,
                               static_cast<double>(m_cache->GetRoom()),
                               entry.roomBelow};
        if (entry.pinned || jcc::Admits(m_admission, m_seed, offer))
        {
            m_cache->Keep(entry.content, {bits, entry.pinned, entry.persistent});
            m_peakBits = std::max(m_peakBits, m_cache->GetBits());
        }
    }
    Answer(item, request, bits, server);
    for (const auto& [heldItem, held] : Release(item, request))
    {
        Hit(heldItem, held, bits);
    }
}

void
JccAgent::Hit(uint32_t item, uint32_t request, double bits)
{
    NS_LOG_FUNCTION(this << item << request << bits);
    ++m_hits;
    m_hitTrace(item, bits);
    const jcc::ForwardingEntry& entry = m_table.at(item);
    Answer(item, request, bits, {entry.position, entry.cachesBelow, true});
}

void
JccAgent::Answer(uint32_t item, uint32_t request, double bits, const jcc::Server& server)
{
    NS_LOG_FUNCTION(this << item << request << bits);
    m_answerTrace(item, bits);
    const jcc::ForwardingEntry& entry = m_table.at(item);
    if (!entry.towardSink)
    {
        m_sentBits += bits;
        m_codecSeconds += entry.decodeSeconds;
        return After(entry.decodeSeconds, [this, request, bits, served = server.position] {
            m_deliver(request, bits, served);
        });
    }
    jcc::Message message;
    message.header.kind = jcc::PacketHeader::DATA;
    message.header.item = item;
    message.header.request = request;
    message.header.bits = bits;
    message.bytes = jcc::BytesOf(bits);
    message.server = server;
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

JccAgent::Requests
JccAgent::Release(uint32_t item, uint32_t request)
{
    const auto entry = m_table.find(item); // a bridge has none
    const auto found =
        entry == m_table.end() ? m_fetching.end() : m_fetching.find(entry->second.content);
    if (found == m_fetching.end() || found->second.front().second != request)
    {
        return {};
    }
    Requests held(found->second.begin() + 1, found->second.end());
    m_fetching.erase(found);
    return held;
}

std::optional<jcc::NodeReport>
JccAgent::TakeReport(const jcc::Workload& workload)
{
    jcc::NodeReport report;
    report.misses = std::exchange(m_misses, 0);
    if (m_receivedBits == 0 && m_sentBits == 0 && m_peakBits == 0 && m_evictions == 0)
    {
        return std::nullopt;
    }
    report.id = m_capabilities.id;
    report.rx = m_capabilities.rx * std::exchange(m_receivedBits, 0);
    report.tx = m_capabilities.tx * std::exchange(m_sentBits, 0);
    report.compress = m_capabilities.compress * std::exchange(m_compressedBits, 0) +
                      m_capabilities.power * std::exchange(m_codecSeconds, 0);
    report.cache = m_peakBits * workload.cachePower * workload.period;
    report.hits = std::exchange(m_hits, 0);
    report.evictions = std::exchange(m_evictions, 0);
    for (const auto& [content, copy] : m_cache->GetCopies())
    {
        report.cached.emplace_back(workload.items[content].content, copy.bits);
    }
    std::sort(report.cached.begin(), report.cached.end());
    return report;
}

} // namespace ns3
