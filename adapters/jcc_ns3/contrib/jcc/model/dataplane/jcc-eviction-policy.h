// SPDX-License-Identifier: MIT

#ifndef JCC_EVICTION_POLICY_H
#define JCC_EVICTION_POLICY_H

#include <cstdint>
#include <map>
#include <memory>
#include <string>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Chooses what leaves a full cache.
 */
class EvictionPolicy
{
  public:
    virtual ~EvictionPolicy() = default;

    /** @param content One that has entered the cache. */
    virtual void Add(uint32_t content) = 0;

    /** @param content One that has been hit. */
    virtual void Touch(uint32_t content) = 0;

    /** @param content One that has left. */
    virtual void Remove(uint32_t content) = 0;

    /** @return The content that is to leave next. There must be one. */
    virtual uint32_t ChooseVictim() = 0;
};

/**
 * @param name Such as "lru".
 * @return That policy, or null if there is none of the name.
 */
std::unique_ptr<EvictionPolicy> MakeEvictionPolicy(const std::string& name);

} // namespace ns3::jcc

#endif // JCC_EVICTION_POLICY_H
