// SPDX-License-Identifier: MIT

// IEEE 802.11a, ad hoc, at 24 Mbit/s: the highest rate that every such radio has.

#include "jcc-radio-reach.h"

#include "ns3/ipv4.h"
#include "ns3/string.h"
#include "ns3/wifi-mac-helper.h"
#include "ns3/yans-wifi-channel.h"
#include "ns3/yans-wifi-helper.h"

namespace ns3::jcc
{

namespace
{

constexpr uint32_t FIRST_ADDRESS = 11U << 24; // above those of the wires
constexpr uint32_t ADDRESSES_PER_CHANNEL = 1U << 16;

void
Install(const RadioChannel& radios)
{
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(PlaceRadios(radios));
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                 "DataMode",
                                 StringValue("OfdmRate24Mbps"));
    const NetDeviceContainer devices = wifi.Install(phy, mac, radios.nodes);

    const uint32_t network = FIRST_ADDRESS + radios.number * ADDRESSES_PER_CHANNEL;
    for (uint32_t i = 0; i < devices.GetN(); ++i)
    {
        auto ip = radios.nodes.Get(i)->GetObject<Ipv4>();
        const uint32_t interface = ip->AddInterface(devices.Get(i));
        const Ipv4Mask mask(~(ADDRESSES_PER_CHANNEL - 1));
        ip->AddAddress(interface, Ipv4InterfaceAddress(Ipv4Address(network + i + 1), mask));
        ip->SetUp(interface);
    }
}

const bool g_registered = RadioKinds().emplace("wifi", RadioKind{false, Install}).second;

} // namespace

} // namespace ns3::jcc
