// SPDX-License-Identifier: MIT

// Builds a scenario's network from the file that jcc_ns3/network_file.py writes, and runs it under
// JCC. The controller learns the network from the ns-3 objects, as it does a user's own.

#include "jcc-radios.h"

#include "ns3/abort.h"
#include "ns3/boolean.h"
#include "ns3/drop-tail-queue.h"
#include "ns3/error-model.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-static-routing-helper.h"
#include "ns3/ipv4.h"
#include "ns3/jcc-helper.h"
#include "ns3/names.h"
#include "ns3/node-container.h"
#include "ns3/point-to-point-channel.h"
#include "ns3/point-to-point-net-device.h"
#include "ns3/rng-seed-manager.h"
#include "ns3/simulator.h"

#include <algorithm>
#include <cstdlib>
#include <fstream>

using namespace ns3;

namespace
{

constexpr uint32_t FIRST_ADDRESS = 10U << 24; // 10.0.0.0/8 holds four million links
constexpr uint32_t ADDRESSES_PER_LINK = 4;
// Overload should show as queueing delay, which the verdict explains, and not as loss.
constexpr uint32_t QUEUE_PACKETS = 1000000;

NodeContainer
ReadNodes(std::istream& file)
{
    uint32_t count = 0;
    file >> count;
    NodeContainer nodes(count);
    for (uint32_t i = 0; i < count; ++i)
    {
        std::size_t length = 0;
        file >> length;
        std::string name(length, '\0');
        file.ignore().read(name.data(), length);
        // This overload alone takes a name as it is; the others read slashes as a path.
        Names::Add(Ptr<Object>(), name, nodes.Get(i));
    }
    // Agents only talk to their neighbours, so no routes are computed.
    InternetStackHelper internet;
    internet.SetIpv6StackInstall(
        std::any_of(jcc::RadioKinds().begin(), jcc::RadioKinds().end(), [](const auto& kind) {
            return kind.second.needsIpv6;
        }));
    internet.SetRoutingHelper(Ipv4StaticRoutingHelper());
    internet.Install(nodes);
    return nodes;
}

/// Devices and addresses are made directly: the helpers take quadratic time in the number of links.
void
ReadLink(std::istream& file, const NodeContainer& nodes, uint32_t network)
{
    double delay = 0;
    double loss = 0;
    uint16_t mtu = 0;
    file >> delay >> loss >> mtu;
    auto channel =
        CreateObjectWithAttributes<PointToPointChannel>("Delay", TimeValue(Seconds(delay)));
    for (uint32_t end = 1; end <= 2; ++end)
    {
        uint32_t node = 0;
        uint64_t rate = 0;
        file >> node >> rate;
        NS_ABORT_MSG_UNLESS(file && node < nodes.GetN(), "the network file is damaged");

        auto queue = CreateObject<DropTailQueue<Packet>>();
        queue->SetMaxSize(QueueSize(QueueSizeUnit::PACKETS, QUEUE_PACKETS));
        auto device = CreateObject<PointToPointNetDevice>();
        device->SetAddress(Mac48Address::Allocate());
        device->SetDataRate(DataRate(rate));
        device->SetMtu(mtu);
        device->SetQueue(queue);
        if (loss > 0)
        {
            auto errors = CreateObject<RateErrorModel>();
            errors->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
            errors->SetRate(loss);
            device->SetReceiveErrorModel(errors);
        }
        nodes.Get(node)->AddDevice(device);
        device->Attach(channel);

        auto ip = nodes.Get(node)->GetObject<Ipv4>();
        const uint32_t interface = ip->AddInterface(device);
        const Ipv4Mask mask(~(ADDRESSES_PER_LINK - 1));
        ip->AddAddress(interface, Ipv4InterfaceAddress(Ipv4Address(network + end), mask));
        ip->SetUp(interface);
    }
}

void
ReadRadios(std::istream& file, const NodeContainer& nodes)
{
    std::string kind;
    std::size_t members = 0;
    std::size_t pairs = 0;
    for (uint16_t number = 0; file >> kind >> members >> pairs; ++number)
    {
        jcc::RadioChannel radios{number, {}, {}, {}};
        radios.positions.resize(members);
        radios.neighbours.resize(pairs);
        for (auto& [x, y] : radios.positions)
        {
            uint32_t node = 0;
            file >> node >> x >> y;
            NS_ABORT_MSG_UNLESS(file && node < nodes.GetN(), "the network file is damaged");
            radios.nodes.Add(nodes.Get(node));
        }
        for (auto& [a, b] : radios.neighbours)
        {
            file >> a >> b;
        }
        jcc::RadioKinds().at(kind).install(radios);
    }
}

} // namespace

int
main(int argc, char* argv[])
{
    NS_ABORT_MSG_UNLESS(argc == 2, "usage: jcc-scenario NETWORK-FILE");
    std::ifstream file(argv[1], std::ios::binary);
    uint64_t seed = 0;
    std::string resolution;
    file >> seed >> resolution;
    NS_ABORT_MSG_UNLESS(file, "cannot read " << argv[1]);
    RngSeedManager::SetRun(seed);
    if (resolution == "ps")
    {
        Time::SetResolution(Time::PS);
    }

    const NodeContainer nodes = ReadNodes(file);
    uint32_t links = 0;
    file >> links;
    for (uint32_t i = 0; i < links; ++i)
    {
        ReadLink(file, nodes, FIRST_ADDRESS + i * ADDRESSES_PER_LINK);
    }
    ReadRadios(file, nodes);

    JccHelper jcc;
    jcc.SetAttribute("UseRoutes", BooleanValue(false));
    const char* stopRule = std::getenv("JCC_STOP");
    jcc.SetAttribute("Timelines", BooleanValue(!stopRule || !*stopRule));
    jcc.Install();
    Simulator::Run();
    Simulator::Destroy();
    return EXIT_SUCCESS;
}
