// SPDX-License-Identifier: MIT

#include "jcc-header.h"

#include <cstring>

namespace ns3::jcc
{

NS_OBJECT_ENSURE_REGISTERED(PacketHeader);
NS_OBJECT_ENSURE_REGISTERED(OwnTag);

TypeId
PacketHeader::GetTypeId()
{
    static TypeId tid = TypeId("ns3::jcc::PacketHeader")
                            .SetParent<Header>()
                            .SetGroupName("Jcc")
                            .AddConstructor<PacketHeader>();
    return tid;
}

TypeId
PacketHeader::GetInstanceTypeId() const
{
    return GetTypeId();
}

uint32_t
PacketHeader::GetSerializedSize() const
{
    return kind == DATA ? DATA_BYTES : REQUEST_BYTES;
}

void
PacketHeader::Serialize(Buffer::Iterator start) const
{
    start.WriteHtonU32(kind * MAX_ITEMS + item);
    start.WriteHtonU32(request);
    start.WriteHtonU32(sequence);
    if (kind == DATA)
    {
        uint64_t word = 0;
        std::memcpy(&word, &bits, sizeof(word));
        start.WriteHtonU64(word);
    }
}

uint32_t
PacketHeader::Deserialize(Buffer::Iterator start)
{
    const uint32_t first = start.ReadNtohU32();
    kind = static_cast<Kind>(first / MAX_ITEMS);
    item = first % MAX_ITEMS;
    request = start.ReadNtohU32();
    sequence = start.ReadNtohU32();
    if (kind == DATA)
    {
        const uint64_t word = start.ReadNtohU64();
        std::memcpy(&bits, &word, sizeof(bits));
    }
    return GetSerializedSize();
}

void
PacketHeader::Print(std::ostream& os) const
{
    os << "kind=" << +kind << " item=" << item << " request=" << request << " sequence=" << sequence
       << " bits=" << bits;
}

TypeId
OwnTag::GetTypeId()
{
    static TypeId tid =
        TypeId("ns3::jcc::OwnTag").SetParent<Tag>().SetGroupName("Jcc").AddConstructor<OwnTag>();
    return tid;
}

TypeId
OwnTag::GetInstanceTypeId() const
{
    return GetTypeId();
}

uint32_t
OwnTag::GetSerializedSize() const
{
    return sizeof(sequence) + sizeof(bareBytes);
}

void
OwnTag::Serialize(TagBuffer buffer) const
{
    buffer.WriteU32(sequence);
    buffer.WriteU16(bareBytes);
}

void
OwnTag::Deserialize(TagBuffer buffer)
{
    sequence = buffer.ReadU32();
    bareBytes = buffer.ReadU16();
}

void
OwnTag::Print(std::ostream& os) const
{
    os << "sequence=" << sequence << " bareBytes=" << bareBytes;
}

} // namespace ns3::jcc
