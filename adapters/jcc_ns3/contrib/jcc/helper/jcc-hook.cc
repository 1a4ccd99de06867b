// SPDX-License-Identifier: MIT

// What stands in for Simulator::Run and Stop in a program that `jcc run` starts. The preloaded
// library finds JccHookedRun and JccHookedStop by their names.

#include "jcc-helper.h"

#include "ns3/fatal-impl.h"
#include "ns3/jcc-network.h"
#include "ns3/node-list.h"
#include "ns3/simulator-impl.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <chrono>
#include <cstdlib>
#include <future>
#include <iostream>
#include <sstream>
#include <thread>
#include <utility>

namespace ns3
{

namespace
{

constexpr std::chrono::seconds LONGEST_RUN_WITHOUT_A_STOP_TIME{5};

/// Whether the program has set a time to stop at. An ns-3 that cannot tell is taken to say yes.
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
    return true;
}

/// Ends a simulation that would run for ever, unless it is destroyed in time.
class Watchdog
{
  public:
    Watchdog()
        : m_thread([ended = m_ended.get_future()] {
              if (ended.wait_for(LONGEST_RUN_WITHOUT_A_STOP_TIME) == std::future_status::timeout)
              {
                  // The one call that another thread may make.
                  Simulator::ScheduleWithContext(Simulator::NO_CONTEXT, Time(0), &Stop);
              }
          })
    {
    }

    ~Watchdog()
    {
        m_ended.set_value();
        m_thread.join();
    }

  private:
    static void Stop()
    {
        std::cerr << "jcc: the program has no stop time, so it was stopped at "
                  << Simulator::Now().GetSeconds() << " s, after running on for "
                  << LONGEST_RUN_WITHOUT_A_STOP_TIME.count() << " s of real time\n";
        Simulator::Stop();
    }

    std::promise<void> m_ended;
    std::thread m_thread;
};

/// Shares the program's calls of Run with JCC, by the rule that --ns3-stop gives.
class Hook
{
  public:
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
        Simulator::Cancel(std::exchange(m_arming, EventId()));
        m_watchdog.reset();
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
        m_stopRule = rule ? rule : "last";
        const Ptr<JccBridge> bridge = JccHelper().Install();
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
                 << " s is put off until JCC has finished. Its applications keep their own stop "
                    "times, and what it reports after Simulator::Run covers the longer "
                    "simulation; --ns3-stop program keeps the stop";
            JccHelper::GetBridge()->AddNote(note.str());
        }
        m_stopPutOff = true;
    }

    void OnFinished()
    {
        m_finished = true;
        if (m_stopPutOff || m_stopRule == "jcc")
        {
            Simulator::Stop();
        }
        else if (m_stopRule == "last" && !HasStopTime<Simulator>(0))
        {
            const auto arm = [this] { m_watchdog = std::make_unique<Watchdog>(); };
            // Programs that set no stop time often end when their applications do.
            const Time left = jcc::LastApplicationStop() - Simulator::Now();
            m_arming = Simulator::Schedule(Max(left, Time()), arm);
        }
    }

    std::string m_stopRule;
    bool m_joined{false};
    bool m_finished{false};
    bool m_stopPutOff{false};
    const char* m_told{nullptr};
    EventId m_arming;
    std::unique_ptr<Watchdog> m_watchdog;
};

Hook&
TheHook()
{
    static Hook hook;
    return hook;
}

} // namespace

} // namespace ns3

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
