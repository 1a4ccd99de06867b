// SPDX-License-Identifier: MIT

#ifndef JCC_EVICTION_POLICY_H
#define JCC_EVICTION_POLICY_H

#include "ns3/jcc-messages.h"

#include <memory>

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

    /** @return Whether a newcomer enters before room is made, and so may be the victim. */
    virtual bool AddsFirst() const
    {
        return false;
    }
};

/**
 * @param rule One of the rules.
 * @return Its state for an empty cache.
 */
std::unique_ptr<EvictionPolicy> MakeEvictionPolicy(Eviction rule);

} // namespace ns3::jcc

#endif // JCC_EVICTION_POLICY_H
