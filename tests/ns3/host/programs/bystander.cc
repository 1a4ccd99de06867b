// A user's program that shows any trace of JCC, and touches all that a forked copy could share.

#include "chain.h"

#include "ns3/application.h"
#include "ns3/flow-monitor-helper.h"
#include "ns3/inet-socket-address.h"
#include "ns3/packet.h"
#include "ns3/random-variable-stream.h"
#include "ns3/simulator.h"
#include "ns3/socket.h"
#include "ns3/udp-socket-factory.h"

#include <csignal>
#include <fcntl.h>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sys/mman.h>
#include <thread>
#include <unistd.h>

using namespace ns3;

static int g_childrenEnded = 0;
static int g_input;
static int g_table;
static char* g_mapped;
static std::ofstream g_log;

static void
Require(bool done, const char* what)
{
    if (!done)
    {
        std::perror(what);
        std::abort();
    }
}

/// Runs during JCC's periods, and checks that it sees what it has done itself.
static void
TouchEverything(int round)
{
    char letters[3] = {};
    Require(read(g_input, letters, 1) == 1 && letters[0] == 'a' + round, "reading on");
    [[maybe_unused]] const auto typed = read(STDIN_FILENO, letters + 1, 1);
    Require(write(g_table, letters, 1) == 1 && g_mapped[0]++ == round, "sharing");
    g_log << "round " << round << " " << letters << std::endl;

    const std::string name = "out/" + std::to_string(round);
    std::filesystem::create_directories(name);
    std::ofstream(name + "/new.tmp") << "new";
    std::filesystem::rename(name + "/new.tmp", name + "/new");
    Require(std::filesystem::file_size(name + "/new") == 3, "reading back");
    std::ofstream("history", std::ios::app) << round;
    Require(std::filesystem::file_size("history") == 4U + round, "appending");
    Require(round > 0 || std::remove("stale") == 0, "removing");
    Require(!std::ifstream("stale") && !std::ifstream(name + "/new.tmp"), "staying removed");
    Require(std::system("echo ran >> commands") == 0, "running");
    FILE* filter = popen("cat >> piped", "w");
    Require(filter && std::fputs("piped\n", filter) >= 0 && pclose(filter) == 0, "piping");
    std::printf("round %d, drew %g\n", round, CreateObject<UniformRandomVariable>()->GetValue());
    std::cerr << "on stderr \xff\n";
}

static void
Bind(Ptr<Node> node)
{
    const auto socket = Socket::CreateSocket(node, UdpSocketFactory::GetTypeId());
    std::cout << "bind " << socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), 61616))
              << ", applications " << node->GetNApplications() << "\n";
}

int
main(int argc, char* argv[])
{
    std::cout << "rand " << std::rand() << "\n";
    Require(std::system(
                "rm -rf made && mkdir made && mkdir -p made/here && echo early > made/here/note") ==
                0,
            "preparing");
    Require(std::ifstream("made/here/note").get() == 'e', "reading what a command wrote");
    std::signal(SIGCHLD, [](int) { ++g_childrenEnded; });
    g_log.open("log");
    g_log << "not flushed\n";
    g_input = open("input", O_RDONLY);
    g_table = open("table", O_RDWR);
    g_mapped = static_cast<char*>(
        mmap(nullptr, 1, PROT_READ | PROT_WRITE, MAP_SHARED, open("mapped", O_RDWR), 0));
    if (argc > 1 && argv[1] == std::string("thread"))
    {
        std::thread(pause).detach();
    }

    int received = 0;
    const NodeContainer nodes = BuildChain("5Mbps", true, &received);
    FlowMonitorHelper flows;
    flows.InstallAll();
    for (int round = 0; round < 3; ++round)
    {
        Simulator::Schedule(Seconds(0.5 + round), &TouchEverything, round);
    }
    Simulator::Schedule(Seconds(1), &Bind, nodes.Get(1));
    Simulator::Stop(Seconds(3));
    Simulator::Run();

    std::ofstream("history", std::ios::app) << " after Run";
    flows.SerializeToXmlFile("flows.xml", true, true);
    std::cout << "ended at " << Simulator::Now().GetSeconds() << " with " << received
              << " packets, uid " << Create<Packet>()->GetUid() << ", events "
              << Simulator::GetEventCount() << ", children " << g_childrenEnded << ", types "
              << TypeId::GetRegisteredN() << "\n";
    Simulator::Destroy();
}
