// SPDX-License-Identifier: MIT

#include "jcc-heartbeat.h"

#include "ns3/simulator.h"

namespace ns3::jcc
{

Heartbeat::Heartbeat(std::function<void()> beat)
    : m_pulse(std::make_shared<Pulse>())
{
    m_pulse->beat = std::move(beat);
    m_thread = std::thread([pulse = m_pulse, stop = m_stop.get_future()] {
        constexpr std::chrono::milliseconds INTERVAL{250};
        while (stop.wait_for(INTERVAL) == std::future_status::timeout)
        {
            if (pulse->pending.exchange(true))
            {
                continue;
            }
            // The one call that another thread may make.
            Simulator::ScheduleWithContext(Simulator::NO_CONTEXT, Time(), [pulse] {
                pulse->pending = false;
                if (const auto call = pulse->beat)
                {
                    call();
                }
            });
        }
    });
}

Heartbeat::~Heartbeat()
{
    m_stop.set_value();
    m_thread.join();
    m_pulse->beat = nullptr;
}

} // namespace ns3::jcc
