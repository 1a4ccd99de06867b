// SPDX-License-Identifier: MIT

#include "jcc-cache.h"

#include <algorithm>

namespace ns3::jcc
{

uint64_t
WholeBits(double bits)
{
    return static_cast<uint64_t>(std::min(bits, 0x1p53) + 0.5);
}

uint64_t
WeightOf(double bits)
{
    return std::max<uint64_t>(WholeBits(bits), 1);
}

Cache::Cache(double capacity, std::function<void(uint32_t, double)> onEviction)
    : m_capacity(capacity),
      m_onEviction(std::move(onEviction))
{
}

void
Cache::Replan(const CachePlan& plan, const std::optional<Policy>& policy)
{
    const bool newRule = policy && policy->eviction != m_rule;
    DropIf([&](uint32_t content, const Placement& copy) {
        const auto found = plan.placements.find(content);
        const Placement wanted =
            found == plan.placements.end() ? Placement{copy.bits} : found->second;
        return WeightOf(wanted.bits) != WeightOf(copy.bits) ||
               (!wanted.pinned && (copy.pinned || newRule));
    });
    m_bits = 0;
    for (auto& [content, copy] : m_copies)
    {
        if (const auto wanted = plan.placements.find(content); wanted != plan.placements.end())
        {
            if (wanted->second.pinned && !copy.pinned)
            {
                m_policy->Remove(content);
                m_used -= WeightOf(copy.bits);
            }
            copy = wanted->second;
        }
        m_bits += copy.bits;
    }
    if (newRule)
    {
        m_rule = policy->eviction;
        m_policy = MakeEvictionPolicy(*m_rule);
    }
    m_room = plan.room;
    MakeRoom(0);
}

std::optional<double>
Cache::Find(uint32_t content)
{
    const auto found = m_copies.find(content);
    if (found == m_copies.end())
    {
        return std::nullopt;
    }
    if (!found->second.pinned)
    {
        m_policy->Touch(content);
    }
    return found->second.bits;
}

void
Cache::Keep(uint32_t content, const Placement& copy)
{
    // A plan that fills a cache exactly may overfill it by rounding.
    constexpr double SLACK = 1e-6;
    const uint64_t weight = WeightOf(copy.bits);
    const bool fits = copy.pinned ? m_room > 0 || m_bits + copy.bits <= m_capacity * (1 + SLACK)
                                  : weight <= m_room;
    if (!fits || !m_copies.emplace(content, copy).second)
    {
        return;
    }
    m_bits += copy.bits;
    if (!copy.pinned)
    {
        MakeRoom(m_policy->AddsFirst() ? 0 : weight);
        m_policy->Add(content);
        m_used += weight;
        MakeRoom(0);
    }
}

void
Cache::DropIf(const std::function<bool(uint32_t, const Placement&)>& leaves)
{
    for (auto next = m_copies.begin(); next != m_copies.end();)
    {
        if (const auto& [content, copy] = *next++; leaves(content, copy))
        {
            Drop(content);
        }
    }
}

void
Cache::MakeRoom(uint64_t weight)
{
    while (m_used + weight > m_room)
    {
        const uint32_t victim = m_policy->ChooseVictim();
        m_onEviction(victim, m_copies.at(victim).bits);
        Drop(victim);
    }
}

void
Cache::Drop(uint32_t content)
{
    const Placement copy = m_copies.extract(content).mapped();
    m_bits = m_copies.empty() ? 0 : m_bits - copy.bits;
    if (!copy.pinned)
    {
        m_policy->Remove(content);
        m_used -= WeightOf(copy.bits);
    }
}

const Placements&
Cache::GetCopies() const
{
    return m_copies;
}

double
Cache::GetBits() const
{
    return m_bits;
}

uint64_t
Cache::GetRoom() const
{
    return m_room;
}

} // namespace ns3::jcc
