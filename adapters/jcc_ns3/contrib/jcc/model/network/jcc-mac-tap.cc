// SPDX-License-Identifier: MIT

#include "jcc-mac-tap.h"

#include "jcc-header.h"

namespace ns3::jcc
{

MacTap::MacTap(const Port& port,
               std::function<void(uint32_t)> onFinished,
               std::function<void(const Ptr<Packet>&)> onFrame)
    : m_onFinished(std::move(onFinished)),
      m_onFrame(std::move(onFrame))
{
    const Ptr<Object> mac = Part(port.device, "Mac");
    if (port.kind == DeviceKind::LR_WPAN)
    {
        Connect(mac, "MacTxDequeue", MakeCallback(&MacTap::Dequeued, this));
        Connect(mac, "MacRx", MakeCallback(&MacTap::Received, this));
    }
    else if (const Ptr<Object> manager = FirstOf(port.device, "RemoteStationManagers"))
    {
        Connect(mac, "MacTx", MakeCallback(&MacTap::Enqueued, this));
        Connect(manager, "MacTxFinalDataFailed", MakeCallback(&MacTap::Failed, this));
    }
}

MacTap::~MacTap()
{
    for (const auto& [object, source, callback] : m_connections)
    {
        object->TraceDisconnectWithoutContext(source, callback);
    }
}

void
MacTap::Connect(const Ptr<Object>& object, const char* source, const CallbackBase& callback)
{
    object->TraceConnectWithoutContext(source, callback);
    m_connections.emplace_back(object, source, callback);
}

void
MacTap::Enqueued(Ptr<const Packet> frame)
{
    OwnTag tag;
    m_lastEnqueued = frame->PeekPacketTag(tag) ? tag.sequence : 0;
}

void
MacTap::Failed(Mac48Address)
{
    m_onFinished(std::exchange(m_lastEnqueued, 0));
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
