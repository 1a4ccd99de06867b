// SPDX-License-Identifier: MIT

// The peer of ns3_loop.py. Linked into the scenario program, it takes the place of the module's own
// JccHelper::Install: the same agents run the same periods, with no bridge and no controller.
//
// Standard input holds a workload, and then a plan and a period in turn, one message a line. The
// output is the seconds that reading them took, and then each period's total latency.

#include "ns3/jcc-codec.h"
#include "ns3/jcc-helper.h"
#include "ns3/jcc-period-runner.h"
#include "ns3/simulator.h"

#include <chrono>
#include <iostream>

namespace ns3
{

namespace
{

using namespace jcc;

class FixedPlans
{
  public:
    void Start()
    {
        const auto start = std::chrono::steady_clock::now();
        for (std::string line; std::getline(std::cin, line);)
        {
            m_messages.push_back(Decode(line).body);
        }
        const std::chrono::duration<double> reading = std::chrono::steady_clock::now() - start;
        std::cout.precision(17);
        std::cout << reading.count() << '\n';

        m_network.Scan();
        m_network.Describe();
        m_deployment.emplace(m_network, m_transport, Take<Workload>());
        m_runner.emplace(m_network, m_transport, *m_deployment);
        RunPeriod();
    }

  private:
    template <typename Message>
    Message Take()
    {
        return std::get<Message>(std::move(m_messages.at(m_taken++)));
    }

    void RunPeriod()
    {
        m_deployment->Apply(Take<Plan>());
        m_runner->Start(Take<Period>(), [this](const Measurements& seen) {
            double total = 0;
            for (const auto& latency : seen.latency)
            {
                total += latency.value();
            }
            std::cout << total << '\n';
            if (m_taken < m_messages.size())
            {
                RunPeriod();
            }
        });
    }

    std::vector<Incoming> m_messages;
    std::size_t m_taken{0};
    Network m_network;
    Transport m_transport;
    std::optional<Deployment> m_deployment;
    std::optional<PeriodRunner> m_runner;
};

} // namespace

Ptr<JccBridge>
JccHelper::Install() const
{
    const auto plans = std::make_shared<FixedPlans>();
    Simulator::ScheduleNow([plans] { plans->Start(); });
    Simulator::ScheduleDestroy([plans] {});
    return nullptr;
}

} // namespace ns3
