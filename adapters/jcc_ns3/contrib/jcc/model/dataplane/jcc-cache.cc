// SPDX-License-Identifier: MIT

#include "jcc-cache.h"

#include <algorithm>

namespace ns3::jcc
{

Cache::Cache(double capacity)
    : m_capacity(capacity)
{
}

std::optional<double>
Cache::Find(uint32_t item)
{
    const auto found = m_index.find(item);
    if (found == m_index.end())
    {
        return std::nullopt;
    }
    m_entries.splice(m_entries.begin(), m_entries, found->second);
    return found->second->second;
}

bool
Cache::CouldHold(double bits) const
{
    // A plan that fills a cache exactly may overfill it by rounding.
    constexpr double SLACK = 1e-6;
    return bits <= m_capacity * (1 + SLACK);
}

void
Cache::Keep(uint32_t item, double bits, bool evict)
{
    if (!CouldHold(bits) || Find(item))
    {
        return;
    }
    while (evict && !m_entries.empty() && !CouldHold(m_used + bits))
    {
        m_used = m_entries.size() > 1 ? m_used - m_entries.back().second : 0;
        m_index.erase(m_entries.back().first);
        m_entries.pop_back();
    }
    if (CouldHold(m_used + bits))
    {
        m_index[item] = m_entries.emplace(m_entries.begin(), item, bits);
        m_used += bits;
        m_peak = std::max(m_peak, m_used);
    }
}

void
Cache::Clear()
{
    m_entries.clear();
    m_index.clear();
    m_used = 0;
}

const Cache::Entries&
Cache::GetEntries() const
{
    return m_entries;
}

double
Cache::TakePeak()
{
    return std::exchange(m_peak, m_used);
}

} // namespace ns3::jcc
