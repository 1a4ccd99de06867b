// SPDX-License-Identifier: MIT

// These tests need no controller: they give the module what it would have been sent.

#include "ns3/config.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-generator.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/jcc-period-runner.h"
#include "ns3/jcc-session.h"
#include "ns3/jcc-wire-fit.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/simulator.h"
#include "ns3/test.h"

#include <random>

namespace ns3::jcc
{

namespace
{

/// The code with which a step is refused, or "accepted".
std::string
Outcome(const std::function<void()>& step)
{
    try
    {
        step();
        return "accepted";
    }
    catch (const ProtocolError& error)
    {
        return error.code;
    }
}

std::string
Frame(int id, const std::string& type, const std::string& fields = "")
{
    return R"({"jcc":1,"id":)" + std::to_string(id) + R"(,"type":")" + type + '"' + fields + '}';
}

/// Node 0 requests 1,000 bytes from node 2, over two links of 1 Mbit/s and 2 ms.
class Chain
{
  public:
    explicit Chain(const std::vector<Item>& items = {{"k", "2", "0", 8000}})
    {
        const NodeContainer nodes(3);
        InternetStackHelper().Install(nodes);
        PointToPointHelper cable;
        cable.SetDeviceAttribute("DataRate", StringValue("1Mbps"));
        cable.SetChannelAttribute("Delay", StringValue("2ms"));
        Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
        addresses.Assign(cable.Install(nodes.Get(0), nodes.Get(1)));
        addresses.NewNetwork();
        addresses.Assign(cable.Install(nodes.Get(1), nodes.Get(2)));

        m_network.Scan();
        topology = m_network.Describe();
        const Capabilities relay{"1", 4000, 1e-6, 2e-6, 3e-6, 0.5, 0};
        deployment.emplace(m_network, m_transport, Workload{{relay}, items, 10, 1e-7}, true);
        m_runner.emplace(m_network, m_transport, *deployment);
    }

    ~Chain()
    {
        Simulator::Destroy();
        Ipv4AddressGenerator::Reset();
    }

    Measurements Run(const Period& period)
    {
        Measurements result;
        m_runner->Start(period, [&result](const Measurements& seen) {
            result = seen;
            Simulator::Stop();
        });
        Simulator::Run();
        return result;
    }

    Topology topology;
    std::optional<Deployment> deployment;

  private:
    Network m_network;
    Transport m_transport;
    std::optional<PeriodRunner> m_runner;
};

const Assignment HALVED_AT_RELAY{"k", {"0", "1", "2"}, {true, true, true}, {1, 0.5, 1}, {"1"}};
const Period TWO_REQUESTS{1, 1, {0, 0.5}, {0, 0}, {}};

/// A request of 42 bytes one way, and the content with 50 bytes of headers back.
double
Crossing(double bytes)
{
    return 2 * 0.002 + 8 * (42 + 50 + bytes) / 1e6;
}

class TraceTest : public TestCase
{
  public:
    TraceTest()
        : TestCase("Hits, misses, evictions and drops reach their trace sources")
    {
    }

    void DoRun() override
    {
        Chain chain({{"k", "2", "0", 8000}, {"other", "2", "0", 6000}});
        Plan plan{{HALVED_AT_RELAY, HALVED_AT_RELAY}, false, Policy{Admission::LCE, Eviction::LRU}};
        plan.items[1].id = "other";
        chain.deployment->Apply(plan);
        for (const std::string source : {"CacheHit", "CacheMiss", "CacheEviction", "Drop"})
        {
            Config::Connect("/NodeList/*/ApplicationList/*/$ns3::JccAgent/" + source,
                            MakeCallback(&TraceTest::Record, this));
        }
        Change cut;
        cut.at = 2.5;
        cut.link = {"0", "1"};
        cut.down = true;
        chain.Run({4, 1, {0, 1, 2, 3}, {0, 0, 1, 1}, {cut}});
        NS_TEST_EXPECT_MSG_EQ(m_seen.str(),
                              "1/CacheMiss 0 8000, 1/CacheHit 0 4000, 1/CacheMiss 1 6000, "
                              "1/CacheEviction 0 4000, 0/Drop 1 6000, ",
                              "node/source item bits");
    }

  private:
    void Record(std::string path, uint32_t item, double bits)
    {
        m_seen << path[sizeof("/NodeList")] << path.substr(path.rfind('/')) << ' ' << item << ' '
               << bits << ", ";
    }

    std::ostringstream m_seen;
};

class FitTest : public TestCase
{
  public:
    FitTest()
        : TestCase("Probes give a link's rate, delay and gap, though some meet other traffic")
    {
    }

    void DoRun() override
    {
        WireFit fit(1000, 50);
        for (int round = 0; round < 6; ++round)
        {
            for (std::size_t shape = 0; shape < WireFit::SHAPES; ++shape)
            {
                const uint32_t bytes = fit.BytesOf(shape);
                const uint32_t packets = (bytes + 999) / 1000;
                const double seconds =
                    0.003 + 8 * (bytes + 50 * packets) / 2e6 + (packets - 1) * 0.001;
                const bool disturbed = round < 2 && shape == 0;
                fit.Add(shape, seconds + disturbed * 0.02, disturbed);
            }
        }
        const Wire wire = fit.GetWire();
        NS_TEST_EXPECT_MSG_EQ_TOL(wire.rate, 2e6, 1, "the rate");
        NS_TEST_EXPECT_MSG_EQ_TOL(wire.delay, 0.003, 1e-9, "the delay");
        NS_TEST_EXPECT_MSG_EQ_TOL(wire.gap, 0.001, 1e-9, "the gap");
    }
};

