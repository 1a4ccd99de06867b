// SPDX-License-Identifier: MIT

#include "jcc-timelines.h"

#include "ns3/log.h"

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#endif

namespace ns3::jcc
{

NS_LOG_COMPONENT_DEFINE("JccTimelines");

namespace
{

/// What the trunk and a timeline say to each other. They are one program, so it travels as bytes.
struct Errand
{
    enum Kind
    {
        FRAME,   ///< The text is a message, in either direction.
        RECEIVE, ///< Wait for the controller's next message, for `seconds`.
        SWITCH,  ///< Hand over `session` to the timeline named in the text, which starts `seconds`.
        GOODBYE,
    };

    Kind kind{FRAME};
    double seconds{0};
    Session session{};
    std::size_t textBytes{0};
};

static_assert(std::is_trivially_copyable_v<Errand>);

/// Moves all the bytes, unless the other end has gone.
template <typename Byte, typename Move>
bool
MoveAll(Byte* bytes, std::size_t count, Move move)
{
    while (count > 0)
    {
        const ssize_t moved = move(bytes, count);
        if (moved > 0)
        {
            bytes += moved;
            count -= moved;
        }
        else if (moved == 0 || errno != EINTR)
        {
            return false;
        }
    }
    return true;
}

/// A peer that has gone is noticed at the next wait for it.
void
Tell(int socket, Errand errand, const std::string& text = "")
{
    const auto put = [socket](const char* bytes, std::size_t count) {
        return send(socket, bytes, count, MSG_NOSIGNAL);
    };
    errand.textBytes = text.size();
    MoveAll(reinterpret_cast<const char*>(&errand), sizeof(errand), put);
    MoveAll(text.data(), text.size(), put);
}

bool
Listen(int socket, Errand& errand, std::string& text)
{
    const auto take = [socket](char* bytes, std::size_t count) {
        return recv(socket, bytes, count, 0);
    };
    if (!MoveAll(reinterpret_cast<char*>(&errand), sizeof(errand), take))
    {
        return false;
    }
    text.resize(errand.textBytes);
    return MoveAll(text.data(), text.size(), take);
}

/// The trunk's own deadlines, or its death, end this wait.
Errand
AskTrunk(int trunk, Errand errand, std::string& text)
{
    Tell(trunk, errand, text);
    if (!Listen(trunk, errand, text))
    {
        std::_Exit(EXIT_FAILURE);
    }
    return errand;
}

/// A timeline's way to the controller.
class RelayedChannel : public JccChannel
{
  public:
    explicit RelayedChannel(int trunk)
        : m_trunk(trunk)
    {
    }

    void Send(std::string message) override
    {
        Tell(m_trunk, {Errand::FRAME}, message);
    }

    std::string Receive(double timeoutSeconds) override
    {
        std::string message;
        AskTrunk(m_trunk, {Errand::RECEIVE, timeoutSeconds}, message);
        return message;
    }

    bool PeerGone() override
    {
        pollfd end{m_trunk, POLLIN, 0};
        return poll(&end, 1, 0) > 0;
    }

  private:
    int m_trunk;
};

} // namespace

std::pair<int, int>
ForkDetached()
{
    int ends[2];
    const int process = socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 ? fork() : -1;
    if (process < 0)
    {
        throw ProtocolError("failed",
                            std::string("the simulation cannot be copied: ") +
                                std::strerror(errno) + "; --ns3-in-place needs no copy");
    }
    close(ends[process > 0]);
    if (process > 0)
    {
        return {process, ends[0]};
    }
#ifdef __linux__
    prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
    // In a user's program, the preloaded library gives each copy files of its own.
    if (const auto detach = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "JccDetach")))
    {
        detach(ends[1]);
    }
    return {0, ends[1]};
}

int
Reap(int process)
{
    int status = 0;
    while (waitpid(process, &status, 0) < 0 && errno == EINTR)
    {
    }
    return status;
}

std::optional<Timeline>
Timelines::Switch(Timeline wanted, Session& session, std::unique_ptr<JccChannel>& channel)
{
    NS_LOG_FUNCTION(this << wanted.name << wanted.at);
    if (m_trunk >= 0)
    {
        const Errand turn = AskTrunk(m_trunk, {Errand::SWITCH, wanted.at, session}, wanted.name);
        session = turn.session;
        return Timeline{wanted.name, turn.seconds};
    }
    std::optional<Timeline> next = std::move(wanted);
    while (next && !next->name.empty())
    {
        if (const auto known = m_branches.find(next->name); known != m_branches.end())
        {
            Tell(known->second.socket, {Errand::SWITCH, next->at, session}, next->name);
        }
        else if (Fork(next->name, channel); m_trunk >= 0)
        {
            break;
        }
        next = Relay(m_branches.at(next->name), session, channel);
    }
    return next;
}

void
Timelines::Fork(const std::string& name, std::unique_ptr<JccChannel>& channel)
{
    const auto [process, socket] = ForkDetached();
    if (process > 0)
    {
        m_branches[name] = {process, socket};
        return;
    }
    for (const auto& [other, branch] : m_branches)
    {
        close(branch.socket);
    }
    m_branches.clear();
    m_trunk = socket;
    // Its threads stayed in the trunk, so it could never be closed.
    [[maybe_unused]] const JccChannel* abandoned = channel.release();
    channel = std::make_unique<RelayedChannel>(m_trunk);
}

std::optional<Timeline>
Timelines::Relay(const Branch& branch, Session& session, std::unique_ptr<JccChannel>& channel)
{
    constexpr int WATCH_MILLISECONDS = 250;
    std::vector<pollfd> waits;
    for (const auto& [name, each] : m_branches)
    {
        waits.push_back({each.socket, POLLIN, 0});
    }
    Errand errand;
    for (std::string text;;)
    {
        if (poll(waits.data(), waits.size(), WATCH_MILLISECONDS) <= 0)
        {
            if (channel->PeerGone())
            {
                throw JccChannelError("the controller has gone");
            }
            continue;
        }
        // Those that wait their turn are silent, unless they have died.
        auto speaker = m_branches.begin();
        for (auto wait = waits.begin(); !wait->revents; ++wait)
        {
            ++speaker;
        }
        if (&speaker->second != &branch || !Listen(branch.socket, errand, text))
        {
            const int status = Reap(speaker->second.process);
            m_branches.erase(speaker);
            Close();
            channel.reset();
            if (WIFSIGNALED(status))
            {
                std::signal(WTERMSIG(status), SIG_DFL);
                std::raise(WTERMSIG(status));
            }
            std::_Exit(WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE);
        }
        switch (errand.kind)
        {
        case Errand::FRAME:
            channel->Send(std::move(text));
            break;
        case Errand::RECEIVE:
            Tell(branch.socket, {Errand::FRAME}, channel->Receive(errand.seconds));
            break;
        case Errand::SWITCH:
            session = errand.session;
            return Timeline{text, errand.seconds};
        case Errand::GOODBYE:
            return std::nullopt;
        }
    }
}

void
Timelines::Close()
{
    if (m_trunk >= 0)
    {
        Tell(m_trunk, {Errand::GOODBYE});
        std::_Exit(EXIT_SUCCESS);
    }
    for (const auto& [name, branch] : m_branches)
    {
        kill(branch.process, SIGKILL);
    }
    for (const auto& [name, branch] : std::exchange(m_branches, {}))
    {
        Reap(branch.process);
        close(branch.socket);
    }
}

} // namespace ns3::jcc
