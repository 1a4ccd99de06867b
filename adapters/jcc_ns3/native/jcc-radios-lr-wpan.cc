// SPDX-License-Identifier: MIT

// IEEE 802.15.4 at 250 kbit/s, with unslotted CSMA/CA, under 6LoWPAN.

#include "jcc-radio-reach.h"

#include "ns3/boolean.h"
#include "ns3/double.h"
#include "ns3/icmpv6-l4-protocol.h"
#include "ns3/ipv6-address-helper.h"
#include "ns3/ipv6.h"
#include "ns3/lr-wpan-helper.h"
#include "ns3/single-model-spectrum-channel.h"
#include "ns3/sixlowpan-helper.h"

namespace ns3::jcc
{

namespace
{

// The channel does not simulate a reception that is weaker than this.
constexpr double INAUDIBLE_DB = 200;

/// The helper's function was renamed after ns-3.37.
template <typename Helper>
auto
JoinPan(Helper& helper, const NetDeviceContainer& devices, int)
    -> decltype(helper.CreateAssociatedPan(devices, 1))
{
    helper.CreateAssociatedPan(devices, 1);
}

template <typename Helper>
void
JoinPan(Helper& helper, const NetDeviceContainer& devices, long)
{
    helper.AssociateToPan(devices, 1);
}

void
Install(const RadioChannel& radios)
{
    auto channel = CreateObject<SingleModelSpectrumChannel>();
    channel->SetAttribute("MaxLossDb", DoubleValue(INAUDIBLE_DB));
    channel->AddPropagationLossModel(PlaceRadios(radios));
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    // A helper disposes of its channel when it goes, so it stays.
    auto& helper = *new LrWpanHelper;
    helper.SetChannel(channel);
    const NetDeviceContainer devices = helper.Install(radios.nodes);
    JoinPan(helper, devices, 0);

    // Addresses are unique and there is no router to ask for, so the air stays free of both
    // questions.
    for (auto node = radios.nodes.Begin(); node != radios.nodes.End(); ++node)
    {
        (*node)->GetObject<Icmpv6L4Protocol>()->SetAttribute("DAD", BooleanValue(false));
        (*node)->GetObject<Ipv6>()->SetAttribute("IpForward", BooleanValue(true));
    }
    uint8_t prefix[16] = {0xfd, 0, uint8_t(radios.number >> 8), uint8_t(radios.number)};
    Ipv6AddressHelper(Ipv6Address(prefix), Ipv6Prefix(64))
        .Assign(SixLowPanHelper().Install(devices));
}

const bool g_registered = RadioKinds().emplace("lr-wpan", RadioKind{true, Install}).second;

} // namespace

} // namespace ns3::jcc
