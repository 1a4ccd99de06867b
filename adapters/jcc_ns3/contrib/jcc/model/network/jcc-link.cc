// SPDX-License-Identifier: MIT

#include "jcc-link.h"

#include "jcc-clock.h"
#include "jcc-header.h"

namespace ns3::jcc
{

bool
Link::IsUp() const
{
    const Port& a = *ends[0];
    const Port& b = *ends[1];
    const bool noFreeProtocol = a.kind == DeviceKind::POINT_TO_POINT &&
                                encapsulation == Encapsulation::BARE && (a.ipv4 || b.ipv4) &&
                                (a.ipv6 || b.ipv6);
    return !cut && !silent && !noFreeProtocol && a.IsUp(encapsulation) && b.IsUp(encapsulation);
}

bool
Link::IsTimed() const
{
    return ends[0]->IsWired() || fitted;
}

uint32_t
Link::PayloadBytes() const
{
    return std::min(ends[0]->PayloadBytes(encapsulation), ends[1]->PayloadBytes(encapsulation));
}

Wire
Link::GetWire(int direction) const
{
    const Port& sender = *ends[direction];
    if (!sender.IsWired())
    {
        return fitted.value()[direction];
    }
    const Pace pace = sender.GetPace();
    const uint32_t below = sender.HeaderBytes(encapsulation);
    Wire wire;
    wire.rate = static_cast<double>(pace.rate.GetBitRate());
    wire.delay = ToSeconds(pace.delay);
    wire.payload = PayloadBytes();
    wire.overhead = below + PacketHeader::DATA_BYTES;
    wire.minFrame = sender.minFrame;
    wire.gap = ToSeconds(pace.gap);
    wire.request =
        wire.delay + 8.0 * std::max(below + PacketHeader::REQUEST_BYTES, wire.minFrame) / wire.rate;
    return wire;
}

Loss
Link::GetLoss(int direction) const
{
    const Port& receiver = *ends[1 - direction];
    const std::optional<Loss> read = receiver.IsRadio() ? std::nullopt : ReadLoss(receiver.device);
    if (receiver.IsWired())
    {
        return read.value_or(receiver.probedLoss.value_or(Loss{}));
    }
    return read && read->Of(1) > 0 ? *read : probedLoss[direction];
}

Encapsulation
CommonEncapsulation(const Port& a, const Port& b)
{
    for (Encapsulation encapsulation : {Encapsulation::IPV4, Encapsulation::IPV6})
    {
        if (a.Speaks(encapsulation) && b.Speaks(encapsulation))
        {
            return encapsulation;
        }
    }
    return Encapsulation::BARE;
}

} // namespace ns3::jcc
