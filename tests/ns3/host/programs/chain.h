// A header of the program's own, with a source file beside it.

#include "ns3/node-container.h"

/// Three nodes in a row. The first sends the last a packet every second, and counts what arrives.
ns3::NodeContainer BuildChain(const std::string& rate, bool pcap, int* received);
