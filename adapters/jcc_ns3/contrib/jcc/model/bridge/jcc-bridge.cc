// SPDX-License-Identifier: MIT

#include "jcc-bridge.h"

#include "jcc-conversation.h"

#include "ns3/boolean.h"
#include "ns3/log.h"
#include "ns3/simulator.h"

#include <cstdlib>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("JccBridge");

NS_OBJECT_ENSURE_REGISTERED(JccBridge);

/** Under another name, so that programs that include our header may call a variable `jcc`. */
class JccBridge::State : public jcc::Conversation
{
};

TypeId
JccBridge::GetTypeId()
{
    static TypeId tid =
        TypeId("ns3::JccBridge")
            .SetParent<Object>()
            .SetGroupName("Jcc")
            .AddConstructor<JccBridge>()
            .AddAttribute("Endpoint",
                          "Where the controller listens. If empty, the variable JCC_ENDPOINT says.",
                          StringValue(""),
                          MakeStringAccessor(&JccBridge::m_endpoint),
                          MakeStringChecker())
            .AddAttribute("StartTime",
                          "When to connect, and so when the network is first surveyed.",
                          TimeValue(Seconds(0)),
                          MakeTimeAccessor(&JccBridge::m_startTime),
                          MakeTimeChecker(Seconds(0)))
            .AddAttribute("AssociationTimeout",
                          "How long a survey waits for every radio to reach another.",
                          TimeValue(Seconds(5)),
                          MakeTimeAccessor(&JccBridge::m_associationTimeout),
                          MakeTimeChecker(Seconds(0)))
            .AddAttribute("RouteTimeout",
                          "How long a survey waits for a routing protocol to connect every source "
                          "to its sink.",
                          TimeValue(Seconds(30)),
                          MakeTimeAccessor(&JccBridge::m_routeTimeout),
                          MakeTimeChecker(Seconds(0)))
            .AddAttribute("UseRoutes",
                          "Whether items follow the simulation's own routes. If not, each takes "
                          "its fastest path.",
                          BooleanValue(true),
                          MakeBooleanAccessor(&JccBridge::m_useRoutes),
                          MakeBooleanChecker())
            .AddAttribute("ListAgents",
                          "Whether each node's agent joins its list of applications, where Config "
                          "paths reach the agent's trace sources.",
                          BooleanValue(true),
                          MakeBooleanAccessor(&JccBridge::m_listAgents),
                          MakeBooleanChecker())
            .AddAttribute("Timelines",
                          "Whether each policy may run in a forked copy of the process. Only for a "
                          "program that has no threads and writes no files.",
                          BooleanValue(false),
                          MakeBooleanAccessor(&JccBridge::m_timelines),
                          MakeBooleanChecker())
            .AddTraceSource("PlanApplied",
                            "Every node has switched to a new plan.",
                            MakeTraceSourceAccessor(&JccBridge::m_planTrace),
                            "ns3::TracedValueCallback::Void")
            .AddTraceSource("Answered",
                            "A sink has finished with a requested item.",
                            MakeTraceSourceAccessor(&JccBridge::m_answeredTrace),
                            "ns3::JccBridge::AnsweredTracedCallback")
            .AddTraceSource("Finished",
                            "The controller has said goodbye.",
                            MakeTraceSourceAccessor(&JccBridge::m_finishedTrace),
                            "ns3::TracedValueCallback::Void");
    return tid;
}

JccBridge::JccBridge()
    : m_state(std::make_unique<State>())
{
    m_state->onPlan = [this] {
        NS_LOG_INFO("A plan is in force");
        m_planTrace();
    };
    m_state->onAnswer = [this](uint32_t item, Time latency, double bits) {
        NS_LOG_LOGIC("Item " << item << " took " << latency.As(Time::S));
        m_answeredTrace(item, latency, bits);
    };
    m_state->onFinished = [this] {
        NS_LOG_INFO("The controller has said goodbye");
        m_finishedTrace();
    };
}

JccBridge::~JccBridge() = default;

void
JccBridge::Start()
{
    // In two steps, to come after all that the program schedules for that instant.
    Simulator::Schedule(Max(m_startTime - Simulator::Now(), Time()),
                        [this] { Simulator::ScheduleNow(&JccBridge::Open, this); });
}

void
JccBridge::Open()
{
    const char* variable = std::getenv("JCC_ENDPOINT");
    const std::string endpoint = m_endpoint.empty() && variable ? variable : m_endpoint;
    NS_LOG_INFO("Connecting to " << endpoint);
    m_state->offersTimelines = m_timelines;
    m_state->listsAgents = m_listAgents;
    if (!m_timelines)
    {
        AddNote("JCC shares the program's own simulation, so the program's figures, traces and "
                "flow ids include JCC's traffic");
    }
    m_state->Open(endpoint, {m_associationTimeout, m_routeTimeout, m_useRoutes});
}

bool
JccBridge::IsFinished() const
{
    return !m_state || m_state->IsFinished();
}

void
JccBridge::AddNote(const std::string& note)
{
    if (m_state)
    {
        m_state->network.Note(note);
    }
}

void
JccBridge::DoDispose()
{
    m_state->Interrupt();
    m_state.reset();
    Object::DoDispose();
}

} // namespace ns3
