// SPDX-License-Identifier: MIT

#include "jcc-zmq-channel.h"

#include "jcc-zmq-api.h"

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <optional>
#include <thread>

namespace ns3
{

using namespace jcczmq;

namespace
{

constexpr long POLL_MS = 100;
constexpr int SEND_DEADLINE_MS = 3000;
constexpr int DELIVERY_DEADLINE_MS = 2000;
constexpr int UNACKNOWLEDGED_DEADLINE_MS = 3000;
constexpr double REFUSED_DEADLINE_SECONDS = 3;
constexpr double HANDSHAKE_DEADLINE_SECONDS = 60;
// Turning reconnection off would also discard the controller's last words, so it is put off.
constexpr int NEVER_MS = 1000000000;
// Up to twice the protocol's limit is let in, so that it can be answered with an error.
constexpr int64_t LARGEST_FRAME = int64_t{2} * 256 * 1024 * 1024;
constexpr std::size_t KEY_LENGTH = 40;
constexpr const char* MONITOR_ENDPOINT = "inproc://monitor";
constexpr const char* CONTROLLER_GONE = "the controller closed the connection or died";

double
WallSeconds()
{
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now.time_since_epoch()).count();
}

void
Require(bool done, const std::string& what)
{
    if (!done)
    {
        throw JccChannelError(what + ": " + zmq_strerror(errno));
    }
}

template <typename Value>
void
SetOption(void* socket, Option option, Value value)
{
    Require(zmq_setsockopt(socket, option, &value, sizeof(value)) == 0, "cannot set up ZeroMQ");
}

/// A Z85 key has no quote or backslash, so it stands in the JSON text as it is.
void
SetKeys(void* socket, const std::string& keyFile)
{
    std::ifstream file(keyFile);
    std::string text(4096, '\0');
    text.resize(file.read(text.data(), text.size()).gcount());
    Require(!text.empty(), "cannot read the CURVE keys in " + keyFile);
    for (const auto& [name, option] : {std::pair{"\"server_public\"", CURVE_SERVERKEY},
                                       std::pair{"\"client_public\"", CURVE_PUBLICKEY},
                                       std::pair{"\"client_secret\"", CURVE_SECRETKEY}})
    {
        const std::size_t field = text.find(name);
        const std::size_t quote =
            field == text.npos ? field : text.find('"', field + std::strlen(name));
        if (quote == text.npos || text.find('"', quote + 1) != quote + 1 + KEY_LENGTH ||
            zmq_setsockopt(socket, option, text.substr(quote + 1).c_str(), KEY_LENGTH) != 0)
        {
            throw JccChannelError(keyFile + ": " + name + " is not a Z85 key of 40 characters");
        }
    }
}

/// The first frame of the next message, if one comes in time; `frames` says how many it had.
std::optional<std::string>
Take(void* socket, long waitMs, int& frames)
{
    PollItem item{socket, 0, READABLE, 0};
    if (zmq_poll(&item, 1, waitMs) <= 0)
    {
        return std::nullopt;
    }
    std::optional<std::string> first;
    Frame frame;
    zmq_msg_init(&frame);
    for (frames = 0; frames == 0 || zmq_msg_more(&frame); ++frames)
    {
        if (zmq_msg_recv(&frame, socket, DONT_WAIT) < 0)
        {
            break;
        }
        if (!first)
        {
            first.emplace(static_cast<const char*>(zmq_msg_data(&frame)), zmq_msg_size(&frame));
        }
    }
    zmq_msg_close(&frame);
    return first;
}

} // namespace

