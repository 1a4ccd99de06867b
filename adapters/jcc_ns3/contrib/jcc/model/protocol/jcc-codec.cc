// SPDX-License-Identifier: MIT

// Both directions are in one file because the JSON header is slow to compile.

#include "jcc-codec.h"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

namespace ns3::jcc
{

namespace
{

using Json = nlohmann::json;

constexpr int PROTOCOL_VERSION = 1;
constexpr int MAX_DEPTH = 32;
constexpr uint64_t MAX_COUNT = uint64_t{1} << 53;

/// A value in a message. Each getter checks its type and range, and names the place if they fail.
class Field
{
  public:
    explicit Field(const Json& value,
                   const Field* parent = nullptr,
                   const char* key = nullptr,
                   std::size_t index = 0)
        : m_value(value),
          m_parent(parent),
          m_key(key),
          m_index(index)
    {
    }

    void Require(bool holds, const char* otherwise) const
    {
        if (!holds)
        {
            throw ProtocolError("malformed", Place() + " " + otherwise);
        }
    }

    bool Has(const char* key) const
    {
        Require(m_value.is_object(), "must be an object");
        return m_value.contains(key);
    }

    Field operator[](const char* key) const
    {
        if (!Has(key))
        {
            throw ProtocolError("malformed", Place() + " lacks `" + key + "`");
        }
        return Field(m_value[key], this, key);
    }

    /// A field that may be absent or null.
    template <typename T>
    std::optional<T> Optional(const char* key, T (Field::*read)() const) const
    {
        if (!Has(key) || m_value[key].is_null())
        {
            return std::nullopt;
        }
        return ((*this)[key].*read)();
    }

    template <typename Read>
    auto List(Read read) const
    {
        Require(m_value.is_array(), "must be a list");
        std::vector<std::invoke_result_t<Read, Field>> values;
        values.reserve(m_value.size());
        for (const Json& value : m_value)
        {
            values.push_back(std::invoke(read, Field(value, this, nullptr, values.size())));
        }
        return values;
    }

    std::string Text() const
    {
        Require(m_value.is_string(), "must be text");
        return m_value.get_ref<const std::string&>();
    }

    std::string Name() const
    {
        std::string name = Text();
        Require(!name.empty(), "must not be empty");
        return name;
    }

    NamePair Pair() const
    {
        const auto names = List(&Field::Name);
        Require(names.size() == 2, "must be two names");
        return {names[0], names[1]};
    }

    bool Flag() const
    {
        Require(m_value.is_boolean(), "must be true or false");
        return m_value.get<bool>();
    }

    double Amount() const
    {
        Require(m_value.is_number() && m_value.get<double>() >= 0, "must be a number, 0 or more");
        return m_value.get<double>();
    }

    double Positive() const
    {
        Require(m_value.is_number() && m_value.get<double>() > 0, "must be a number above 0");
        return m_value.get<double>();
    }

    double Ratio() const
    {
        Require(Positive() <= 1, "must be 1 or less");
        return m_value.get<double>();
    }

    double Integer() const
    {
        Require(m_value.is_number_integer(), "must be a whole number");
        return m_value.get<double>();
    }

    uint64_t Count() const
    {
        Require(Integer() >= 0 && m_value.get<uint64_t>() <= MAX_COUNT, "must be from 0 to 2^53");
        return m_value.get<uint64_t>();
    }

  private:
    std::string Place() const
    {
        if (!m_parent)
        {
            return "message";
        }
        return m_parent->Place() +
               (m_key ? std::string(".") + m_key : "[" + std::to_string(m_index) + "]");
    }

