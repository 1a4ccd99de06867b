// SPDX-License-Identifier: MIT

// A chain of point-to-point links that connects to JCC by itself. Start `jcc serve`, then run this
// with the JCC_ENDPOINT that it prints.

#include "ns3/command-line.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/jcc-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <iostream>

using namespace ns3;

static void
ReportFinished()
{
    std::cout << "JCC finished at " << Simulator::Now().As(Time::S) << std::endl;
}

int
main(int argc, char* argv[])
{
    uint32_t links = 3;
    CommandLine cmd(__FILE__);
    cmd.AddValue("links", "Links in the chain", links);
    cmd.Parse(argc, argv);

    NodeContainer nodes(links + 1);
    InternetStackHelper().Install(nodes);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
    link.SetChannelAttribute("Delay", StringValue("3ms"));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    for (uint32_t i = 0; i < links; ++i)
    {
        addresses.Assign(link.Install(nodes.Get(i), nodes.Get(i + 1)));
        addresses.NewNetwork();
    }

    JccHelper jcc;
    Ptr<JccBridge> bridge = jcc.Install();
    bridge->TraceConnectWithoutContext("Finished", MakeCallback(&ReportFinished));

    Simulator::Run();
    Simulator::Destroy();
    return 0;
}
