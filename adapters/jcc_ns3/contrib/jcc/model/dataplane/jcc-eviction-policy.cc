// SPDX-License-Identifier: MIT

#include "jcc-eviction-policy.h"

#include <list>
#include <unordered_map>

namespace ns3::jcc
{

namespace
{

class Lru : public EvictionPolicy
{
    void Add(uint32_t content) override
    {
        m_places[content] = m_queue.insert(m_queue.end(), content);
    }

    void Touch(uint32_t content) override
    {
        m_queue.splice(m_queue.end(), m_queue, m_places.at(content));
    }

    void Remove(uint32_t content) override
    {
        m_queue.erase(m_places.extract(content).mapped());
    }

    uint32_t ChooseVictim() override
    {
        return m_queue.front();
    }

    std::list<uint32_t> m_queue;
    std::unordered_map<uint32_t, std::list<uint32_t>::iterator> m_places;
};

} // namespace

std::unique_ptr<EvictionPolicy>
MakeEvictionPolicy(const std::string& name)
{
    return name == "lru" ? std::make_unique<Lru>() : nullptr;
}

} // namespace ns3::jcc
