// SPDX-License-Identifier: MIT

#ifndef JCC_WIRE_FIT_H
#define JCC_WIRE_FIT_H

#include "jcc-messages.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Fits a wire to the times of probes: single packets of three sizes give the fixed and per-bit
 * terms, and trains of full packets give the per-packet term.
 */
class WireFit
{
  public:
    static constexpr std::size_t SHAPES = 4; //!< The three sizes, and the train.

    /**
     * @param payloadBytes The content of a full packet.
     * @param overheadBytes The headers that are known.
     */
    WireFit(uint32_t payloadBytes, uint32_t overheadBytes);

    /**
     * @param shape Below SHAPES.
     * @return The content of a probe of that shape, in bytes.
     */
    uint32_t BytesOf(std::size_t shape) const;

    /**
     * @param shape Below SHAPES.
     * @param seconds The time from sending a probe of that shape to having all of it.
     */
    void Add(std::size_t shape, double seconds);

    /** @return The worse of the relative standard errors of the singles and of the trains. */
    double GetError() const;

    /** @return The wire. Every shape must have a time. */
    Wire GetWire() const;

  private:
    uint32_t m_payload;                              //!< The content of a full packet.
    uint32_t m_overhead;                             //!< The headers that are known.
    std::array<std::vector<double>, SHAPES> m_times; //!< By shape.
};

} // namespace ns3::jcc

#endif // JCC_WIRE_FIT_H
