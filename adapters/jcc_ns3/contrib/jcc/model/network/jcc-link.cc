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
                                carriage == Carriage::BARE && (a.ipv4 || b.ipv4) &&
                                (a.ipv6 || b.ipv6);
    return !cut && !silent && !noFreeProtocol && a.IsUp(carriage) && b.IsUp(carriage);
}

bool
Link::IsTimed() const
{
    return ends[0]->IsWired() || fitted;
}

uint32_t
Link::PayloadBytes() const
{
    return std::min(ends[0]->PayloadBytes(carriage), ends[1]->PayloadBytes(carriage));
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
    const uint32_t below = sender.HeaderBytes(carriage);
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

Carriage
CommonCarriage(const Port& a, const Port& b)
{
    for (Carriage carriage : {Carriage::IPV4, Carriage::IPV6})
    {
        if (a.Speaks(carriage) && b.Speaks(carriage))
        {
            return carriage;
        }
    }
    return Carriage::BARE;
}

} // namespace ns3::jcc
