// SPDX-License-Identifier: MIT

#include "jcc-hardware.h"

#include "ns3/node.h"

#include <algorithm>
#include <cstdlib>

namespace ns3::jcc
{

namespace
{

// The fastest of ns-3's IEEE 802.15.4 PHYs, and the only one that it models in full.
constexpr double LR_WPAN_RATE = 250e3;

/// The generations of Wi-Fi that have numbered modes, oldest first.
enum Generation
{
    LEGACY,
    HT,
    VHT,
    HE,
    EHT
};

constexpr const char* MODE_PREFIXES[] = {"", "HtMcs", "VhtMcs", "HeMcs", "EhtMcs"};
constexpr int HIGHEST_MCS[] = {0, 7, 9, 11, 13};
// Data bits on one subcarrier in one symbol, by MCS: the modulation's bits times the code rate.
constexpr double BITS_BY_MCS[] = {0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20.0 / 3, 7.5, 25.0 / 3, 9, 10};

/// What a Wi-Fi device can do.
struct WifiAbilities
{
    int generation{LEGACY};
    int megahertz{20};
    int streams{1};
    double htGuard{0.8e-6};
    double heGuard{0.8e-6};
};

/// Zero if the object lacks the attribute.
int
WholeAttribute(const Ptr<Object>& object, const char* name)
{
    return std::atoi(AttributeText(object, name).c_str());
}

WifiAbilities
AbilitiesOf(const Ptr<NetDevice>& device, const char* streams)
{
    WifiAbilities can;
    if (const Ptr<Object> ht = Part(device, "HtConfiguration"))
    {
        can.generation = Part(device, "VhtConfiguration") ? VHT : HT;
        can.htGuard = AttributeText(ht, "ShortGuardIntervalSupported") == "true" ? 0.4e-6 : 0.8e-6;
    }
    if (const Ptr<Object> he = Part(device, "HeConfiguration"))
    {
        can.generation = Part(device, "EhtConfiguration") ? EHT : HE;
        can.heGuard = Attribute<TimeValue>(he, "GuardInterval").Get().GetNanoSeconds() * 1e-9;
    }
    const auto phys = Attribute<ObjectVectorValue>(device, "Phys");
    can.megahertz = 0;
    for (auto phy = phys.Begin(); phy != phys.End(); ++phy)
    {
        can.megahertz = std::max(can.megahertz, WholeAttribute(phy->second, "ChannelWidth"));
        can.streams = std::max(can.streams, WholeAttribute(phy->second, streams));
    }
    return can;
}

double
RateOfMcs(int generation, int mcs, int streams, const WifiAbilities& can)
{
    const int megahertz = std::min(can.megahertz, generation == HT ? 40 : 320);
    const bool dense = generation >= HE;
    const double subcarriers = megahertz < 40   ? (dense ? 234 : 52)
                               : megahertz < 80 ? (dense ? 468 : 108)
                                                : (dense ? 980 : 234) * (megahertz / 80);
    const double symbol = dense ? 12.8e-6 + can.heGuard : 3.2e-6 + can.htGuard;
    return streams * subcarriers * BITS_BY_MCS[std::clamp(mcs, 0, HIGHEST_MCS[EHT])] / symbol;
}

/// From a name such as HeMcs7, DsssRate5_5Mbps or OfdmRate2_25MbpsBW5MHz. Zero for any other.
double
RateOfMode(const std::string& mode, const WifiAbilities& can)
{
    for (int generation : {HT, VHT, HE, EHT})
    {
        if (const std::string prefix = MODE_PREFIXES[generation]; mode.rfind(prefix, 0) == 0)
        {
            const int mcs = std::atoi(mode.c_str() + prefix.size());
            return generation == HT ? RateOfMcs(HT, mcs % 8, 1 + mcs / 8, can)
                                    : RateOfMcs(generation, mcs, can.streams, can);
        }
    }
    const std::size_t word = mode.find("Rate");
    if (word == std::string::npos)
    {
        return 0;
    }
    char* rest = nullptr;
    double rate = 1e6 * std::strtol(mode.c_str() + word + 4, &rest, 10);
    for (double unit = 1e5; *rest && *rest != 'M'; ++rest)
    {
        rate += *rest == '_' ? 0 : (*rest - '0') * std::exchange(unit, unit / 10);
    }
    // An OFDM mode follows the channel's width, whatever width its name gives.
    const std::size_t named = mode.find("BW");
    const int width = named == std::string::npos ? 20 : std::atoi(mode.c_str() + named + 2);
    return mode.rfind("Ofdm", 0) == 0 ? rate * std::min(can.megahertz, 20) / width : rate;
}

HardwareRate
WifiRate(const Ptr<NetDevice>& from, const Ptr<NetDevice>& to)
{
    constexpr int DSSS_MEGAHERTZ = 22;
    WifiAbilities can = AbilitiesOf(from, "MaxSupportedTxSpatialStreams");
    const WifiAbilities peer = AbilitiesOf(to, "MaxSupportedRxSpatialStreams");
    const bool dsss = can.megahertz == DSSS_MEGAHERTZ || peer.megahertz == DSSS_MEGAHERTZ;
    can.generation = std::min(can.generation, peer.generation);
    can.megahertz = std::min(can.megahertz, peer.megahertz);
    can.streams = std::min(can.streams, peer.streams);
    const Ptr<Object> manager = FirstOf(from, "RemoteStationManagers");
    if (manager && IsA(manager, "ns3::ConstantRateWifiManager"))
    {
        if (const double rate = RateOfMode(AttributeText(manager, "DataMode"), can); rate > 0)
        {
            return {rate, true};
        }
    }
    double most = dsss ? 11e6 : 54e6 * std::min(can.megahertz, 20) / 20;
    // A long guard interval can make a generation slower than the one before.
    for (int generation = HT; generation <= can.generation; ++generation)
    {
        most = std::max(most, RateOfMcs(generation, HIGHEST_MCS[generation], can.streams, can));
    }
    return {most};
}

/// The Wi-Fi devices that send for a port: its own, or those of a mesh point.
std::vector<Ptr<NetDevice>>
WifiDevicesOf(const Port& port)
{
    if (port.kind == DeviceKind::WIFI)
    {
        return {port.device};
    }
    std::vector<Ptr<NetDevice>> radios;
    const Ptr<Node> node = port.device->GetNode();
    for (uint32_t i = 0; IsA(port.device, "ns3::MeshPointDevice") && i < node->GetNDevices(); ++i)
    {
        const Ptr<NetDevice> device = node->GetDevice(i);
        if (IsA(device, "ns3::WifiNetDevice") &&
            IsA(Part(device, "Mac"), "ns3::MeshWifiInterfaceMac"))
        {
            radios.push_back(device);
        }
    }
    return radios;
}

/// The greatest attribute that is a rate. Zero, as in ns-3, stands for no limit.
double
RateAttribute(const Ptr<Object>& object)
{
    double most = 0;
    for (const char* name : {"DataRate", "Rate"})
    {
        if (DataRateValue rate; object && object->GetAttributeFailSafe(name, rate))
        {
            most = std::max(most, static_cast<double>(rate.Get().GetBitRate()));
        }
    }
    return most;
}

} // namespace

HardwareRate
HardwareRateOf(const Port& from, const Port& to)
{
    if (from.kind == DeviceKind::LR_WPAN)
    {
        return {LR_WPAN_RATE, true};
    }
    HardwareRate found{0};
    for (const Ptr<NetDevice>& sender : WifiDevicesOf(from))
    {
        for (const Ptr<NetDevice>& receiver : WifiDevicesOf(to))
        {
            const HardwareRate rate = WifiRate(sender, receiver);
            found = rate.most > found.most ? rate : found;
        }
    }
    if (found.most > 0)
    {
        return found;
    }
    PointerValue phy;
    from.device->GetAttributeFailSafe("Phy", phy);
    const double most = std::max({RateAttribute(from.device),
                                  RateAttribute(phy.GetObject()),
                                  RateAttribute(from.medium.channel)});
    return most > 0 ? HardwareRate{most} : HardwareRate{};
}

} // namespace ns3::jcc
