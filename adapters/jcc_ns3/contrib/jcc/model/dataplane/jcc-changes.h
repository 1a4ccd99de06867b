// SPDX-License-Identifier: MIT

#ifndef JCC_CHANGES_H
#define JCC_CHANGES_H

#include "jcc-deployment.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Makes the controller's changes to the simulation's own objects, and can take them back.
 */
class Changes
{
  public:
    /**
     * @param change A change.
     * @param network Has its link or node.
     * @param deployment Has the node's agent.
     * @return What makes the change when it is called.
     * @throws ProtocolError if it does not fit the network.
     */
    std::function<void()> Prepare(const Change& change,
                                  const Network& network,
                                  Deployment& deployment);

    /** Give every changed link the attributes that the program gave it. */
    void Undo();

  private:
    /**
     * @param change A checked change.
     * @param link Its link.
     */
    void Make(const Change& change, Link& link);

    /**
     * @param object An object of the simulation.
     * @param name One of its attributes, whose first value is kept.
     * @param value The new value.
     */
    void Set(const Ptr<Object>& object, const std::string& name, const AttributeValue& value);

    /** First values, by object and attribute. */
    std::map<std::pair<Ptr<Object>, std::string>, Ptr<AttributeValue>> m_originals;
};

} // namespace ns3::jcc

#endif // JCC_CHANGES_H
