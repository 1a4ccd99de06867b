// SPDX-License-Identifier: MIT

#ifndef JCC_CACHE_H
#define JCC_CACHE_H

#include <cstdint>
#include <list>
#include <optional>
#include <unordered_map>
#include <utility>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Whole items, up to a capacity in bits.
 */
class Cache
{
  public:
    using Entries = std::list<std::pair<uint32_t, double>>; //!< Items and their bits.

    /** @param capacity In bits. */
    explicit Cache(double capacity = 0);

    /**
     * @param item An item, which becomes the most recently used.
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
     * @param evict Whether the least recently used items make room.
     */
    void Keep(uint32_t item, double bits, bool evict);

    /** Drop every item. */
    void Clear();

    /** @return What is held, the most recently used first. */
    const Entries& GetEntries() const;

    /** @return The most bits held at once since the last call. */
    double TakePeak();

  private:
    double m_capacity;                                       //!< In bits.
    double m_used{0};                                        //!< Bits held.
    double m_peak{0};                                        //!< The most of those.
    Entries m_entries;                                       //!< The most recently used first.
    std::unordered_map<uint32_t, Entries::iterator> m_index; //!< By item.
};

} // namespace ns3::jcc

#endif // JCC_CACHE_H
