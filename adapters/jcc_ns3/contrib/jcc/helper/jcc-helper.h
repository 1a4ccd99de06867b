// SPDX-License-Identifier: MIT

#ifndef JCC_HELPER_H
#define JCC_HELPER_H

#include "ns3/jcc-bridge.h"
#include "ns3/object-factory.h"

#include <string>

namespace ns3
{

/**
 * @ingroup jcc
 * Puts a simulation under JCC's control. Call Install() before Simulator::Run().
 */
class JccHelper
{
  public:
    JccHelper();

    /**
     * @param name An attribute of JccBridge.
     * @param value Its value.
     */
    void SetAttribute(const std::string& name, const AttributeValue& value);

    /** @return The simulation's bridge. There is only one, so a second call returns the first's. */
    Ptr<JccBridge> Install() const;

    /** @return The bridge, or null before Install() and after Simulator::Destroy(). */
    static Ptr<JccBridge> GetBridge();

  private:
    ObjectFactory m_factory; //!< Makes the bridge.
};

} // namespace ns3

#endif // JCC_HELPER_H
