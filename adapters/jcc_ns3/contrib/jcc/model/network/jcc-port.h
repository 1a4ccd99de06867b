// SPDX-License-Identifier: MIT

#ifndef JCC_PORT_H
#define JCC_PORT_H

#include "jcc-attributes.h"
#include "jcc-loss.h"

#include "ns3/channel.h"
#include "ns3/data-rate.h"
#include "ns3/ipv4-interface.h"
#include "ns3/ipv6-interface.h"
#include "ns3/net-device.h"
#include "ns3/nstime.h"

#include <vector>

namespace ns3
{
class QueueBase;
class QueueDisc;
} // namespace ns3

namespace ns3::jcc
{

/** The kinds of device that we know. */
enum class DeviceKind
{
    POINT_TO_POINT,
    CSMA,
    WIFI,
    LR_WPAN,
    OTHER
};

/** What our packets travel in. */
enum class Encapsulation
{
    IPV4, //!< UDP over IPv4.
    IPV6, //!< UDP over IPv6, between link-local addresses.
    BARE  //!< The device's frames alone, where two neighbours have no IP version in common.
};

/** A radio's place in its network. */
enum class Role
{
    PEER,
    STATION,
    ACCESS_POINT
};

/** How a wired device sends at this moment. */
struct Pace
{
    DataRate rate; //!< Of its bits.
    Time delay;    //!< Until the last one arrives.
    Time gap;      //!< Until the next frame can start without backing off.
};

/** Frames that devices were seen to send. */
struct FrameCount
{
    uint64_t ownFrames{0};        //!< Ours.
    uint64_t foreignFrames{0};    //!< Of the simulation's own traffic.
    uint64_t foreignBytes{0};     //!< In those, since the last report.
    uint64_t foreignBytesEver{0}; //!< In all of those.
};

class Port;

/** A channel. */
struct Medium
{
    Ptr<Channel> channel;     //!< The ns-3 object.
    std::vector<Port*> ports; //!< The devices on it.
    FrameCount sent;          //!< By all of them.
};

/**
 * @ingroup jcc
 * A node's device on a channel, with the bridge, 6LoWPAN device and IP interfaces above it.
 */
class Port
{
  public:
    /**
     * @param device Any device.
     * @return The channel that it sends on, or null if it has none of its own.
     */
    static Ptr<Channel> ChannelOf(const Ptr<NetDevice>& device);

    /**
     * @param number Its position among all ports.
     * @param ownDevice The device.
     * @param ownMedium Its channel.
     */
    Port(uint32_t number, const Ptr<NetDevice>& ownDevice, Medium& ownMedium);
    ~Port();

    /**
     * Read again what the program may change between surveys.
     * @param above The bridge or 6LoWPAN device that this one serves, else the device itself.
     */
    void Refresh(const Ptr<NetDevice>& above);

    /** Disconnect from the device's trace source. */
    void StopCounting();

    /** @param sink Gets each frame that the port counts, from now on. */
    void WatchFrames(const Callback<void, Ptr<const Packet>>& sink) const;

    /** @return Whether attributes give its timing, so that it needs no probes. */
    bool IsWired() const;
    /** @return Whether it is a Wi-Fi or LR-WPAN device. */
    bool IsRadio() const;
    /** @return Whether it competes with others for the channel. */
    bool IsShared() const;
    /** @return Whether the device takes frames: a station or sensor must have associated. */
    bool IsAttached() const;
    /** @return Its kind as the protocol names it. */
    std::string KindName() const;
    /** @return Where to send a bare frame for it. */
    Address GetFrameAddress() const;
    /** @return Its first IPv4 address, or the zero address. */
    Ipv4Address GetIpv4Address() const;
    /** @return Its timing now, if it is wired. */
    Pace GetPace() const;
    /** @return Whether a token bucket may hold it below its rate. */
    bool IsShaped() const;
    /** @return Whether it is wired, with an error model that is neither readable nor yet probed. */
    bool HasUnknownLoss() const;
    /** @return The bytes that wait in its queue and its queue disc, if it is wired. */
    uint64_t QueuedBytes() const;
    /** @return How many frames its own queue holds, or 0 if that is not known. */
    uint32_t QueueLimit() const;
    /** @return The queue disc above it, if any. */
    Ptr<QueueDisc> GetQueueDisc() const;

    /**
     * @param encapsulation What our packets travel in.
     * @return Whether the port can send in it.
     */
    bool Speaks(Encapsulation encapsulation) const;

    /**
     * @param encapsulation What our packets travel in.
     * @return Whether nothing that can be read says that they would be lost.
     */
    bool IsUp(Encapsulation encapsulation) const;

    /**
     * @param encapsulation What our packets travel in.
     * @return The bytes of the headers below ours.
     */
    uint32_t HeaderBytes(Encapsulation encapsulation) const;

    /**
     * @param encapsulation What our packets travel in.
     * @return The most bytes of an item that fit in one frame.
     */
    uint32_t PayloadBytes(Encapsulation encapsulation) const;

    const uint32_t id;       //!< Its position among all ports.
    const uint32_t node;     //!< The node's id.
    const DeviceKind kind;   //!< Of the device.
    Ptr<NetDevice> device;   //!< On the channel.
    Ptr<NetDevice> upper;    //!< The device that IP sees.
    Medium& medium;          //!< The channel.
    Ptr<Ipv4Interface> ipv4; //!< On `upper`, if any.
    Ptr<Ipv6Interface> ipv6; //!< On `upper`, if any.
    bool bridged{false};     //!< Whether `upper` is a bridge.
    Role role{Role::PEER};   //!< Of a Wi-Fi device.
    bool learnsRate{false};  //!< Whether a Wi-Fi device needs traffic to settle on a rate.
    bool floods{false};      //!< Whether 6LoWPAN has every node repeat every frame.
    uint32_t minFrame{0};    //!< Shorter frames are padded to this many bytes.
    Time pause;              //!< Before each message, for a radio to finish the last exchange.
    FrameCount sent;         //!< By this device.
    std::optional<Loss> probedLoss; //!< Of a wired device whose error model cannot be read.

  private:
    /** @return Whether it is an LR-WPAN device at 00:00. */
    bool HasShortAddressZero() const;

    /** Find the attributes and queue of a point-to-point or CSMA device. */
    void InspectWire();
    /** Find the role and timing of a Wi-Fi device. */
    void InspectWifi();

    /**
     * Count the frames of a trace source.
     * @param object Has the source.
     * @param source Its name.
     */
    void StartCounting(const Ptr<Object>& object, const char* source);

    /** @param frame One that the device sends. */
    void Count(Ptr<const Packet> frame);

    LiveAttribute<DataRateValue> m_rate; //!< Of a wire.
    LiveAttribute<TimeValue> m_delay;    //!< Of a wire.
    LiveAttribute<TimeValue> m_gap;      //!< Of a point-to-point device.
    Ptr<QueueBase> m_queue;              //!< Of a wired device.
    Ptr<QueueDisc> m_queueDisc;          //!< Above it, if any.
    uint32_t m_framing{0};               //!< Bytes that the device adds.
    uint32_t m_framingInMtu{0};          //!< Those of them that count against the MTU.
    uint32_t m_ipv6Bytes{0};             //!< Of the IPv6 and UDP headers, after any compression.
    Ptr<Object> m_counted;               //!< Has the trace source of frames.
    const char* m_source{nullptr};       //!< Its name.
};

} // namespace ns3::jcc

#endif // JCC_PORT_H
