// SPDX-License-Identifier: MIT

#ifndef JCC_ADMISSION_H
#define JCC_ADMISSION_H

#include "ns3/jcc-messages.h"

#include <cmath>

namespace ns3::jcc
{

/** What a cache knows of an answer that passes it. Only caches that may keep the content count. */
struct Offer
{
    uint32_t request;  //!< Its number in the period.
    uint32_t position; //!< This cache's on the path, from the sink.
    uint32_t passed;   //!< Caches that the answer has reached, this one included.
    uint32_t caches;   //!< Caches from the sink up to where it was served, a hit's included.
    double room;       //!< Bits that the policy runs here.
    double roomBelow;  //!< The same, summed from the sink up to the next node after this one.
};

/**
 * A hash, not a random stream: predictions and other simulators draw the same numbers.
 * @param seed The plan's.
 * @param offer Gives the request and the position.
 * @return A number from 0 up to 1.
 */
inline double
Draw(uint64_t seed, const Offer& offer)
{
    const auto splitMix = [](uint64_t word) {
        word += 0x9E3779B97F4A7C15;
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
        word = (word ^ word >> 27) * 0x94D049BB133111EB;
        return word ^ word >> 31;
    };
    return (splitMix(splitMix(splitMix(seed) ^ offer.request) ^ offer.position) >> 11) * 0x1p-53;
}

/**
 * @param rule The admission rule.
 * @param seed The plan's.
 * @param offer An answer at a cache.
 * @return Whether the cache takes a copy.
 */
inline bool
Admits(Admission rule, uint64_t seed, const Offer& offer)
{
    constexpr double TIME_WINDOW = 10; // as in ProbCache's paper, and in Icarus
    const double caches = offer.caches;
    switch (rule)
    {
    case Admission::LCD:
        return offer.passed == 1;
    case Admission::PROBCACHE:
        return Draw(seed, offer) < offer.roomBelow / (TIME_WINDOW * offer.room) *
                                       std::pow(offer.passed / caches, caches);
    case Admission::LCE:
        break;
    }
    return true;
}

} // namespace ns3::jcc

#endif // JCC_ADMISSION_H
