// SPDX-License-Identifier: MIT

#include "jcc-mac-tap.h"

#include "jcc-header.h"

namespace ns3::jcc
{

MacTap::MacTap(const Port& port,
               std::function<void(uint32_t)> onFinished,
               std::function<void(const Ptr<Packet>&)> onFrame)
    : m_mac(Part(port.device, "Mac")),
      m_onFinished(std::move(onFinished)),
      m_onFrame(std::move(onFrame))
{
    m_mac->TraceConnectWithoutContext("MacTxDequeue", MakeCallback(&MacTap::Dequeued, this));
    m_mac->TraceConnectWithoutContext("MacRx", MakeCallback(&MacTap::Received, this));
}

MacTap::~MacTap()
{
    m_mac->TraceDisconnectWithoutContext("MacTxDequeue", MakeCallback(&MacTap::Dequeued, this));
    m_mac->TraceDisconnectWithoutContext("MacRx", MakeCallback(&MacTap::Received, this));
}

void
MacTap::Dequeued(Ptr<const Packet> frame)
{
    if (OwnTag tag; frame->PeekPacketTag(tag))
    {
        m_onFinished(tag.sequence);
    }
}

void
MacTap::Received(Ptr<const Packet> frame)
{
    constexpr uint32_t TRAILER_BYTES = 2;
    if (OwnTag tag; frame->PeekPacketTag(tag) && tag.bareBytes > 0)
    {
        m_onFrame(
            frame->CreateFragment(frame->GetSize() - TRAILER_BYTES - tag.bareBytes, tag.bareBytes));
    }
}

} // namespace ns3::jcc
