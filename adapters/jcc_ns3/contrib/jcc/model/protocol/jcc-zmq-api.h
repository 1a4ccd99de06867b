// SPDX-License-Identifier: MIT

#ifndef JCC_ZMQ_API_H
#define JCC_ZMQ_API_H

// The part of libzmq's stable interface (4.3 and later) that the channel uses. It is declared here
// because the libzmq inside the pyzmq wheel comes without zmq.h.

#include <cstddef>

namespace ns3::jcczmq
{

/// zmq_msg_t
struct alignas(void*) Frame
{
    unsigned char opaque[64]; //!< Private to libzmq
};

/// zmq_pollitem_t
struct PollItem
{
    void* socket;  //!< What to wait for
    int fd;        //!< Unused with a socket
    short events;  //!< What to wait until
    short revents; //!< What happened
};

constexpr int PAIR = 0;      //!< ZMQ_PAIR
constexpr int DEALER = 5;    //!< ZMQ_DEALER
constexpr int DONT_WAIT = 1; //!< ZMQ_DONTWAIT
constexpr int READABLE = 1;  //!< ZMQ_POLLIN

/// Socket options, named as in zmq.h
enum Option
{
    LINGER = 17,
    RECONNECT_IVL = 18,
    MAXMSGSIZE = 22,
    SNDTIMEO = 28,
    TCP_KEEPALIVE = 34,
    TCP_KEEPALIVE_CNT = 35,
    TCP_KEEPALIVE_IDLE = 36,
    TCP_KEEPALIVE_INTVL = 37,
    IPV6 = 42,
    CURVE_PUBLICKEY = 48,
    CURVE_SECRETKEY = 49,
    CURVE_SERVERKEY = 50,
    TCP_MAXRT = 80,
};

/// Events of a socket's monitor, named as in zmq.h
enum Event
{
    CONNECT_RETRIED = 0x0004,
    DISCONNECTED = 0x0200,
    HANDSHAKE_SUCCEEDED = 0x1000,
};

extern "C"
{
    void* zmq_ctx_new();
    int zmq_ctx_term(void* context);
    void* zmq_socket(void* context, int type);
    int zmq_close(void* socket);
    int zmq_setsockopt(void* socket, int option, const void* value, std::size_t size);
    int zmq_socket_monitor(void* socket, const char* endpoint, int events);
    int zmq_connect(void* socket, const char* endpoint);
    int zmq_disconnect(void* socket, const char* endpoint);
    int zmq_send(void* socket, const void* data, std::size_t size, int flags);
    int zmq_poll(PollItem* items, int count, long timeoutMs);
    int zmq_msg_init(Frame* frame);
    int zmq_msg_recv(Frame* frame, void* socket, int flags);
    int zmq_msg_close(Frame* frame);
    void* zmq_msg_data(Frame* frame);
    std::size_t zmq_msg_size(const Frame* frame);
    int zmq_msg_more(const Frame* frame);
    const char* zmq_strerror(int number);
}

} // namespace ns3::jcczmq

#endif // JCC_ZMQ_API_H