class SessionTest : public TestCase
{
  public:
    SessionTest()
        : TestCase("A refused message leaves the session as it was")
    {
    }

    void DoRun() override
    {
        Session session;
        const auto receive = [&session](const std::string& frame) {
            return Outcome([&] { session.Receive(frame); });
        };
        NS_TEST_EXPECT_MSG_EQ(receive(Frame(1, "goodbye")), "order", "before hello");
        session.Send(Hello{"3"});
        const std::pair<std::string, std::string> frames[] = {
            {std::string(MAX_MESSAGE_BYTES + 1, ' '), "oversized"},
            {std::string(100000, '['), "malformed"},
            {R"({"jcc":2})", "version"},
            {Frame(1, "survey"), "malformed"},
            {Frame(2, "goodbye"), "order"},
            {Frame(1, "ack", R"(,"time":0)"), "order"},
            {Frame(1, "plan", R"(,"policy":"plan","items":[])"), "order"},
            {Frame(1, "survey", R"(,"patience":1)"), "accepted"},
            {Frame(2, "goodbye"), "order"}};
        for (const auto& [frame, expected] : frames)
        {
            NS_TEST_EXPECT_MSG_EQ(receive(frame), expected, frame.substr(0, 80));
        }
    }
};

class PeriodTest : public TestCase
{
  public:
    PeriodTest()
        : TestCase("A relay halves and caches an item, in the time and energy that its bits take")
    {
    }

    void DoRun() override
    {
        Chain chain;
        NS_TEST_ASSERT_MSG_EQ(chain.topology.links.size(), 2, "the links");
        NS_TEST_EXPECT_MSG_EQ(chain.topology.links[0].wires[1].rate, 1e6, "the rate");
        NS_TEST_EXPECT_MSG_EQ(chain.topology.links[0].wires[1].delay, 0.002, "the delay");

        chain.deployment->Apply(Plan{{HALVED_AT_RELAY}});
        const Measurements seen = chain.Run(TWO_REQUESTS);
        NS_TEST_EXPECT_MSG_EQ_TOL(seen.latency[0].value_or(0),
                                  Crossing(1000) + Crossing(500),
                                  1e-8,
                                  "the miss");
        NS_TEST_EXPECT_MSG_EQ_TOL(seen.latency[1].value_or(0), Crossing(500), 1e-8, "the hit");
        const NodeReport& relay = seen.nodes.at(1);
        NS_TEST_EXPECT_MSG_EQ(relay.hits, 1, "the hits");
        NS_TEST_EXPECT_MSG_EQ_TOL(relay.rx, 8000 * 1e-6, 1e-12, "receiving");
        NS_TEST_EXPECT_MSG_EQ_TOL(relay.tx, 2 * 4000 * 2e-6, 1e-12, "sending");
        NS_TEST_EXPECT_MSG_EQ_TOL(relay.compress, 8000 * 3e-6, 1e-12, "compressing");
        NS_TEST_EXPECT_MSG_EQ_TOL(relay.cache, 4000 * 10 * 1e-7, 1e-12, "caching");
    }
};

class RandomPlanTest : public TestCase
{
  public:
    RandomPlanTest()
        : TestCase("A random plan is applied whole, or changes nothing")
    {
    }

    void DoRun() override
    {
        Chain chain;
        std::mt19937 random(1);
        const auto pick = [&random](const auto& values) {
            return values[random() % values.size()];
        };
        const std::vector<std::string> names{"0", "1", "2", "nobody"};
        const std::vector<double> ratios{1, 0.75, 0.5, 0.1, 1e-300};
        std::size_t refused = 0;
        constexpr std::size_t PLANS = 300;
        for (std::size_t i = 0; i < PLANS; ++i)
        {
            Plan plan{{HALVED_AT_RELAY}};
            chain.deployment->Apply(plan);
            Assignment& changed = plan.items[0];
            changed.ratios[1] = pick(ratios);
            switch (random() % 6)
            {
            case 0:
                changed.path[random() % 3] = pick(names);
                break;
            case 1:
                changed.storeAndForward[random() % 3] = false;
                break;
            case 2:
                changed.copies = {pick(names)};
                break;
            case 3:
                plan.items.resize(random() % 3, HALVED_AT_RELAY);
                break;
            case 4:
                changed.id = "other";
            }
            const bool accepted = Outcome([&] { chain.deployment->Apply(plan); }) == "accepted";
            refused += !accepted;
            const double expected = 8000 * (accepted ? plan.items[0].ratios[1] : 0.5);
            NS_TEST_ASSERT_MSG_EQ(chain.Run(TWO_REQUESTS).delivered[1], expected, "plan " << i);
        }
        NS_TEST_EXPECT_MSG_EQ((refused > PLANS / 2 && refused < PLANS), true, "both outcomes");
    }
};

class Suite : public TestSuite
{
  public:
    Suite()
        : TestSuite("jcc")
    {
        AddTestCase(new TraceTest);
        AddTestCase(new FitTest);
        AddTestCase(new SessionTest);
        AddTestCase(new PeriodTest);
        AddTestCase(new RandomPlanTest);
    }
} g_suite;

} // namespace

} // namespace ns3::jcc
