// SPDX-License-Identifier: MIT

#ifndef JCC_REHEARSAL_H
#define JCC_REHEARSAL_H

#include "ns3/jcc-frame-recorder.h"
#include "ns3/jcc-network.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Finds what the program's own traffic will be, in a forked copy that runs on with none of ours. A
 * simulation that cannot be copied gives the rates that its ports have counted.
 */
class Rehearser
{
  public:
    /** Is called a few times a second with the simulated time that the copy has reached. */
    using Pulse = std::function<void(Time)>;

    /** @param network Has the ports. */
    explicit Rehearser(Network& network);

    /**
     * The caller must run no thread that uses the simulator.
     * @param wanted The controller's message.
     * @param pulse May throw.
     * @return The answer. Nothing in the copy, which must go back to the simulator, and ends there.
     */
    std::optional<Rehearsal> LookAhead(const Rehearse& wanted, const Pulse& pulse);

    /** @return How much longer the ports must count before LookBack() can tell anything. */
    Time TimeToWatch() const;

    /** @return The mean rates since the last call, or since the ports were found. */
    Rehearsal LookBack();

  private:
    /** What the copy tells. They are one program, so it travels as bytes. */
    struct Record
    {
        int64_t steps;  //!< Simulated time since the start.
        uint32_t port;  //!< Or a mark that is no port.
        uint32_t bytes; //!< Of the frame.
        FlowMark mark;  //!< Of the frame.
    };

    /**
     * @param wanted What the copy is to record.
     * @param pipe Where.
     */
    void Perform(const Rehearse& wanted, int pipe);

    /**
     * @param pipe From the copy.
     * @param pulse As given.
     * @return What it told. Its `ahead` is false if the copy ended before it was done.
     */
    Rehearsal Follow(int pipe, const Pulse& pulse);

    /**
     * @param port Any port.
     * @return Its traffic, with no figures, if a listed link is on its channel.
     */
    std::optional<OtherTraffic> Describe(const Port& port) const;

    Network& m_network;                    //!< As given.
    std::deque<FrameRecorder> m_recorders; //!< In the copy.
    uint64_t m_recorded{0};                //!< How many frames they have told of.
    std::vector<FrameCount> m_counted;     //!< By port, at the last LookBack().
    Time m_countedAt;                      //!< When that was.
};

} // namespace ns3::jcc

#endif // JCC_REHEARSAL_H