JccZmqChannel::JccZmqChannel(const std::string& endpoint, const std::string& keyFile)
    : m_context(zmq_ctx_new(), zmq_ctx_term),
      m_socket(zmq_socket(m_context.get(), DEALER), zmq_close),
      m_monitor(zmq_socket(m_context.get(), PAIR), zmq_close)
{
    Require(m_socket && m_monitor, "cannot set up ZeroMQ");
    void* socket = m_socket.get();
    SetOption(m_monitor.get(), LINGER, 0);
    SetOption(socket, LINGER, 0);
    SetOption(socket, RECONNECT_IVL, NEVER_MS);
    SetOption(socket, MAXMSGSIZE, LARGEST_FRAME);
    SetOption(socket, SNDTIMEO, SEND_DEADLINE_MS);
    SetOption(socket, IPV6, int{endpoint.find("://[") != endpoint.npos});
    // A machine that vanishes closes nothing, but stops answering the kernel's probes.
    SetOption(socket, TCP_KEEPALIVE, 1);
    SetOption(socket, TCP_KEEPALIVE_IDLE, 1);
    SetOption(socket, TCP_KEEPALIVE_INTVL, 1);
    SetOption(socket, TCP_KEEPALIVE_CNT, 3);
    // The kernel sends no probes while a message of ours is unacknowledged.
    SetOption(socket, TCP_MAXRT, UNACKNOWLEDGED_DEADLINE_MS);
    if (!keyFile.empty())
    {
        SetKeys(socket, keyFile);
    }
    const int events = CONNECT_RETRIED | DISCONNECTED | HANDSHAKE_SUCCEEDED;
    Require(zmq_socket_monitor(socket, MONITOR_ENDPOINT, events) == 0 &&
                zmq_connect(m_monitor.get(), MONITOR_ENDPOINT) == 0,
            "cannot set up ZeroMQ");
    Connect(endpoint);
}

JccZmqChannel::~JccZmqChannel()
{
    const int linger = JccZmqChannel::PeerGone() ? 0 : DELIVERY_DEADLINE_MS;
    zmq_setsockopt(m_socket.get(), LINGER, &linger, sizeof(linger));
    zmq_socket_monitor(m_socket.get(), nullptr, 0);
}

void
JccZmqChannel::Connect(const std::string& endpoint)
{
    const std::string failure = "cannot connect to " + endpoint;
    const double start = WallSeconds();
    Require(zmq_connect(m_socket.get(), endpoint.c_str()) == 0, failure);
    for (ReadEvents(POLL_MS); !(m_events & HANDSHAKE_SUCCEEDED); ReadEvents(POLL_MS))
    {
        const double waited = WallSeconds() - start;
        if (m_events & DISCONNECTED)
        {
            throw JccChannelError(failure + ": the controller refused the connection or died. If "
                                            "it has --curve, JCC_CURVE must name the same keys");
        }
        if (waited >
            ((m_events & CONNECT_RETRIED) ? REFUSED_DEADLINE_SECONDS : HANDSHAKE_DEADLINE_SECONDS))
        {
            throw JccChannelError(failure + ": no controller answers. Start `jcc serve` first");
        }
        if (m_events & CONNECT_RETRIED)
        {
            std::this_thread::sleep_for(std::chrono::milliseconds(POLL_MS));
            m_events = 0;
            zmq_disconnect(m_socket.get(), endpoint.c_str());
            Require(zmq_connect(m_socket.get(), endpoint.c_str()) == 0, failure);
        }
    }
}

void
JccZmqChannel::ReadEvents(long waitMs)
{
    int frames = 0;
    for (; const auto event = Take(m_monitor.get(), waitMs, frames); waitMs = 0)
    {
        uint16_t kind = 0;
        event->copy(reinterpret_cast<char*>(&kind), sizeof(kind));
        m_events |= kind;
    }
}

bool
JccZmqChannel::PeerGone()
{
    ReadEvents(0);
    return m_events & DISCONNECTED;
}

void
JccZmqChannel::Send(std::string message)
{
    if (PeerGone())
    {
        throw JccChannelError(CONTROLLER_GONE);
    }
    while (zmq_send(m_socket.get(), message.data(), message.size(), 0) < 0)
    {
        Require(errno == EINTR, "the controller cannot be reached");
    }
}

std::string
JccZmqChannel::Receive(double timeoutSeconds)
{
    // Counted in polls, not by the clock, so that time spent stopped in a debugger is not silence.
    for (double waited = 0;; waited += POLL_MS / 1000.0)
    {
        // Look before reading, so that the controller's last words are still heard.
        const bool gone = PeerGone();
        int frames = 0;
        if (auto message = Take(m_socket.get(), POLL_MS, frames))
        {
            // A message is one frame. An empty text has the decoder refuse any other as malformed.
            return frames == 1 ? std::move(*message) : std::string();
        }
        if (gone)
        {
            throw JccChannelError(CONTROLLER_GONE);
        }
        if (waited >= timeoutSeconds)
        {
            throw JccChannelError("the controller was silent for " +
                                  std::to_string(static_cast<long>(waited)) + " s");
        }
    }
}

} // namespace ns3