    const Json& m_value;
    const Field* m_parent;
    const char* m_key;
    std::size_t m_index;
};

void
CheckSize(const std::string& frame)
{
    if (frame.size() > MAX_MESSAGE_BYTES)
    {
        throw ProtocolError("oversized",
                            "the message has " + std::to_string(frame.size()) +
                                " bytes; the limit is " + std::to_string(MAX_MESSAGE_BYTES));
    }
}

bool
IsTooDeep(const std::string& frame)
{
    int depth = 0;
    bool quoted = false;
    for (std::size_t i = 0; i < frame.size() && depth <= MAX_DEPTH; ++i)
    {
        const char c = frame[i];
        quoted = quoted != (c == '"');
        i += c == '\\';
        depth += quoted ? 0 : (c == '[' || c == '{') - (c == ']' || c == '}');
    }
    return depth > MAX_DEPTH;
}

Json
Parse(const std::string& frame)
{
    CheckSize(frame);
    if (IsTooDeep(frame))
    {
        throw ProtocolError("malformed",
                            "the message is nested more than " + std::to_string(MAX_DEPTH) +
                                " deep");
    }
    // The parser would skip a byte order mark, and stop at a zero byte.
    if (frame.rfind('\xef', 0) == 0 || frame.find('\0') != std::string::npos)
    {
        throw ProtocolError("malformed", "the message is not JSON");
    }
    try
    {
        return Json::parse(frame);
    }
    catch (const Json::exception& error)
    {
        throw ProtocolError("malformed",
                            "the message is not JSON: " + std::string(error.what()).substr(0, 200));
    }
}

Capabilities
ReadCapabilities(const Field& node)
{
    return {node["id"].Name(),
            node["cache"].Amount(),
            node["rx"].Amount(),
            node["tx"].Amount(),
            node["compress"].Amount(),
            node["min_ratio"].Ratio(),
            node["compress_time"].Amount(),
            node.Has("power") ? node["power"].Amount() : 0};
}

Item
ReadItem(const Field& item)
{
    return {item["id"].Name(),
            item["source"].Name(),
            item["sink"].Name(),
            item["size"].Positive(),
            item.Optional("content", &Field::Name).value_or(""),
            item.Has("persistent") && item["persistent"].Flag()};
}

Assignment
ReadAssignment(const Field& item)
{
    Assignment read{item["id"].Name(),
                    item["path"].List(&Field::Name),
                    item["stops"].List(&Field::Flag),
                    item["ratios"].List(&Field::Ratio),
                    item.Has("copies") ? item["copies"].List(&Field::Name)
                                       : std::vector<std::string>()};
    if (const auto first = item.Optional("cache", &Field::Name))
    {
        read.copies.push_back(*first);
    }
    if (item.Has("coding"))
    {
        const Field coding = item["coding"];
        read.seconds = coding["seconds"].List(&Field::Amount);
        read.decodeSeconds = coding["decode_seconds"].Amount();
        coding.Require(read.seconds.size() == read.path.size(), "has not one time for each node");
    }
    item.Require(!read.path.empty(), "has an empty path");
    item.Require(read.storeAndForward.size() == read.path.size() &&
                     read.ratios.size() == read.path.size(),
                 "has `path`, `stops` and `ratios` of different lengths");
    return read;
}

Policy
ReadPolicy(const Field& field)
{
    static const std::map<std::string, Admission> ADMISSIONS{{"", Admission::LCE},
                                                             {"lce-", Admission::LCE},
                                                             {"lcd-", Admission::LCD},
                                                             {"probcache-", Admission::PROBCACHE}};
    static const std::map<std::string, Eviction> EVICTIONS{{"lru", Eviction::LRU},
                                                           {"fifo", Eviction::FIFO},
                                                           {"sieve", Eviction::SIEVE},
                                                           {"lfu", Eviction::LFU},
                                                           {"iclfu", Eviction::ICLFU}};
    const std::string name = field.Text();
    const std::size_t split = name.find('-') + 1; // 0 if there is no dash
    const auto admission = ADMISSIONS.find(name.substr(0, split));
    const auto eviction = EVICTIONS.find(name.substr(split));
    field.Require(admission != ADMISSIONS.end() && eviction != EVICTIONS.end(),
                  "names no cache policy");
    return {admission->second, eviction->second};
}

Plan
ReadPlan(const Field& message)
{
    Plan read{message["items"].List(ReadAssignment), message["policy"].Text() == "plan"};
    const bool spare = message.Optional("spare", &Field::Text).has_value();
    message.Require(read.pins || !spare, "has `spare` beside a policy that runs the whole cache");
    if (spare || !read.pins)
    {
        read.policy = ReadPolicy(message[spare ? "spare" : "policy"]);
    }
    read.seed = message.Has("seed") ? message["seed"].Count() : 0;
    read.store = message.Has("store") ? message["store"].Text() : "";
    return read;
}

Change
ReadChange(const Field& event)
{
    Change read{event.Has("at") ? event["at"].Amount() : 0,
                event.Optional("link", &Field::Pair),
                event.Optional("rate", &Field::Positive),
                event.Optional("delay", &Field::Amount),
                event.Optional("down", &Field::Flag),
                event.Optional("node", &Field::Name),
                event.Optional("ignore_plan", &Field::Flag)};
    event.Require(read.link.has_value() != read.node.has_value(), "must name a link or a node");
    return read;
}

Period
ReadPeriod(const Field& message)
{
    Period read{message["duration"].Positive(),
                message["drain"].Positive(),
                message["at"].List(&Field::Amount),
                message["item"].List(&Field::Count),
                message.Has("events") ? message["events"].List(ReadChange) : std::vector<Change>()};
    message.Require(read.at.size() == read.item.size(), "has `at` and `item` of different lengths");
    message["at"].Require(std::is_sorted(read.at.begin(), read.at.end()), "must never fall");
    return read;
}

Incoming
ReadBody(const Field& message, const std::string& type)
{
    if (type == "survey")
    {
        return Survey{message["patience"].Positive(),
                      message.Has("pairs") ? message["pairs"].List(&Field::Pair)
                                           : std::vector<NamePair>()};
    }
    if (type == "workload")
    {
        return Workload{message["nodes"].List(ReadCapabilities),
                        message["items"].List(ReadItem),
                        message["period"].Positive(),
                        message["cache_power"].Amount()};
    }
    if (type == "plan")
    {
        return ReadPlan(message);
    }
    if (type == "period")
    {
        return ReadPeriod(message);
    }
    if (type == "timeline")
    {
        return Timeline{message["name"].Text(), message.Has("at") ? message["at"].Amount() : 0};
    }
    if (type == "rehearse")
    {
        return Rehearse{message["seconds"].Positive(), message["most_frames"].Count()};
    }
    if (type == "error")
    {
        return Error{message["code"].Name(), message["message"].Text()};
    }
    for (const char* ours : {"hello", "topology", "ack", "progress", "measurements", "rehearsal"})
    {
        if (type == ours)
        {
            throw ProtocolError("order",
                                "the controller sent " + type + ", which only a simulator may");
        }
    }
    message["type"].Require(type == "goodbye", "is unknown");
    return Goodbye{};
}

/// Writes straight to text: a tree of a large topology would take ten times the memory.
class Writer
{
  public:
    std::string text;

