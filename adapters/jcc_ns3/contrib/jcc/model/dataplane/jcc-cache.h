// SPDX-License-Identifier: MIT

#ifndef JCC_CACHE_H
#define JCC_CACHE_H

#include "jcc-eviction-policy.h"

#include <functional>
#include <unordered_map>

namespace ns3::jcc
{

/** What a plan does with one content at one node. */
struct Placement
{
    double bits{0};         //!< Its size as it leaves the node.
    bool pinned{false};     //!< Whether the plan has a copy there.
    bool persistent{false}; //!< Whether a copy outlasts periods and plans.
};

using Placements = std::unordered_map<uint32_t, Placement>; //!< By content.

/** What a plan asks of one node's cache. */
struct CachePlan
{
    Placements placements; //!< The contents that the node stores and forwards.
    uint64_t room{0};      //!< Whole bits that pinned copies leave to the policy.
};

/**
 * Policies count whole bits, so that rounding never decides an eviction.
 * @param bits A size or a capacity.
 * @return The nearest whole number, at most 2^53.
 */
uint64_t WholeBits(double bits);

/**
 * @param bits A content's size.
 * @return The room that it takes.
 */
uint64_t WeightOf(double bits);

/**
 * @ingroup jcc
 * The copies that a plan pins, and those that a policy keeps in the room that is left.
 */
class Cache
{
  public:
    /**
     * @param capacity In bits.
     * @param onEviction Is told each content that makes room, and its bits.
     */
    Cache(double capacity, std::function<void(uint32_t, double)> onEviction);

    /**
     * Keep those copies that are still of use under a new plan, and that fit.
     * @param plan This cache's part in it.
     * @param policy Runs the spare room. One that evicts by another rule starts empty.
     */
    void Replan(const CachePlan& plan, const std::optional<Policy>& policy);

    /**
     * @param content A content, of whose use the policy is told.
     * @return Its bits, if it is held.
     */
    std::optional<double> Find(uint32_t content);

    /**
     * Keep a content if it fits. One that is not pinned evicts others.
     * @param content The content.
     * @param copy Its size and kind.
     */
    void Keep(uint32_t content, const Placement& copy);

    /** @param leaves Tells, from a content and its copy, whether to drop that. */
    void DropIf(const std::function<bool(uint32_t, const Placement&)>& leaves);

    /** @return What is held. */
    const Placements& GetCopies() const;

    /** @return The bits of all that. */
    double GetBits() const;

    /** @return The whole bits that the policy runs. */
    uint64_t GetRoom() const;

  private:
    /** @param weight How much of the policy's room to leave free by evicting. */
    void MakeRoom(uint64_t weight);

    /** @param content One that is held, and is to go. */
    void Drop(uint32_t content);

    double m_capacity;                                  //!< In bits.
    std::function<void(uint32_t, double)> m_onEviction; //!< Is told what makes room.
    Placements m_copies;                                //!< What is held.
    double m_bits{0};                                   //!< Of all that.
    uint64_t m_room{0};                                 //!< The policy's.
    uint64_t m_used{0};                                 //!< The weights of its copies.
    std::optional<Eviction> m_rule;                     //!< The last policy's.
    std::unique_ptr<EvictionPolicy> m_policy;           //!< That rule's state.
};

} // namespace ns3::jcc

#endif // JCC_CACHE_H
