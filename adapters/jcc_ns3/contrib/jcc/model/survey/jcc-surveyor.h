// SPDX-License-Identifier: MIT

#ifndef JCC_SURVEYOR_H
#define JCC_SURVEYOR_H

#include "jcc-discovery.h"
#include "jcc-prober.h"
#include "jcc-routes.h"

namespace ns3::jcc
{

/**
 * @ingroup jcc
 * Answers a survey. It scans the network, waits for routes, finds the radios' neighbours, probes
 * them roughly, and probes again those links that the items may use. A wired network with fixed
 * routes takes no simulated time.
 */
class Surveyor
{
  public:
    /** The limits of a survey. JccBridge has an attribute for each. */
    struct Settings
    {
        Time associationTimeout; //!< For radios to find a neighbour.
        Time routeTimeout;       //!< For a routing protocol to find the routes.
        bool useRoutes{true};    //!< Whether the simulation's routes are reported.
    };

    /**
     * @param network Is kept up to date.
     * @param transport Carries the probes.
     * @param settings The limits.
     */
    Surveyor(Network& network, Transport& transport, const Settings& settings);

    /**
     * @param pairs The sinks and sources whose routes are wanted.
     * @param done Gets the answer, in an event of its own.
     * @throws ProtocolError if a pair names no node.
     */
    void Start(const std::vector<NamePair>& pairs, std::function<void(Topology)> done);

    /** @return The network at this instant, with the probes and routes of the last survey. */
    Topology Describe();

    /** @return How many links have been probed, and how many are to be. */
    std::pair<uint64_t, uint64_t> GetProgress() const;

  private:
    /** A route that is wanted. */
    struct Wanted
    {
        uint32_t sink;   //!< A node.
        uint32_t source; //!< Another.
        Routes::Way way; //!< What has been found.
    };

    /** @param polls How often the routes have been looked for in this survey. */
    void AwaitRoutes(uint32_t polls);
    /** Find and probe the radios' links, if any radio is new or has moved. */
    void Explore();
    /** @param heard The links to give their first times, or as many as can be afforded. */
    void ProbeHeard(const std::vector<Link*>& heard);
    /** Probe precisely the links that the wanted routes may use, and those that went silent. */
    void Refine();
    /** Give the answer. */
    void Finish();

    /** @return Whether a link that was left out for its loss is the only way, and is taken back. */
    bool TakeBackLossyLink();

    /** Name the links that the probes fit poorly, and those that are left out for their loss. */
    void NoteDoubtfulLinks();

    /**
     * @param wanted A pair that the simulation does not route.
     * @return The probed links on any of its paths with the fewest links.
     */
    std::vector<Link*> LikelyLinks(const Wanted& wanted) const;

    /**
     * @param polls How often the routes have been looked for in this survey.
     * @return Whether to go on with the routes that there are.
     */
    bool HasWaitedEnough(uint32_t polls) const;

    /** @return Whether any radio is not where it was when links were last sought. */
    bool RadiosHaveMoved() const;

    /** @return Where each port with probed links is. */
    std::vector<std::optional<std::array<double, 2>>> RadioPositions() const;

    Network& m_network;                            //!< Is kept up to date.
    Transport& m_transport;                        //!< Carries the probes.
    Settings m_settings;                           //!< The limits.
    Discovery m_discovery;                         //!< Finds neighbours.
    Prober m_prober;                               //!< Times links.
    std::function<void(Topology)> m_done;          //!< Takes the answer.
    std::optional<Routes> m_routes;                //!< As of this survey.
    std::vector<Wanted> m_wanted;                  //!< In this survey.
    std::set<const Link*> m_needed;                //!< The probed links that those routes may use.
    std::vector<std::vector<std::string>> m_found; //!< The routes of the last survey.
    std::optional<Time> m_lastEnd; //!< Of the last survey, whose probes hold for that instant.
    Time m_lastRouteChange;        //!< When a wanted route last appeared or changed.
    bool m_routesSettled{false};   //!< Whether an earlier survey has waited for them to settle.
    Time m_routeDeadline;          //!< Until when routes are awaited.
    std::vector<std::optional<std::array<double, 2>>> m_explored; //!< The last RadioPositions().
};

} // namespace ns3::jcc

#endif // JCC_SURVEYOR_H
