// SPDX-License-Identifier: MIT

#include "jcc-discovery.h"

#include "ns3/simulator.h"

#include <algorithm>

namespace ns3::jcc
{

namespace
{

constexpr int CALLS_IN_A_ROUND = 2;
constexpr int64_t CALL_MILLISECONDS = 8;
constexpr int64_t ECHO_MILLISECONDS = 20;
constexpr int64_t REST_MILLISECONDS = 80;

bool
MayTalk(const Port& a, const Port& b)
{
    // A station hears others only as its access point repeats them.
    const bool roles =
        a.role == Role::PEER ? b.role == Role::PEER : b.role != Role::PEER && b.role != a.role;
    return roles && a.node != b.node && a.kind == b.kind && &a.medium == &b.medium;
}

} // namespace

Discovery::Discovery(Network& network, Transport& transport)
    : m_network(network),
      m_transport(transport)
{
}

void
Discovery::Start(const Time& patience, std::function<void(std::vector<Link*>)> done)
{
    m_done = std::move(done);
    m_deadline = Simulator::Now() + patience;
    m_pairs.clear();
    m_rounds = 0;
    m_hasNeighbour.assign(m_network.ports.size(), false);
    m_hasCalled.assign(m_network.ports.size(), false);
    m_transport.onCall = [this](uint32_t caller, const Ptr<NetDevice>& device) {
        Hear(caller, device);
    };
    for (const Port& port : m_network.ports)
    {
        const std::vector<Port*>& others = port.medium.ports;
        const auto mayTalk = [&port](const Port* other) { return MayTalk(port, *other); };
        if (port.IsRadio() && std::any_of(others.begin(), others.end(), mayTalk))
        {
            m_transport.stack.Listen(port, Encapsulation::BARE);
            continue;
        }
        m_hasNeighbour[port.id] = m_hasCalled[port.id] = true;
        // A device that we don't know may have no broadcast, so all its pairs are probed.
        for (std::size_t i = 0; port.kind == DeviceKind::OTHER && i < others.size(); ++i)
        {
            if (mayTalk(others[i]))
            {
                m_pairs.insert(std::minmax(port.id, others[i]->id));
            }
        }
    }
    CallRound();
}

void
Discovery::CallRound()
{
    // A radio that has just associated calls at once. A lonely one does so ever more seldom.
    const bool again = (m_rounds & (m_rounds - 1)) == 0;
    ++m_rounds;
    Time longest;
    for (const Medium& medium : m_network.media)
    {
        std::vector<const Port*> callers;
        for (const Port* port : medium.ports)
        {
            if ((!m_hasCalled[port->id] || (again && !m_hasNeighbour[port->id])) &&
                port->IsAttached())
            {
                m_hasCalled[port->id] = true;
                callers.push_back(port);
            }
        }
        const std::size_t calls = CALLS_IN_A_ROUND * callers.size();
        for (std::size_t i = 0; i < calls; ++i)
        {
            const Port& caller = *callers[i % callers.size()];
            Simulator::ScheduleWithContext(caller.node,
                                           MilliSeconds(CALL_MILLISECONDS * i),
                                           [this, &caller] { m_transport.stack.Call(caller); });
        }
        longest = Max(longest, MilliSeconds(CALL_MILLISECONDS * calls));
    }
    Simulator::Schedule(longest + MilliSeconds(ECHO_MILLISECONDS), &Discovery::EndRound, this);
}

void
Discovery::Hear(uint32_t caller, const Ptr<NetDevice>& device)
{
    for (const Port* port : m_network.ports.at(caller).medium.ports)
    {
        if (port->device == device && port->IsAttached() && MayTalk(m_network.ports[caller], *port))
        {
            m_pairs.insert(std::minmax(caller, port->id));
            m_hasNeighbour[caller] = m_hasNeighbour[port->id] = true;
        }
    }
}

void
Discovery::EndRound()
{
    const auto lonely = std::find(m_hasNeighbour.begin(), m_hasNeighbour.end(), false);
    if (lonely != m_hasNeighbour.end() && Simulator::Now() < m_deadline)
    {
        Simulator::Schedule(MilliSeconds(REST_MILLISECONDS), &Discovery::CallRound, this);
        return;
    }
    if (lonely != m_hasNeighbour.end())
    {
        const Port& port = m_network.ports[lonely - m_hasNeighbour.begin()];
        m_network.Note(
            "some radios reach no other, such as that of node " + m_network.sites[port.node].name +
            (port.IsAttached() ? "" : ", which has not associated; --ns3-start can wait for that"));
    }
    m_transport.onCall = nullptr;
    std::vector<Link*> links;
    for (const auto& [a, b] : m_pairs)
    {
        links.push_back(&m_network.Join(m_network.ports[a], m_network.ports[b]));
    }
    std::exchange(m_done, nullptr)(std::move(links));
}

} // namespace ns3::jcc
