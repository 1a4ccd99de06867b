// SPDX-License-Identifier: MIT

#ifndef JCC_AI_CHANNEL_H
#define JCC_AI_CHANNEL_H

#include "jcc-ai-segment.h"
#include "jcc-channel.h"

namespace ns3
{

/**
 * @ingroup jcc
 * The simulator's end of an ns3-ai segment that the controller made. It is compiled only with
 * ns3-ai.
 */
class JccAiChannel : public JccChannel
{
  public:
    /**
     * @param name The segment's name.
     * @throws JccChannelError if it cannot be opened.
     */
    explicit JccAiChannel(const std::string& name);

    void Send(std::string message) override;
    std::string Receive(double timeoutSeconds) override;
    bool PeerGone() override;

  private:
    JccAiSegment m_segment; //!< Shared with the controller.
};

} // namespace ns3

#endif // JCC_AI_CHANNEL_H
