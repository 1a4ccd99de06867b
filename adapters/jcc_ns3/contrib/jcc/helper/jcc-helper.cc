// SPDX-License-Identifier: MIT

#include "jcc-helper.h"

#include "ns3/simulator.h"

namespace ns3
{

namespace
{

/// Owned by the event that disposes of it, so that nothing is left for static destructors.
JccBridge* g_bridge = nullptr;

} // namespace

JccHelper::JccHelper()
{
    m_factory.SetTypeId(JccBridge::GetTypeId());
}

void
JccHelper::SetAttribute(const std::string& name, const AttributeValue& value)
{
    m_factory.Set(name, value);
}

Ptr<JccBridge>
JccHelper::Install() const
{
    if (!g_bridge)
    {
        const auto bridge = m_factory.Create<JccBridge>();
        g_bridge = PeekPointer(bridge);
        bridge->Start();
        Simulator::ScheduleDestroy([bridge] {
            g_bridge = nullptr;
            bridge->Dispose();
        });
    }
    return g_bridge;
}

Ptr<JccBridge>
JccHelper::GetBridge()
{
    return g_bridge;
}

} // namespace ns3
