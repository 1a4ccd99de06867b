// SPDX-License-Identifier: MIT

#include "jcc-port.h"

#include "jcc-header.h"

#include "ns3/boolean.h"
#include "ns3/ipv4-l3-protocol.h"
#include "ns3/ipv6-l3-protocol.h"
#include "ns3/mac16-address.h"
#include "ns3/mac64-address.h"
#include "ns3/node.h"
#include "ns3/queue-disc.h"
#include "ns3/queue.h"
#include "ns3/traffic-control-layer.h"

namespace ns3::jcc
{

namespace
{

constexpr uint32_t UDP_IPV4_BYTES = 8 + 20;
constexpr uint32_t UDP_IPV6_BYTES = 8 + 40;
constexpr uint32_t PPP_BYTES = 2;
constexpr uint32_t ETHERNET_BYTES = 18;
constexpr uint32_t ETHERNET_MIN_FRAME = 64;
constexpr uint32_t ETHERNET_GAP_BYTES = 12;
constexpr uint32_t LLC_BYTES = 8;
constexpr uint32_t RADIO_MTU = 1500;
// ns-3 keeps an IP interface down on a device with a smaller MTU.
constexpr uint32_t LEAST_IPV4_MTU = 68;
constexpr uint32_t LEAST_IPV6_MTU = 1280;

DeviceKind
KindOf(const Ptr<NetDevice>& device)
{
    if (IsA(device, "ns3::PointToPointNetDevice"))
    {
        return DeviceKind::POINT_TO_POINT;
    }
    if (IsA(device, "ns3::CsmaNetDevice"))
    {
        return DeviceKind::CSMA;
    }
    if (IsA(device, "ns3::WifiNetDevice"))
    {
        return DeviceKind::WIFI;
    }
    const bool lrWpan =
        IsA(device, "ns3::lrwpan::LrWpanNetDevice") || IsA(device, "ns3::LrWpanNetDevice");
    return lrWpan ? DeviceKind::LR_WPAN : DeviceKind::OTHER;
}

/// What 6LoWPAN leaves of our IPv6 and UDP headers, with link-local addresses and our ports.
uint32_t
CompressedHeaderBytes(const Ptr<NetDevice>& sixLowPan, bool floods)
{
    constexpr uint32_t IPHC = 10;
    constexpr uint32_t CHECKSUM = 2;
    constexpr uint32_t HC1 = 16;
    constexpr uint32_t MESH = 7;
    const bool hc1 = AttributeText(sixLowPan, "Rfc6282") == "false" ||
                     AttributeText(sixLowPan, "CompressionType") == "HC1";
    const bool checksum = AttributeText(sixLowPan, "OmitUdpChecksum") == "false";
    return (hc1 ? HC1 : IPHC + (checksum ? CHECKSUM : 0)) + (floods ? MESH : 0);
}

template <typename Protocol>
auto
InterfaceOn(const Ptr<NetDevice>& device)
{
    const auto ip = device->GetNode()->GetObject<Protocol>();
    const int32_t index = ip ? ip->GetInterfaceForDevice(device) : -1;
    return index < 0 ? nullptr : ip->GetInterface(index);
}

bool
LosesEverything(const Ptr<NetDevice>& wired)
{
    const std::optional<Loss> loss = ReadLoss(wired);
    return loss && std::max(loss->packet, loss->byte) >= 1;
}

} // namespace

Ptr<Channel>
Port::ChannelOf(const Ptr<NetDevice>& device)
{
    if (KindOf(device) == DeviceKind::WIFI)
    {
        const Ptr<Object> phy = FirstOf(device, "Phys");
        // A mesh point stands for its radios.
        const bool mesh = phy && IsA(Part(device, "Mac"), "ns3::MeshWifiInterfaceMac");
        return phy && !mesh ? DynamicCast<Channel>(Part(phy, "Channel")) : nullptr;
    }
    if (IsA(device, "ns3::MeshPointDevice"))
    {
        const Ptr<Channel> radios = device->GetChannel();
        return radios->GetNDevices() > 0 ? radios->GetDevice(0)->GetChannel() : nullptr;
    }
    const bool stacked = device->IsBridge() || IsA(device, "ns3::SixLowPanNetDevice");
    return stacked ? nullptr : device->GetChannel();
}

Port::Port(uint32_t number, const Ptr<NetDevice>& ownDevice, Medium& ownMedium)
    : id(number),
      node(ownDevice->GetNode()->GetId()),
      kind(KindOf(ownDevice)),
      device(ownDevice),
      medium(ownMedium)
{
    if (IsWired())
    {
        InspectWire();
    }
    else if (kind == DeviceKind::WIFI)
    {
        InspectWifi();
    }
    else if (kind == DeviceKind::LR_WPAN)
    {
        // At 2.4 GHz: two turnarounds, an acknowledgement and a long interframe space.
        pause = MicroSeconds(2 * 192 + 352 + 640);
        StartCounting(Part(device, "Mac"), "MacTxEnqueue");
    }
}

Port::~Port() = default;

void
Port::InspectWire()
{
    m_delay.Bind(medium.channel, "Delay");
    m_queue = DynamicCast<QueueBase>(Part(device, "TxQueue"));
    StartCounting(device, "PhyTxBegin");
    if (kind == DeviceKind::POINT_TO_POINT)
    {
        m_rate.Bind(device, "DataRate");
        m_gap.Bind(device, "InterframeGap");
        m_framing = PPP_BYTES;
        return;
    }
    m_rate.Bind(medium.channel, "DataRate");
    m_framingInMtu = AttributeText(device, "EncapsulationMode") == "Llc" ? LLC_BYTES : 0;
    m_framing = ETHERNET_BYTES + m_framingInMtu;
    minFrame = ETHERNET_MIN_FRAME;
}

void
Port::InspectWifi()
{
    const Ptr<Object> mac = Part(device, "Mac");
    role = IsA(mac, "ns3::ApWifiMac")    ? Role::ACCESS_POINT
           : IsA(mac, "ns3::StaWifiMac") ? Role::STATION
                                         : Role::PEER;
    const Ptr<Object> manager = FirstOf(device, "RemoteStationManagers");
    learnsRate = manager && !IsA(manager, "ns3::ConstantRateWifiManager") &&
                 !IsA(manager, "ns3::IdealWifiManager");
    StartCounting(mac, "MacTx");

    // What a frame waits behind another: the slowest acknowledgement, AIFS and the mean backoff.
    const Ptr<Object> phy = FirstOf(device, "Phys");
    const Time sifs = Attribute<TimeValue>(phy, "Sifs").Get();
    const Time slot = Attribute<TimeValue>(phy, "Slot").Get();
    const bool mayUseDsss = sifs == MicroSeconds(10);
    const Time acknowledgement = mayUseDsss ? MicroSeconds(304) : sifs * 17 / 4;
    pause = sifs + acknowledgement + sifs + slot * 3 + slot * (mayUseDsss ? 16 : 8);
}

void
Port::Refresh(const Ptr<NetDevice>& above)
{
    upper = above;
    bridged = above != device && above->IsBridge();
    ipv4 = InterfaceOn<Ipv4L3Protocol>(above);
    ipv6 = InterfaceOn<Ipv6L3Protocol>(above);
    const bool sixLowPan = above != device && !bridged;
    floods = sixLowPan && AttributeText(above, "UseMeshUnder") == "true";
    if (floods)
    {
        // Two rounds of repeats, each with ns-3's usual jitter, a backoff and a full frame.
        pause = MilliSeconds(2 * (10 + 3 + 5));
    }
    m_ipv6Bytes = sixLowPan ? CompressedHeaderBytes(above, floods) : UDP_IPV6_BYTES;
    const auto control = device->GetNode()->GetObject<TrafficControlLayer>();
    m_queueDisc = control ? control->GetRootQueueDiscOnDevice(device) : nullptr;
}

void
Port::StartCounting(const Ptr<Object>& object, const char* source)
{
    m_counted = object;
    m_source = source;
    object->TraceConnectWithoutContext(source, MakeCallback(&Port::Count, this));
}

void
Port::StopCounting()
{
    if (m_counted)
    {
        m_counted->TraceDisconnectWithoutContext(m_source, MakeCallback(&Port::Count, this));
    }
    m_counted = nullptr;
}

void
Port::WatchFrames(const Callback<void, Ptr<const Packet>>& sink) const
{
    if (m_counted)
    {
        m_counted->TraceConnectWithoutContext(m_source, sink);
    }
}

void
Port::Count(Ptr<const Packet> frame)
{
    OwnTag tag;
    const bool ours = frame->PeekPacketTag(tag);
    for (FrameCount* count : {&sent, &medium.sent})
    {
        ++(ours ? count->ownFrames : count->foreignFrames);
        count->foreignBytes += ours ? 0 : frame->GetSize();
        count->foreignBytesEver += ours ? 0 : frame->GetSize();
    }
}

bool
Port::IsWired() const
{
    return kind == DeviceKind::POINT_TO_POINT || kind == DeviceKind::CSMA;
}

bool
Port::IsRadio() const
{
    return kind == DeviceKind::WIFI || kind == DeviceKind::LR_WPAN;
}

bool
Port::IsShared() const
{
    return kind == DeviceKind::OTHER ? medium.ports.size() > 2 : kind != DeviceKind::POINT_TO_POINT;
}

bool
Port::IsAttached() const
{
    if (kind == DeviceKind::LR_WPAN)
    {
        // It never reports its link as up. Its address ends in ff:ff until it has joined a PAN.
        uint8_t bytes[Address::MAX_SIZE];
        const uint32_t length = device->GetAddress().CopyTo(bytes);
        return HasShortAddressZero() || bytes[length - 2] != 0xff || bytes[length - 1] != 0xff;
    }
    return kind == DeviceKind::OTHER || device->IsLinkUp();
}

bool
Port::HasShortAddressZero() const
{
    // The device then gives its extended address, to which no other device can send.
    return kind == DeviceKind::LR_WPAN && Mac64Address::IsMatchingType(device->GetAddress());
}

Address
Port::GetFrameAddress() const
{
    if (HasShortAddressZero())
    {
        return Mac16Address("00:00");
    }
    return (bridged ? upper : device)->GetAddress();
}

std::string
Port::KindName() const
{
    static const char* const names[] = {"point-to-point", "csma", "wifi", "lr-wpan"};
    if (kind != DeviceKind::OTHER)
    {
        return names[static_cast<int>(kind)];
    }
    return IsA(device, "ns3::MeshPointDevice") ? "wifi" : device->GetInstanceTypeId().GetName();
}

Ipv4Address
Port::GetIpv4Address() const
{
    for (uint32_t i = 0; ipv4 && i < ipv4->GetNAddresses(); ++i)
    {
        if (const Ipv4Address address = ipv4->GetAddress(i).GetLocal(); address.Get() != 0)
        {
            return address;
        }
    }
    return Ipv4Address::GetZero();
}

Pace
Port::GetPace() const
{
    Pace pace{std::max(m_rate.Get(), DataRate(1)), m_delay.Get(), Time()};
    // A CSMA channel is busy until a frame has arrived, that instant included.
    pace.gap =
        kind == DeviceKind::CSMA
            ? Max(pace.delay, pace.rate.CalculateBytesTxTime(ETHERNET_GAP_BYTES)) + TimeStep(1)
            : m_gap.Get();
    return pace;
}

bool
Port::IsShaped() const
{
    return m_queueDisc && IsA(m_queueDisc, "ns3::TbfQueueDisc");
}

bool
Port::HasUnknownLoss() const
{
    return IsWired() && !probedLoss && !ReadLoss(device);
}

uint64_t
Port::QueuedBytes() const
{
    return uint64_t{m_queue ? m_queue->GetNBytes() : 0} +
           (m_queueDisc ? m_queueDisc->GetNBytes() : 0);
}

uint32_t
Port::QueueLimit() const
{
    if (!m_queue)
    {
        return 0;
    }
    const QueueSize limit = m_queue->GetMaxSize();
    return limit.GetValue() / (limit.GetUnit() == QueueSizeUnit::BYTES ? device->GetMtu() : 1);
}

Ptr<QueueDisc>
Port::GetQueueDisc() const
{
    return m_queueDisc;
}

bool
Port::Speaks(Encapsulation encapsulation) const
{
    switch (encapsulation)
    {
    case Encapsulation::IPV4:
        return GetIpv4Address().Get() != 0 && upper->GetMtu() >= LEAST_IPV4_MTU;
    case Encapsulation::IPV6:
        return ipv6 && ipv6->GetLinkLocalAddress().GetAddress().IsLinkLocal() &&
               !HasShortAddressZero() && upper->GetMtu() >= LEAST_IPV6_MTU;
    default:
        return true;
    }
}

bool
Port::IsUp(Encapsulation encapsulation) const
{
    if ((encapsulation == Encapsulation::IPV4 && ipv4 && ipv4->IsDown()) ||
        (encapsulation == Encapsulation::IPV6 && ipv6 && ipv6->IsDown()))
    {
        return false;
    }
    if (kind == DeviceKind::CSMA && !(Attribute<BooleanValue>(device, "SendEnable").Get() &&
                                      Attribute<BooleanValue>(device, "ReceiveEnable").Get()))
    {
        return false;
    }
    return IsAttached() && !(IsWired() && LosesEverything(device));
}

uint32_t
Port::HeaderBytes(Encapsulation encapsulation) const
{
    return m_framing + (encapsulation == Encapsulation::IPV4   ? UDP_IPV4_BYTES
                        : encapsulation == Encapsulation::IPV6 ? m_ipv6Bytes
                                                               : 0);
}

uint32_t
Port::PayloadBytes(Encapsulation encapsulation) const
{
    uint32_t mtu = std::min<uint32_t>(device->GetMtu(), IsWired() ? UINT16_MAX : RADIO_MTU);
    // A bridge passes on frames of any size; its own MTU binds only the IP above it.
    if (ipv4 || ipv6)
    {
        mtu = std::min<uint32_t>(mtu, upper->GetMtu());
    }
    const uint32_t used =
        HeaderBytes(encapsulation) - m_framing + m_framingInMtu + PacketHeader::DATA_BYTES;
    return mtu > used ? mtu - used : 1;
}

} // namespace ns3::jcc
