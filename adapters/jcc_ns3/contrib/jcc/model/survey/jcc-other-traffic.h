// SPDX-License-Identifier: MIT

#ifndef JCC_OTHER_TRAFFIC_H
#define JCC_OTHER_TRAFFIC_H

#include "ns3/jcc-network.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Where the program's own traffic was a burden on our links, tell the user how to measure without
 * it.
 * @param seen A period that has just ended.
 * @param network Takes the note.
 */
void AdviseOnOtherTraffic(const Measurements& seen, Network& network);

/**
 * @param network The described network.
 * @return Whether any application of the program's may still send.
 */
bool HasSenders(const Network& network);

} // namespace ns3::jcc

#endif // JCC_OTHER_TRAFFIC_H
