// SPDX-License-Identifier: MIT

#include "jcc-eviction-policy.h"

#include <list>
#include <map>
#include <unordered_map>

namespace ns3::jcc
{

namespace
{

class Fifo : public EvictionPolicy
{
  protected:
    struct Entry
    {
        uint32_t content;
        bool visited;
    };

    void Add(uint32_t content) override
    {
        m_places[content] = m_queue.insert(m_queue.end(), {content, false});
    }

    void Touch(uint32_t) override
    {
    }

    void Remove(uint32_t content) override
    {
        m_queue.erase(m_places.extract(content).mapped());
    }

    uint32_t ChooseVictim() override
    {
        return m_queue.front().content;
    }

    std::list<Entry> m_queue; // the oldest first
    std::unordered_map<uint32_t, std::list<Entry>::iterator> m_places;
};

class Lru : public Fifo
{
    void Touch(uint32_t content) override
    {
        m_queue.splice(m_queue.end(), m_queue, m_places.at(content));
    }
};

/// Zhang et al., "SIEVE is simpler than LRU", NSDI 2024.
class Sieve : public Fifo
{
    void Touch(uint32_t content) override
    {
        m_places.at(content)->visited = true;
    }

    void Remove(uint32_t content) override
    {
        if (m_hand == m_places.at(content))
        {
            ++m_hand;
        }
        Fifo::Remove(content);
    }

    uint32_t ChooseVictim() override
    {
        for (;; ++m_hand)
        {
            m_hand = m_hand == m_queue.end() ? m_queue.begin() : m_hand;
            if (!std::exchange(m_hand->visited, false))
            {
                return m_hand->content;
            }
        }
    }

    std::list<Entry>::iterator m_hand{m_queue.end()};
};

/// As libCacheSim has it.
class Lfu : public EvictionPolicy
{
  protected:
    using Rank = std::pair<uint64_t, uint64_t>; // uses, and a stamp that breaks ties

    void Add(uint32_t content) override
    {
        m_order[m_ranks[content] = {1, ++m_clock}] = content;
    }

    void Touch(uint32_t content) override
    {
        Rank& rank = m_ranks.at(content);
        m_order.erase(rank);
        m_order[rank = {rank.first + 1, Restamp(rank.second)}] = content;
    }

    void Remove(uint32_t content) override
    {
        m_order.erase(m_ranks.extract(content).mapped());
    }

    uint32_t ChooseVictim() override
    {
        return m_order.begin()->second;
    }

    virtual uint64_t Restamp(uint64_t)
    {
        return ++m_clock;
    }

    uint64_t m_clock{0};
    std::map<Rank, uint32_t> m_order;
    std::unordered_map<uint32_t, Rank> m_ranks;
};

/// As Icarus has it.
class InCacheLfu : public Lfu
{
    uint64_t Restamp(uint64_t stamp) override
    {
        return stamp;
    }

    bool AddsFirst() const override
    {
        return true;
    }
};

} // namespace

std::unique_ptr<EvictionPolicy>
MakeEvictionPolicy(Eviction rule)
{
    switch (rule)
    {
    case Eviction::LRU:
        return std::make_unique<Lru>();
    case Eviction::SIEVE:
        return std::make_unique<Sieve>();
    case Eviction::LFU:
        return std::make_unique<Lfu>();
    case Eviction::ICLFU:
        return std::make_unique<InCacheLfu>();
    case Eviction::FIFO:
        break;
    }
    return std::make_unique<Fifo>();
}

} // namespace ns3::jcc