    /// Add a member to the open object.
    template <typename T>
    Writer& operator()(const std::string& key, const T& value)
    {
        Separate();
        Add(key);
        text += ':';
        Add(value);
        return *this;
    }

    void Members(const Hello& hello)
    {
        std::vector<std::string>
            features{"lru", "routes", "events", "sharing", "codecs", "policies", "rehearsal"};
        if (hello.timelines)
        {
            features.emplace_back("timelines");
        }
        Type("hello")("simulator", std::string("ns-3"))("version", hello.version)("features",
                                                                                  features);
        (*this)("rng_seed", hello.seed)("rng_run", hello.run);
    }

    void Members(const Topology& found)
    {
        Type("topology")("nodes", found.nodes)("links", found.links)("routes", found.routes);
        (*this)("moving", found.moving);
    }

    void Members(const Ack& ack)
    {
        Type("ack")("time", ack.time);
    }

    void Members(const Progress& progress)
    {
        Type("progress")("done", progress.done)("total", progress.total)("what", progress.what);
    }

    void Members(const Measurements& seen)
    {
        Type("measurements")("start", seen.start)("end", seen.end)("latency", seen.latency);
        (*this)("delivered", seen.delivered)("hops", seen.hops)("traffic",
                                                                seen.traffic)("nodes", seen.nodes);
        (*this)("served", seen.served);
    }

    void Members(const Rehearsal& seen)
    {
        Type("rehearsal")("seconds", seen.seconds)("ahead", seen.ahead)("others", seen.others);
    }

    void Members(const Goodbye&)
    {
        Type("goodbye");
    }

    void Members(const Error& error)
    {
        Type("error")("code", error.code)("message", error.message);
    }

  private:
    void Members(const FoundNode& node)
    {
        (*this)("id", node.id)("forward_only", node.forwardOnly);
        if (node.position)
        {
            (*this)("position", std::vector<double>(node.position->begin(), node.position->end()));
        }
    }

    void Members(const Wire& wire)
    {
        (*this)("rate", wire.rate)("delay", wire.delay)("payload", wire.payload)("gap", wire.gap);
        (*this)("overhead", wire.overhead)("min_frame", wire.minFrame)("request", wire.request);
        if (wire.loss > 0 || wire.byteLoss > 0)
        {
            (*this)("loss", wire.loss)("byte_loss", wire.byteLoss);
        }
    }

