// SPDX-License-Identifier: MIT

#ifndef JCC_LOSS_H
#define JCC_LOSS_H

#include "ns3/net-device.h"

#include <array>
#include <optional>

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * How one direction of a link loses packets.
 */
struct Loss
{
    /**
     * @param frameBytes The size of a frame.
     * @return The chance that it is lost.
     */
    double Of(uint32_t frameBytes) const;

    /**
     * @param frameBytes The size of a frame.
     * @param tries How often in a row it was lost.
     * @return Whether that can happen on a link that is up.
     */
    bool Explains(uint32_t frameBytes, uint32_t tries) const;

    double packet{0};     //!< The chance that a packet is lost, whatever its size.
    double byte{0};       //!< The chance that each byte is damaged.
    double burst{1};      //!< The most packets that one error takes.
    uint32_t scripted{0}; //!< Packets that are dropped by their number, at no rate.
};

/**
 * The model is only read, so its script and its random stream stay where they are.
 * @param receiver Any device.
 * @return What its error model loses, or nothing if only probes can tell.
 */
std::optional<Loss> ReadLoss(const Ptr<NetDevice>& receiver);

/**
 * @ingroup jcc
 * Estimates a Loss from the fate of small and large probes.
 */
class LossFit
{
  public:
    /**
     * A probe has been sent.
     * @param frameBytes Its size.
     * @param large Whether it is more than half full.
     * @param again Whether its last try was lost.
     */
    void Add(uint32_t frameBytes, bool large, bool again);

    /** @return The loss. It depends on the size only if large probes clearly fared worse. */
    Loss GetLoss() const;

  private:
    /** The probes of one size. */
    struct Tally
    {
        double sent{0};  //!< Tries.
        double lost{0};  //!< Those that did not arrive.
        double bytes{0}; //!< In all tries.
    };

    std::array<Tally, 2> m_tallies; //!< Small, then large.
};

} // namespace ns3::jcc

#endif // JCC_LOSS_H
