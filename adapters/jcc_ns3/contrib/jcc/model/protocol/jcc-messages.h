// SPDX-License-Identifier: MIT

#ifndef JCC_MESSAGES_H
#define JCC_MESSAGES_H

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

/**
 * @file
 * @ingroup jcc
 * The messages of the protocol as plain data, in bits, seconds and joules. JCC's protocol page
 * gives the meaning of each field.
 */

namespace ns3::jcc
{

/** A reason to end the conversation with an `error` message. */
class ProtocolError : public std::runtime_error
{
  public:
    /**
     * @param errorCode One of the protocol's codes.
     * @param message The cause, for the user.
     */
    ProtocolError(const char* errorCode, const std::string& message)
        : std::runtime_error(message),
          code(errorCode)
    {
    }

    const char* code; //!< One of the protocol's codes.
};

using NamePair = std::pair<std::string, std::string>; //!< The names of two nodes.

/** Asks for the network as it is now. */
struct Survey
{
    double patience{0};          //!< Real seconds to wait for each later message.
    std::vector<NamePair> pairs; //!< The sinks and sources whose routes are wanted.
};

/** What a node can do, and what that costs. */
struct Capabilities
{
    std::string id;         //!< The node.
    double cache{0};        //!< Bits.
    double rx{0};           //!< Joules per bit.
    double tx{0};           //!< Joules per bit.
    double compress{0};     //!< Joules per bit.
    double minRatio{1};     //!< The least output size over input size.
    double compressTime{0}; //!< Seconds per bit.
    double power{0};        //!< Watts while it encodes or decodes.
};

/** Content that a sink requests from a source. */
struct Item
{
    std::string id;         //!< Its name.
    std::string source;     //!< The node that makes it.
    std::string sink;       //!< The node that requests it.
    double size{0};         //!< Bits.
    std::string content{};  //!< What caches know it by; its id if empty.
    bool persistent{false}; //!< Whether copies outlast periods and plans.
};

/** The items, and the capabilities of the nodes. */
struct Workload
{
    std::vector<Capabilities> nodes; //!< A node that is not listed only passes items on, for free.
    std::vector<Item> items;         //!< Requests name these by position.
    double period{1};                //!< Seconds for which a cached bit is charged.
    double cachePower{0};            //!< Watts per cached bit.
};

/** One item's part of a plan. */
struct Assignment
{
    std::string id;                    //!< The item.
    std::vector<std::string> path;     //!< From sink to source.
    std::vector<bool> storeAndForward; //!< Which of those wait for the whole item.
    std::vector<double> ratios;        //!< Output size over input size at each.
    std::vector<std::string> copies;   //!< The nodes that keep its content.
    std::vector<double> seconds{}; //!< Measured times to encode at each node; empty for the law's.
    double decodeSeconds{0};       //!< What the sink takes over each request.
};

/** Which of the caches that an answer passes take a copy. */
enum class Admission
{
    LCE,      //!< Leave a copy everywhere.
    LCD,      //!< Leave a copy one cache further down.
    PROBCACHE //!< By chance, more often near the sink.
};

/** What leaves a full cache. */
enum class Eviction
{
    LRU,   //!< The least recently used.
    FIFO,  //!< The oldest.
    SIEVE, //!< The next that has not been hit since a hand last passed it.
    LFU,   //!< The least often used, and of those the least recently used.
    ICLFU  //!< The least often used, and of those the oldest. It may be the newcomer.
};

/** A cache policy. */
struct Policy
{
    Admission admission; //!< What enters.
    Eviction eviction;   //!< What leaves.
};

/** Where each item travels, shrinks and is cached. */
struct Plan
{
    std::vector<Assignment> items;  //!< One for each item of the workload.
    bool pins{true};                //!< Whether their copies are kept.
    std::optional<Policy> policy{}; //!< Runs the room that those leave.
    uint64_t seed{0};               //!< For ProbCache.
    std::string store{};            //!< Names the set of caches.
};

/** A lasting change to a link or a node. */
struct Change
{
    double at{0};                    //!< Seconds into the period.
    std::optional<NamePair> link;    //!< The link to change.
    std::optional<double> rate;      //!< Its new rate.
    std::optional<double> delay;     //!< Its new delay.
    std::optional<bool> down;        //!< Whether it is cut or mended.
    std::optional<std::string> node; //!< The node to change.
    std::optional<bool> ignorePlan;  //!< Whether it stops compressing and caching.
};

/** The requests to issue and measure. */
struct Period
{
    double duration{0};         //!< The least length of the period.
    double drain{0};            //!< How much longer an open request is waited for.
    std::vector<double> at;     //!< When each request is issued.
    std::vector<uint64_t> item; //!< The item of each.
    std::vector<Change> events; //!< Changes on the way.
};

/** Asks that another copy of the simulation take the conversation over. */
struct Timeline
{
    std::string name; //!< Empty for the one that said hello.
    double at{0};     //!< The simulated time to which it first runs, if it is not there yet.
};

/** Asks what the program's own traffic will be. */
struct Rehearse
{
    double seconds{0};      //!< From now on.
    uint64_t mostFrames{0}; //!< After which the rehearsal ends early.
};

/** What one flow of others sends on one port: frame by frame, or as a rate. */
struct OtherTraffic
{
    NamePair ends;               //!< The sender and a receiver of a link on its channel.
    uint32_t flow{0};            //!< The same on each port that one flow passes, or 0.
    uint32_t ttl{0};             //!< Of its packets here.
    bool tcp{false};             //!< Whether the frames carry TCP.
    uint32_t queue{0};           //!< The frames that the port's queue holds, if that is known.
    std::vector<int64_t> frames; //!< In threes: how many, the nanoseconds before each, their bytes.
    double rate{0};              //!< Bit/s.
    double meanBytes{0};         //!< Of the frames of that rate.
    double backlog{0};           //!< Bytes that wait now.
};

/** The program's own traffic. */
struct Rehearsal
{
    double seconds{0};                //!< That it covers.
    bool ahead{false};                //!< Whether those are to come, or have passed.
    std::vector<OtherTraffic> others; //!< Of the ports that have any.
};

/** The first message. */
struct Hello
{
    std::string version;   //!< Of ns-3.
    bool timelines{false}; //!< Whether the simulation may be copied.
    uint32_t seed{1};      //!< ns-3's RngSeed.
    uint64_t run{1};       //!< ns-3's RngRun.
};

/** One direction of a link. */
struct Wire
{
    double rate{0};       //!< Bit/s.
    double delay{0};      //!< From the last bit sent to the last bit received.
    uint32_t payload{0};  //!< Bytes of an item in a full packet.
    uint32_t overhead{0}; //!< Bytes of all headers.
    uint32_t minFrame{0}; //!< Bytes of the shortest frame.
    double gap{0};        //!< Idle time between two packets.
    double request{0};    //!< The time that a request takes.
    double loss{0};       //!< The chance that a packet is lost, whatever its size.
    double byteLoss{0};   //!< The chance that each byte of its frame is damaged.
};

/** A node of the topology. */
struct FoundNode
{
    std::string id;                                //!< Its name.
    bool forwardOnly{false};                       //!< Whether it cannot store and forward.
    std::optional<std::array<double, 2>> position; //!< In metres.
};

/** A link of the topology. */
struct FoundLink
{
    NamePair ends;             //!< The nodes a and b.
    std::string kind;          //!< Such as "csma".
    bool measured{false};      //!< Whether the wires come from probes.
    std::array<Wire, 2> wires; //!< From a to b, and back.
    uint32_t mtu{0};           //!< Bytes.
    std::string medium;        //!< The shared channel, if it is on one.
    bool up{true};             //!< Whether it carries packets.
};

/** The answer to a survey. */
struct Topology
{
    std::vector<FoundNode> nodes;                 //!< Every node.
    std::vector<FoundLink> links;                 //!< At most one for a pair of nodes.
    std::vector<std::vector<std::string>> routes; //!< Each from sink to source.
    bool moving{false};                           //!< Whether radios moved while they were probed.
};

/** A workload or a plan is in force. */
struct Ack
{
    double time{0}; //!< Since when.
};

/** A sign of life. */
struct Progress
{
    uint64_t done{0};  //!< Steps so far.
    uint64_t total{0}; //!< Steps in all, or 0.
    std::string what;  //!< For the user.
};

/** All transfers of one item over one path segment. */
struct Transfers
{
    uint64_t count{0};  //!< How many ended.
    double bits{0};     //!< Their total size.
    double seconds{0};  //!< Their total time.
    double fastest{0};  //!< The least time of one, without its wait at the sender.
    uint64_t resent{0}; //!< Packets sent again, requests among them.
};

/** Transfers, with the names that they are reported under. */
struct HopReport
{
    std::string item;    //!< The item.
    NamePair ends;       //!< The sender and the receiver.
    Transfers transfers; //!< What was seen.
};

/** What one direction of a link carried. */
struct TrafficReport
{
    NamePair ends;            //!< The sender and the receiver.
    uint64_t bytes{0};        //!< Ours, with headers.
    uint64_t foreignBytes{0}; //!< Others', on the whole channel if it is shared.
    uint64_t packets{0};      //!< Ours, those sent again included.
    uint64_t resent{0};       //!< Those that were sent again.
};

/** What one node did. */
struct NodeReport
{
    std::string id;        //!< The node.
    double rx{0};          //!< Joules.
    double tx{0};          //!< Joules.
    double compress{0};    //!< Joules.
    double cache{0};       //!< Joules.
    uint64_t hits{0};      //!< Requests that it answered.
    uint64_t misses{0};    //!< Requests that it looked up, and passed on.
    uint64_t evictions{0}; //!< Contents that made room.
    std::vector<std::pair<std::string, double>> cached; //!< Contents and their bits.
};

/** The answer to a period. */
struct Measurements
{
    double start{0};                             //!< Simulated time.
    double end{0};                               //!< Simulated time.
    std::vector<std::optional<double>> latency;  //!< Of each request; none if it was lost.
    std::vector<double> delivered;               //!< Bits, for each request.
    std::vector<std::optional<uint32_t>> served; //!< Where on its path each was answered.
    std::vector<HopReport> hops;                 //!< By item and segment.
    std::vector<TrafficReport> traffic;          //!< By link and direction.
    std::vector<NodeReport> nodes;               //!< By node.
};

/** Either side cannot go on. */
struct Error
{
    std::string code;    //!< One of the protocol's codes.
    std::string message; //!< For the user.
};

/** The end of the conversation. */
struct Goodbye
{
};

} // namespace ns3::jcc

#endif // JCC_MESSAGES_H
