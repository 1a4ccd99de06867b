// SPDX-License-Identifier: MIT

// The radios of jcc-scenario.cc. Each kind is a file of its own, which is compiled and linked only
// for a scenario that has such radios.

#ifndef JCC_RADIOS_H
#define JCC_RADIOS_H

#include "ns3/node-container.h"

#include <functional>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace ns3::jcc
{

/// The radios that share one channel.
struct RadioChannel
{
    uint16_t number;
    NodeContainer nodes;
    std::vector<std::pair<double, double>> positions;      ///< of the nodes, in metres
    std::vector<std::pair<uint32_t, uint32_t>> neighbours; ///< places in `nodes`
};

struct RadioKind
{
    bool needsIpv6;
    std::function<void(const RadioChannel&)> install;
};

/// The kinds that were linked in, by name.
inline std::map<std::string, RadioKind>&
RadioKinds()
{
    static std::map<std::string, RadioKind> kinds;
    return kinds;
}

} // namespace ns3::jcc

#endif
