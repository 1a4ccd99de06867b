// SPDX-License-Identifier: MIT

#ifndef JCC_WIRE_FIT_H
#define JCC_WIRE_FIT_H

#include "jcc-hardware.h"

#include "ns3/jcc-messages.h"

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
     * @param hardware The limit on the rate.
     */
    WireFit(uint32_t payloadBytes, uint32_t overheadBytes, const HardwareRate& hardware = {});

    /**
     * @param shape Below SHAPES.
     * @return The content of a probe of that shape, in bytes.
     */
    uint32_t BytesOf(std::size_t shape) const;

    /**
     * @param shape Below SHAPES.
     * @param seconds The time from sending a probe of that shape to having all of it.
     * @param disturbed Whether other traffic was sent on the channel meanwhile.
     */
    void Add(std::size_t shape, double seconds, bool disturbed);

    /** @return The worse of the relative standard errors of the singles and of the trains. */
    double GetError() const;

    /** @return Whether the probes are too few or too noisy to give the rate. */
    bool IsPoor() const;

    /** @return The wire. Every shape must have a time. */
    Wire GetWire() const;

  private:
    /** The mean time of a shape. */
    struct Estimate
    {
        double mean{0};     //!< Seconds.
        double variance{0}; //!< Of the mean.
        double fastest{0};  //!< Seconds.
    };

    /**
     * @param shape Below SHAPES.
     * @return Its mean time. A few probes that met other traffic are left out; many are part of the
     * link.
     */
    Estimate EstimateOf(std::size_t shape) const;

    /** @return The seconds that one more byte takes, as far as the hardware allows. */
    double GetSlope() const;

    uint32_t m_payload;                                    //!< The content of a full packet.
    uint32_t m_overhead;                                   //!< The headers that are known.
    HardwareRate m_hardware;                               //!< The limit on the rate.
    std::array<std::vector<double>, SHAPES> m_times;       //!< By shape.
    std::array<std::vector<double>, SHAPES> m_undisturbed; //!< Those that met no other traffic.
};

} // namespace ns3::jcc

#endif // JCC_WIRE_FIT_H
