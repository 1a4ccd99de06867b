// SPDX-License-Identifier: MIT

#ifndef JCC_CODEC_H
#define JCC_CODEC_H

#include "jcc-messages.h"

#include <variant>

namespace ns3::jcc
{

constexpr std::size_t MAX_MESSAGE_BYTES = std::size_t{256} << 20; //!< The protocol's size limit.

/// To us.
using Incoming = std::variant<Survey, Workload, Plan, Period, Timeline, Rehearse, Goodbye, Error>;
/// Ours.
using Outgoing =
    std::variant<Hello, Topology, Ack, Progress, Measurements, Rehearsal, Goodbye, Error>;

/** A message from the controller. */
struct Decoded
{
    uint64_t id{0};   //!< Its number.
    std::string type; //!< Its type, as the protocol spells it.
    Incoming body;    //!< Its fields.
};

/** What every message of ours has. */
struct Envelope
{
    uint64_t id{0};                 //!< Its number.
    uint64_t replyTo{0};            //!< The last number received, or 0.
    std::vector<std::string> notes; //!< For the user.
};

/**
 * @param frame Any bytes.
 * @return The message, with every field in range.
 * @throws ProtocolError if it is oversized, malformed, of another version, or one that only we may
 * send.
 */
Decoded Decode(const std::string& frame);

/**
 * @param envelope The common fields.
 * @param body The others.
 * @return The frame.
 * @throws ProtocolError if it would be oversized.
 */
std::string Encode(const Envelope& envelope, const Outgoing& body);

/**
 * @param text Any bytes.
 * @return Whether they are UTF-8, and so come back from the controller as they were sent.
 */
bool IsUtf8(const std::string& text);

} // namespace ns3::jcc

#endif // JCC_CODEC_H
