// SPDX-License-Identifier: MIT

#ifndef JCC_HARDWARE_H
#define JCC_HARDWARE_H

#include "ns3/jcc-port.h"

#include <limits>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * What the settings of two devices say about the rate between them.
 */
struct HardwareRate
{
    double most{std::numeric_limits<double>::infinity()}; //!< Bit/s that no frame exceeds.
    bool constant{false}; //!< Whether every frame is sent at that rate.
};

/**
 * @param from A port whose links are probed.
 * @param to A port that it sends to.
 * @return The limit that their hardware sets.
 */
HardwareRate HardwareRateOf(const Port& from, const Port& to);

} // namespace ns3::jcc

#endif // JCC_HARDWARE_H
