// SPDX-License-Identifier: MIT

#include "jcc-session.h"

namespace ns3::jcc
{

std::string
Session::Send(const Outgoing& body, std::vector<std::string> notes)
{
    std::string frame = Encode({m_sent + 1, m_received, std::move(notes)}, body);
    ++m_sent;
    m_inPeriod = m_inPeriod && !std::holds_alternative<Measurements>(body);
    m_listening = std::holds_alternative<Hello>(body) || std::holds_alternative<Topology>(body) ||
                  std::holds_alternative<Measurements>(body) ||
                  std::holds_alternative<Rehearsal>(body) ||
                  (std::holds_alternative<Ack>(body) && !m_inPeriod);
    return frame;
}

Incoming
Session::Receive(const std::string& frame)
{
    Decoded message = Decode(frame);
    if (message.type != "error")
    {
        if (message.id != m_received + 1)
        {
            throw ProtocolError("order",
                                "expected the id " + std::to_string(m_received + 1) + ", not " +
                                    std::to_string(message.id));
        }
        if (const char* objection = ObjectionTo(message.type))
        {
            throw ProtocolError("order", message.type + " came " + objection);
        }
    }
    m_received = message.id;
    m_listening = false;
    m_inPeriod = m_inPeriod || message.type == "period";
    m_hasWorkload = m_hasWorkload || message.type == "workload";
    m_hasPlan = m_hasPlan || message.type == "plan";
    return std::move(message.body);
}

const char*
Session::ObjectionTo(const std::string& type) const
{
    if (!m_listening)
    {
        return "when it was not the controller's turn";
    }
    if (m_inPeriod && type != "plan")
    {
        return "during a period, where only a plan may";
    }
    if (type == "workload" && m_hasWorkload)
    {
        return "twice";
    }
    if ((type == "plan" || type == "timeline") && !m_hasWorkload)
    {
        return "before any workload";
    }
    return type == "period" && !m_hasPlan ? "before any plan" : nullptr;
}

} // namespace ns3::jcc
