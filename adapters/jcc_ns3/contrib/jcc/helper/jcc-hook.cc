// SPDX-License-Identifier: MIT

// What stands in for Simulator::Run and Stop in a program that `jcc run` starts. The preloaded
// library finds the functions at the end of this file by their names.

#include "jcc-helper.h"

#include "ns3/boolean.h"
#include "ns3/fatal-impl.h"
#include "ns3/jcc-attributes.h"
#include "ns3/node-list.h"
#include "ns3/node.h"
#include "ns3/simulator-impl.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <cstdlib>
#include <iostream>
#include <sstream>
#include <utility>

namespace ns3
{

namespace
{

/// Whether the program has set a time to stop at. An ns-3 that cannot tell is taken to say no.
template <typename AnySimulator>
auto
HasStopTime(int) -> decltype(AnySimulator::GetStopEvent(), bool())
{
    return !AnySimulator::GetStopEvent().IsExpired();
}

template <typename AnySimulator>
bool
HasStopTime(...)
{
    return false;
}

/// Why a forked copy of this simulation could not run by itself, or null.
const char*
ObstacleToCopying()
{
    const Ptr<SimulatorImpl> simulator = Simulator::GetImplementation();
    for (const auto& [type, obstacle] :
         {std::pair{"ns3::RealtimeSimulatorImpl", "runs in real time"},
          std::pair{"ns3::DistributedSimulatorImpl", "uses MPI"},
          std::pair{"ns3::NullMessageSimulatorImpl", "uses MPI"},
          std::pair{"ns3::VisualSimulatorImpl", "shows a window"}})
    {
        if (jcc::IsA(simulator, type))
        {
            return obstacle;
        }
    }
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        for (uint32_t i = 0; i < (*node)->GetNDevices(); ++i)
        {
            const Ptr<NetDevice> device = (*node)->GetDevice(i);
            if (jcc::IsA(device, "ns3::FdNetDevice") || jcc::IsA(device, "ns3::TapBridge"))
            {
                return "has emulated devices";
            }
        }
    }
    return nullptr;
}

/// A program that does not know of JCC may count its nodes' applications, or index them.
JccHelper
UnlistedHelper()
{
    JccHelper helper;
    helper.SetAttribute("ListAgents", BooleanValue(false));
    return helper;
}

/// Gives JCC a copy's whole simulation, or shares the program's own by the rule of --ns3-stop.
class Hook
{
  public:
    /// The program's code after Run is never reached.
    [[noreturn]] void RunCopy(void (*run)())
    {
        m_inCopy = true;
        JccHelper helper = UnlistedHelper();
        helper.SetAttribute("Timelines", BooleanValue(true));
        helper.Install();
        Run(run);
        std::_Exit(EXIT_FAILURE);
    }

    void Run(void (*run)())
    {
        if (!m_joined && NodeList::GetNNodes() > 0)
        {
            Join();
        }
        else if (!m_joined)
        {
            TellOnce("Simulator::Run is called with no nodes, so there is no network to join");
        }
        else if (m_finished && m_stopRule == "jcc")
        {
            TellOnce("the program calls Simulator::Run again, and --ns3-stop jcc ends it here");
            FatalImpl::FlushStreams();
            std::_Exit(EXIT_SUCCESS);
        }
        else if (m_finished)
        {
            TellOnce("the program calls Simulator::Run again; JCC has finished, and takes no part");
        }

        run();
        // Some builds of ns-3 bind their timed stop to their own Stop, out of the hook's reach.
        for (uint64_t events = 0; Unfinished() && Simulator::GetEventCount() > events; run())
        {
            events = Simulator::GetEventCount();
            PutOffStop();
        }
    }

    void Stop(void (*stop)())
    {
        Unfinished() ? PutOffStop() : stop();
    }

  private:
    void TellOnce(const char* text)
    {
        if (std::exchange(m_told, text) != text)
        {
            std::cerr << "jcc: " << text << std::endl;
        }
    }

    void Join()
    {
        m_joined = true;
        const char* rule = std::getenv("JCC_STOP");
        const bool asked = rule && *rule;
        m_stopRule = asked ? rule : "last";
        if (!asked && !JccHelper::GetBridge())
        {
            const char* obstacle = ObstacleToCopying();
            UnlistedHelper().Install()->AddNote(
                std::string("the program ") +
                (obstacle ? obstacle : "has threads or shares memory with another process") +
                ", so JCC cannot work in a copy of it");
        }
        const Ptr<JccBridge> bridge = UnlistedHelper().Install();
        bridge->TraceConnectWithoutContext("Finished", MakeCallback(&Hook::OnFinished, this));

        // With a hard limit, the real-time simulator aborts when JCC holds time still.
        if (Simulator::GetImplementation()->SetAttributeFailSafe("SynchronizationMode",
                                                                 StringValue("BestEffort")))
        {
            bridge->AddNote("the program uses the real-time simulator, so each period takes as "
                            "long as it simulates, and the simulation falls behind the clock "
                            "while JCC plans");
        }
    }

    bool Unfinished() const
    {
        return m_joined && !m_finished && m_stopRule != "program" && JccHelper::GetBridge();
    }

    void PutOffStop()
    {
        if (!m_stopPutOff)
        {
            std::ostringstream note;
            note << "the program's stop at " << Simulator::Now().GetSeconds()
                 << (m_inCopy
                         ? " s is passed in JCC's copy of the simulation, where its applications "
                           "keep their own stop times; the program itself stops there"
                         : " s is put off until JCC has finished. Its applications keep their own "
                           "stop "
                           "times, and what it reports after Simulator::Run covers the longer "
                           "simulation; --ns3-stop program keeps the stop");
            JccHelper::GetBridge()->AddNote(note.str());
        }
        m_stopPutOff = true;
    }

    void OnFinished()
    {
        if (m_inCopy)
        {
            std::_Exit(EXIT_SUCCESS);
        }
        m_finished = true;
        if (m_stopPutOff || m_stopRule == "jcc")
        {
            Simulator::Stop();
        }
    }

    std::string m_stopRule;
    bool m_inCopy{false};
    bool m_joined{false};
    bool m_finished{false};
    bool m_stopPutOff{false};
    const char* m_told{nullptr};
};

Hook&
TheHook()
{
    static Hook hook;
    return hook;
}

} // namespace

} // namespace ns3

/** @return Whether the program has set a time to stop at. */
extern "C" bool
JccHasStopTime()
{
    return ns3::HasStopTime<ns3::Simulator>(0);
}

/**
 * Called in a forked copy of the program, when that has reached Simulator::Run.
 * @return N if it has no nodes yet, and P if JCC must work in the program itself. Else S if it has
 * a stop time, and E if it runs until its events end.
 */
extern "C" char
JccInspect()
{
    using namespace ns3;
    if (NodeList::GetNNodes() == 0)
    {
        return 'N';
    }
    if (JccHelper::GetBridge() || ObstacleToCopying())
    {
        return 'P';
    }
    return JccHasStopTime() ? 'S' : 'E';
}

/** @param run ns-3's own Simulator::Run. */
extern "C" void
JccRunCopy(void (*run)())
{
    ns3::TheHook().RunCopy(run);
}

/** @param run ns-3's own Simulator::Run. */
extern "C" void
JccHookedRun(void (*run)())
{
    ns3::TheHook().Run(run);
}

/** @param stop ns-3's own Simulator::Stop. */
extern "C" void
JccHookedStop(void (*stop)())
{
    ns3::TheHook().Stop(stop);
}
