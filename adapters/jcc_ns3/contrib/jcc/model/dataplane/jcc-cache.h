// SPDX-License-Identifier: MIT

#ifndef JCC_CACHE_H
#define JCC_CACHE_H

#include "jcc-eviction-policy.h"

#include <functional>
#include <optional>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Whole items, up to a capacity in bits.
 */
class Cache
{
  public:
    /** @param capacity In bits. */
    explicit Cache(double capacity = 0);

    /** @param policy What makes room in the cache, which must be empty. With none, nothing does. */
    void SetPolicy(std::unique_ptr<EvictionPolicy> policy);

    /**
     * @param item An item, of whose use the policy is told.
     * @return Its bits, if it is held.
     */
    std::optional<double> Find(uint32_t item);

    /**
     * @param bits The size of an item.
     * @return Whether it would fit if the cache were empty.
     */
    bool CouldHold(double bits) const;

    /**
     * Keep an item if it fits.
     * @param item The item.
     * @param bits Its size.
     */
    void Keep(uint32_t item, double bits);

    /** @return The items and their bits, all of which are dropped. */
    std::map<uint32_t, double> Clear();

    /** @return The most bits held at once since the last call. */
    double TakePeak();

    std::function<void(uint32_t, double)> onEviction; //!< Is told the item and its bits.

  private:
    double m_capacity;                        //!< In bits.
    double m_used{0};                         //!< Bits held.
    double m_peak{0};                         //!< The most of those.
    std::map<uint32_t, double> m_held;        //!< Bits, by item.
    std::unique_ptr<EvictionPolicy> m_policy; //!< May be null.
};

} // namespace ns3::jcc

#endif // JCC_CACHE_H
