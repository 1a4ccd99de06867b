// SPDX-License-Identifier: MIT

#ifndef JCC_CLOCK_H
#define JCC_CLOCK_H

#include "ns3/simulator.h"

#include <algorithm>
#include <cmath>

namespace ns3::jcc
{

/** @return The clock's steps in a second. */
inline double
StepsPerSecond()
{
    return static_cast<double>(Time::FromInteger(1, Time::S).GetTimeStep());
}

/**
 * @param time Any time.
 * @return Its seconds, correctly rounded: Time::GetSeconds() makes 2 ms a hair more or less.
 */
inline double
ToSeconds(const Time& time)
{
    return static_cast<double>(time.GetTimeStep()) / StepsPerSecond();
}

/** @return The longest delay that we schedule, in seconds. A few of them fit in the clock. */
inline double
LongestDelay()
{
    return ToSeconds(Time::Max() - Simulator::Now()) / 4;
}

/**
 * @param seconds Any delay, 0 or more.
 * @return That delay, or the longest if it would overflow the clock.
 */
inline Time
ToDelay(double seconds)
{
    return TimeStep(std::llround(std::min(seconds, LongestDelay()) * StepsPerSecond()));
}

} // namespace ns3::jcc

#endif // JCC_CLOCK_H
