// SPDX-License-Identifier: MIT

#include "jcc-cache.h"

#include <algorithm>
#include <utility>

namespace ns3::jcc
{

Cache::Cache(double capacity)
    : m_capacity(capacity)
{
}

void
Cache::SetPolicy(std::unique_ptr<EvictionPolicy> policy)
{
    m_policy = std::move(policy);
}

std::optional<double>
Cache::Find(uint32_t item)
{
    const auto found = m_held.find(item);
    if (found == m_held.end())
    {
        return std::nullopt;
    }
    if (m_policy)
    {
        m_policy->Touch(item);
    }
    return found->second;
}

bool
Cache::CouldHold(double bits) const
{
    // A plan that fills a cache exactly may overfill it by rounding.
    constexpr double SLACK = 1e-6;
    return bits <= m_capacity * (1 + SLACK);
}

void
Cache::Keep(uint32_t item, double bits)
{
    if (!CouldHold(bits) || Find(item))
    {
        return;
    }
    while (m_policy && !m_held.empty() && !CouldHold(m_used + bits))
    {
        const auto victim = m_held.extract(m_policy->ChooseVictim());
        m_policy->Remove(victim.key());
        m_used = m_held.empty() ? 0 : m_used - victim.mapped();
        onEviction(victim.key(), victim.mapped());
    }
    if (CouldHold(m_used + bits))
    {
        m_held[item] = bits;
        m_peak = std::max(m_peak, m_used += bits);
        if (m_policy)
        {
            m_policy->Add(item);
        }
    }
}

std::map<uint32_t, double>
Cache::Clear()
{
    for (auto held = m_held.begin(); m_policy && held != m_held.end(); ++held)
    {
        m_policy->Remove(held->first);
    }
    m_used = 0;
    return std::exchange(m_held, {});
}

double
Cache::TakePeak()
{
    return std::exchange(m_peak, m_used);
}

} // namespace ns3::jcc
