// SPDX-License-Identifier: MIT

#include "jcc-conversation.h"

#include "ns3/fatal-impl.h"
#include "ns3/jcc-clock.h"
#include "ns3/jcc-other-traffic.h"
#include "ns3/rng-seed-manager.h"

#include <cstdio>
#include <cstdlib>
#include <dlfcn.h>
#include <iostream>

namespace ns3::jcc
{

namespace
{

/// Few builds of ns-3 have version.h, but the core library's name holds the release.
std::string
Ns3Version()
{
    Dl_info core{};
    dladdr(reinterpret_cast<void*>(&Simulator::Now), &core);
    const std::string path = core.dli_fname ? core.dli_fname : "";
    const std::string name = path.substr(path.rfind('/') + 1);
    unsigned minor = 0;
    const bool numbered = std::sscanf(name.c_str(), "libns3.%u", &minor) == 1 ||
                          std::sscanf(name.c_str(), "libns3-core.so.%u", &minor) == 1;
    return numbered ? "3." + std::to_string(minor) : "3-dev";
}

std::string
SecondsText(const Time& time)
{
    char text[32];
    std::snprintf(text, sizeof(text), "%.9g", ToSeconds(time));
    return text;
}

std::string
NowText()
{
    return SecondsText(Simulator::Now()) + " s";
}

} // namespace

void
Conversation::Open(const std::string& endpoint, const Surveyor::Settings& settings)
{
    Guarded([&] {
        m_channel = JccOpenChannel(endpoint);
        m_surveyor.emplace(network, m_transport, settings);
        m_rehearser.emplace(network);
        StartHeartbeat();
    });
    Reply(
        Hello{Ns3Version(), offersTimelines, RngSeedManager::GetSeed(), RngSeedManager::GetRun()});
}

void
Conversation::Interrupt()
{
    if (!m_finished)
    {
        Exit("the simulation stopped at " + NowText() + ", before JCC had " +
                 (m_channel ? "finished" : "started") +
                 ". Stop it later, or from the bridge's Finished trace source",
             "failed");
    }
}

bool
Conversation::IsFinished() const
{
    return m_finished;
}

void
Conversation::Guarded(const std::function<void()>& step)
{
    try
    {
        step();
    }
    catch (const ProtocolError& error)
    {
        Exit(error.what(), error.code);
    }
    catch (const JccChannelError& error)
    {
        Exit(error.what(), nullptr);
    }
    catch (const std::bad_alloc&)
    {
        Exit("the simulation ran out of memory", "failed");
    }
}

void
Conversation::Reply(const Outgoing& message)
{
    Guarded([&] {
        Send(message);
        const auto handle = [this](auto&& next) { return Handle(std::move(next)); };
        while (std::visit(handle, m_session.Receive(m_channel->Receive(m_patience))))
        {
        }
    });
}

void
Conversation::Send(const Outgoing& message)
{
    m_channel->Send(m_session.Send(message, network.TakeNotes()));
    m_lastSent = std::chrono::steady_clock::now();
}

bool
Conversation::Handle(Survey message)
{
    m_patience = message.patience;
    m_surveyor->Start(message.pairs, [this](Topology found) { Reply(std::move(found)); });
    return false;
}

bool
Conversation::Handle(Workload message)
{
    if (network.sites.empty())
    {
        network.Scan();
    }
    m_deployment.emplace(network, m_transport, std::move(message), listsAgents);
    m_runner.emplace(network, m_transport, *m_deployment);
    m_runner->onAnswer = onAnswer;
    m_runner->onFailure = [this] { Reply(m_surveyor->Describe()); };
    Send(Ack{ToSeconds(Simulator::Now())});
    return true;
}

bool
Conversation::Handle(Plan message)
{
    m_deployment->Apply(message);
    m_hasPlan = true;
    if (m_inPeriod)
    {
        m_runner->Restart();
    }
    onPlan();
    Send(Ack{ToSeconds(Simulator::Now())});
    return !m_inPeriod;
}

bool
Conversation::Handle(Period message)
{
    if (!m_hasPlan)
    {
        throw ProtocolError("order", "period came before any plan in this timeline");
    }
    m_runner->Start(std::move(message), [this](Measurements seen) {
        m_inPeriod = false;
        if (!offersTimelines)
        {
            AdviseOnOtherTraffic(seen, network);
        }
        Reply(std::move(seen));
    });
    m_inPeriod = true;
    return false;
}

bool
Conversation::Handle(Timeline message)
{
    if (!offersTimelines)
    {
        throw ProtocolError("invalid", "this simulation has no timelines");
    }
    m_heartbeat.reset();
    const auto here = m_timelines.Switch(std::move(message), m_session, m_channel);
    if (!here)
    {
        Finish();
        return false;
    }
    StartHeartbeat();
    if (const double wait = here->at - ToSeconds(Simulator::Now()); wait > 0)
    {
        Simulator::Schedule(ToDelay(wait), [this] { Reply(Ack{ToSeconds(Simulator::Now())}); });
        return false;
    }
    Send(Ack{ToSeconds(Simulator::Now())});
    return true;
}

bool
Conversation::Handle(Rehearse message)
{
    if (!offersTimelines)
    {
        Simulator::Schedule(m_rehearser->TimeToWatch(), [this] { Reply(m_rehearser->LookBack()); });
        return false;
    }
    m_heartbeat.reset();
    const auto seen = m_rehearser->LookAhead(message, [this](Time reached) { Beat(reached); });
    if (!seen)
    {
        // This is the copy, which must never speak to the controller.
        [[maybe_unused]] const JccChannel* abandoned = m_channel.release();
        return false;
    }
    StartHeartbeat();
    Send(*seen);
    return true;
}

bool
Conversation::Handle(Goodbye)
{
    Send(Goodbye{});
    Finish();
    return false;
}

void
Conversation::Finish()
{
    m_finished = true;
    m_heartbeat.reset();
    m_channel.reset();
    m_timelines.Close();
    m_transport.stack.Close();
    for (Port& port : network.ports)
    {
        port.StopCounting();
    }
    if (m_runner)
    {
        m_runner->changes.Undo();
    }
    onFinished();
}

bool
Conversation::Handle(Error message)
{
    // `jcc run` shows the error itself, and lets the user's program run to its end.
    if (std::getenv("JCC_HOOK") && !m_inPeriod)
    {
        Finish();
        return false;
    }
    Exit("the controller ended the run: " + message.message, nullptr);
}

void
Conversation::StartHeartbeat()
{
    m_heartbeat.emplace([this] { Guarded([this] { Beat(Simulator::Now()); }); });
}

void
Conversation::Beat(const Time& reached)
{
    if (m_channel->PeerGone())
    {
        throw JccChannelError("the controller has gone, at " + NowText() + " of simulated time");
    }
    if (std::chrono::steady_clock::now() - m_lastSent > std::chrono::milliseconds(900))
    {
        const auto [done, total] = m_inPeriod ? m_runner->GetProgress() : m_surveyor->GetProgress();
        Send(Progress{done, total, "at " + SecondsText(reached) + " s"});
    }
}

void
Conversation::Exit(const std::string& cause, const char* code)
{
    m_heartbeat.reset();
    std::cerr << "jcc: " << cause << std::endl;
    try
    {
        if (code && m_channel)
        {
            Send(Error{code, cause});
        }
    }
    catch (const std::exception& error)
    {
        std::cerr << "jcc: the controller could not be told: " << error.what() << std::endl;
    }
    m_channel.reset();
    // ns-3's static objects cannot be destroyed from inside an event.
    FatalImpl::FlushStreams();
    std::cout.flush();
    std::fflush(nullptr);
    std::_Exit(EXIT_FAILURE);
}

} // namespace ns3::jcc
