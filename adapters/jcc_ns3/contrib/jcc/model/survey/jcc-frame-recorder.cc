// SPDX-License-Identifier: MIT

#include "jcc-frame-recorder.h"

#include "ns3/hash.h"
#include "ns3/jcc-header.h"
#include "ns3/queue-disc.h"
#include "ns3/simulator.h"

namespace ns3::jcc
{

namespace
{

FlowMark
MarkOf(const Packet& frame, DeviceKind kind)
{
    constexpr uint8_t TCP = 6;
    constexpr uint8_t UDP = 17;
    constexpr uint8_t SNAP = 0xaa;
    uint8_t bytes[72] = {};
    frame.CopyData(bytes, sizeof(bytes));
    const uint8_t* ip = bytes + (kind == DeviceKind::POINT_TO_POINT ? 2
                                 : kind == DeviceKind::CSMA         ? 14
                                                                    : 0);
    ip += *ip == SNAP ? 8 : 0;
    const bool v4 = *ip >> 4 == 4;
    if (kind == DeviceKind::LR_WPAN || !(v4 || *ip >> 4 == 6))
    {
        return {};
    }
    const uint8_t protocol = ip[v4 ? 9 : 6];
    const bool laterFragment = v4 && ((ip[6] & 0x1f) != 0 || ip[7] != 0);
    const int portBytes = (protocol == TCP || protocol == UDP) && !laterFragment ? 4 : 0;
    const auto addresses = reinterpret_cast<const char*>(ip + (v4 ? 12 : 8));
    const uint32_t hash = Hash32(addresses, (v4 ? 8 : 32) + portBytes) + protocol;
    return {std::max(hash, 1U), ip[v4 ? 8 : 7], protocol == TCP};
}

} // namespace

FrameRecorder::FrameRecorder(const Port& port, Listener listener)
    : m_port(port),
      m_listener(std::move(listener)),
      m_start(Simulator::Now())
{
    port.WatchFrames(MakeCallback(&FrameRecorder::Sent, this));
    if (!port.IsWired())
    {
        return;
    }
    if (const Ptr<Object> queue = Part(port.device, "TxQueue"))
    {
        queue->TraceConnectWithoutContext("Enqueue", MakeCallback(&FrameRecorder::Entered, this));
    }
    // Where each flow has a queue of its own, ours wait only for what is already in the device.
    if (const Ptr<QueueDisc> disc = port.GetQueueDisc();
        disc && disc->GetInstanceTypeId().GetName().rfind("ns3::Fq", 0) != 0)
    {
        disc->TraceConnectWithoutContext("Enqueue",
                                         MakeCallback(&FrameRecorder::EnteredDisc, this));
    }
}

void
FrameRecorder::EnteredDisc(Ptr<const QueueDiscItem> item)
{
    Entered(item->GetPacket());
}

void
FrameRecorder::Entered(Ptr<const Packet> frame)
{
    m_waiting.emplace(frame, Simulator::Now());
}

void
FrameRecorder::Sent(Ptr<const Packet> frame)
{
    const auto waited = m_waiting.extract(frame);
    const Time offered = waited ? waited.mapped() : m_port.IsWired() ? m_start : Simulator::Now();
    if (OwnTag tag; !frame->PeekPacketTag(tag))
    {
        m_listener(offered, frame->GetSize(), MarkOf(*frame, m_port.kind));
    }
}

} // namespace ns3::jcc