    void Members(const FoundLink& link)
    {
        (*this)("a", link.ends.first)("b", link.ends.second)("kind", link.kind)("mtu", link.mtu);
        (*this)("origin", std::string(link.measured ? "measured" : "read"))("up", link.up);
        (*this)("forward", link.wires[0])("backward", link.wires[1]);
        if (!link.medium.empty())
        {
            (*this)("medium", link.medium);
        }
    }

    void Members(const HopReport& hop)
    {
        const Transfers& all = hop.transfers;
        (*this)("item", hop.item)("sender", hop.ends.first)("receiver", hop.ends.second);
        (*this)("transfers", all.count)("bits", all.bits)("seconds", all.seconds);
        (*this)("fastest", all.fastest)("resent", all.resent);
    }

    void Members(const TrafficReport& traffic)
    {
        (*this)("sender", traffic.ends.first)("receiver", traffic.ends.second);
        (*this)("bytes", traffic.bytes)("foreign_bytes", traffic.foreignBytes);
        (*this)("packets", traffic.packets)("resent", traffic.resent);
    }

    void Members(const OtherTraffic& other)
    {
        (*this)("sender", other.ends.first)("receiver", other.ends.second)("tcp", other.tcp);
        (*this)("queue", other.queue)("frames", other.frames)("rate", other.rate);
        (*this)("mean_bytes", other.meanBytes)("backlog", other.backlog);
        (*this)("flow", other.flow)("ttl", other.ttl);
    }

    void Members(const NodeReport& node)
    {
        (*this)("id", node.id)("rx", node.rx)("tx", node.tx)("compress", node.compress);
        (*this)("cache", node.cache)("hits", node.hits)("cached", node.cached);
        (*this)("misses", node.misses)("evictions", node.evictions);
    }

    void Members(const std::vector<std::pair<std::string, double>>& table)
    {
        for (const auto& [key, value] : table)
        {
            (*this)(key, value);
        }
    }

    Writer& Type(const std::string& type)
    {
        return (*this)("type", type);
    }

    void Separate()
    {
        text += text.back() == '{' || text.back() == '[' ? "" : ",";
    }

    template <typename T>
    void Add(const T& value)
    {
        if constexpr (std::is_same_v<T, int64_t>)
        {
            text += std::to_string(value);
        }
        else if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, std::string>)
        {
            text += Json(value).dump(-1, ' ', false, Json::error_handler_t::replace);
        }
        else
        {
            text += '{';
            Members(value);
            text += '}';
        }
    }

    template <typename T>
    void Add(const std::optional<T>& value)
    {
        value ? Add(*value) : void(text += "null");
    }

    template <typename T,
              typename = std::enable_if_t<!std::is_same_v<T, std::pair<std::string, double>>>>
    void Add(const std::vector<T>& values)
    {
        text += '[';
        for (const T& value : values)
        {
            Separate();
            Add(value);
        }
        text += ']';
    }
};

} // namespace

Decoded
Decode(const std::string& frame)
{
    const Json document = Parse(frame);
    const Field message(document);
    // The version comes first: another version's fields need not be ours.
    if (message["jcc"].Integer() != PROTOCOL_VERSION)
    {
        throw ProtocolError("version",
                            "the message is of version " + document["jcc"].dump() +
                                ", and this side speaks " + std::to_string(PROTOCOL_VERSION));
    }
    message["id"].Require(message["id"].Count() >= 1, "must be 1 or more");
    message.Optional("reply_to", &Field::Count);
    if (message.Has("notes"))
    {
        message["notes"].List(&Field::Text);
    }
    const std::string type = message["type"].Text();
    return {message["id"].Count(), type, ReadBody(message, type)};
}

std::string
Encode(const Envelope& envelope, const Outgoing& body)
{
    Writer writer{"{"};
    writer("jcc", PROTOCOL_VERSION)("id", envelope.id);
    if (envelope.replyTo > 0)
    {
        writer("reply_to", envelope.replyTo);
    }
    if (!envelope.notes.empty())
    {
        writer("notes", envelope.notes);
    }
    std::visit([&writer](const auto& message) { writer.Members(message); }, body);
    writer.text += '}';
    CheckSize(writer.text);
    return std::move(writer.text);
}

bool
IsUtf8(const std::string& text)
{
    const Json value(text);
    return value.dump(-1, ' ', false, Json::error_handler_t::ignore) ==
           value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

} // namespace ns3::jcc
