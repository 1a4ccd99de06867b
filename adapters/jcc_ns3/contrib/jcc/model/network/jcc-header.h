// SPDX-License-Identifier: MIT

#ifndef JCC_HEADER_H
#define JCC_HEADER_H

#include "ns3/header.h"
#include "ns3/tag.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Starts every packet of ours. Its first byte is one that 6LoWPAN ignores.
 */
class PacketHeader : public Header
{
  public:
    /** What the packet is. */
    enum Kind : uint8_t
    {
        REQUEST, //!< Asks for an item.
        DATA,    //!< Carries a part of one, or stands in for that in a probe.
        CALL     //!< Finds neighbours or routes, and is not sent again if lost.
    };

    static constexpr uint32_t REQUEST_BYTES = 12;   //!< The size without `bits`.
    static constexpr uint32_t DATA_BYTES = 20;      //!< The size with it.
    static constexpr uint32_t MAX_ITEMS = 1U << 24; //!< The item shares a word with the kind.

    /** @return The header's TypeId. */
    static TypeId GetTypeId();
    TypeId GetInstanceTypeId() const override;
    uint32_t GetSerializedSize() const override;
    void Serialize(Buffer::Iterator start) const override;
    uint32_t Deserialize(Buffer::Iterator start) override;
    void Print(std::ostream& os) const override;

    Kind kind{REQUEST};   //!< What the packet is.
    uint32_t item{0};     //!< The item's position in the workload.
    uint32_t request{0};  //!< The request's position in the period; in a call, the caller.
    uint32_t sequence{0}; //!< Tells a packet that was sent again from a new one.
    double bits{0};       //!< In data, the size of the whole item.
};

/**
 * @ingroup jcc
 * Tells our frames from the simulation's own at a device, where headers may be compressed.
 */
class OwnTag : public Tag
{
  public:
    /** @return The tag's TypeId. */
    static TypeId GetTypeId();
    TypeId GetInstanceTypeId() const override;
    uint32_t GetSerializedSize() const override;
    void Serialize(TagBuffer buffer) const override;
    void Deserialize(TagBuffer buffer) override;
    void Print(std::ostream& os) const override;

    uint32_t sequence{0};  //!< As in our header.
    uint16_t bareBytes{0}; //!< The size of our packet if it has no IP and UDP headers, else 0.
};

} // namespace ns3::jcc

#endif // JCC_HEADER_H
