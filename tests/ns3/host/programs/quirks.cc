// A user's program, with each habit that the hook must cope with behind an argument.

#include "chain.h"

#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/default-simulator-impl.h"
#include "ns3/global-value.h"
#include "ns3/jcc-helper.h"
#include "ns3/rng-seed-manager.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <csignal>
#include <cstdio>
#include <iostream>
#include <stdexcept>
#include <sys/prctl.h>
#include <unistd.h>

using namespace ns3;

/// From now on the simulation barely moves, so a test can act at a known stage.
static void
Crawl(bool announce)
{
    if (announce)
    {
        std::cout << "crawling " << getpid() << std::endl;
        prctl(PR_SET_NAME, "crawling"); // a forked copy can neither print nor write
    }
    usleep(1000);
    Simulator::Schedule(MicroSeconds(10), &Crawl, false);
}

static void
Crash(std::string habit)
{
    std::printf("about to crash\n"); // not flushed
    if (habit == "throw")
    {
        throw std::runtime_error("the program's own exception");
    }
    if (habit == "exit")
    {
        std::exit(7);
    }
    std::raise(SIGSEGV);
}

class OwnSimulator : public DefaultSimulatorImpl
{
  public:
    void Run() override
    {
        std::cout << "in the program's own simulator" << std::endl;
        DefaultSimulatorImpl::Run();
    }
};

int
main(int argc, char* argv[])
{
    std::string habit;
    std::string rate = "5Mbps";
    double stop = 30;
    double crawl = 0;
    double crash = 0;
    CommandLine cmd;
    cmd.AddValue("habit", "One of the words that main() looks for", habit);
    cmd.AddValue("rate", "Of each link", rate);
    cmd.AddValue("stop", "The stop time, or 0 for none", stop);
    cmd.AddValue("crawl", "When to slow down", crawl);
    cmd.AddValue("crash", "When to crash", crash);
    cmd.Parse(argc, argv);
    std::cout << "{ this is not JSON; run " << RngSeedManager::GetRun() << std::endl;

    if (habit == "realtime")
    {
        GlobalValue::Bind("SimulatorImplementationType", StringValue("ns3::RealtimeSimulatorImpl"));
        Simulator::GetImplementation()->SetAttribute("SynchronizationMode",
                                                     StringValue("HardLimit"));
    }
    if (habit == "own-simulator")
    {
        TypeId("OwnSimulator").SetParent<DefaultSimulatorImpl>().AddConstructor<OwnSimulator>();
        GlobalValue::Bind("SimulatorImplementationType", StringValue("OwnSimulator"));
    }
    if (habit == "no-nodes" || habit == "empty-run-first")
    {
        Simulator::Run();
        Simulator::Destroy();
    }
    if (habit == "no-nodes")
    {
        return 0;
    }
    int received = 0;
    BuildChain(rate, habit == "pcap", &received);
    if (habit == "no-run")
    {
        return 0;
    }
    if (habit == "idle")
    {
        std::cout << "crawling " << getpid() << std::endl;
        sleep(60);
    }
    if (habit == "explicit")
    {
        JccHelper().Install();
    }
    if (crawl > 0)
    {
        Simulator::Schedule(Seconds(crawl), &Crawl, true);
    }
    if (crash > 0)
    {
        Simulator::Schedule(Seconds(crash), &Crash, habit);
    }
    for (int run = 0; run < (habit == "twice" ? 2 : 1); ++run)
    {
        if (stop > 0)
        {
            Simulator::Stop(Seconds(stop));
        }
        Simulator::Run();
    }
    std::cout << "ended at " << Simulator::Now().GetSeconds() << " with " << received << " packets"
              << std::endl;
    if (habit == "explicit")
    {
        const auto agents = Config::LookupMatches("/NodeList/0/ApplicationList/*/$ns3::JccAgent");
        std::cout << "agents on node 0: " << agents.GetN() << std::endl;
    }
    if (habit == "untidy")
    {
        return 3;
    }
    Simulator::Destroy();
    return 0;
}
