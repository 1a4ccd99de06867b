// SPDX-License-Identifier: MIT

#ifndef JCC_AGENT_H
#define JCC_AGENT_H

#include "jcc-cache.h"

#include "ns3/application.h"
#include "ns3/jcc-messages.h"
#include "ns3/traced-callback.h"

#include <functional>
#include <map>
#include <unordered_map>

namespace ns3
{

namespace jcc
{

class Transport;
struct Hop;
struct Message;
struct Server;

/** What a plan asks of one node for one item. */
struct ForwardingEntry
{
    Hop* towardSource{nullptr};    //!< Where requests go; null at the source.
    Hop* towardSink{nullptr};      //!< Where data goes; null at the sink.
    Transfers* inbound{nullptr};   //!< Counts the segment that the item comes by.
    Transfers* outbound{nullptr};  //!< Counts the one that it leaves by.
    double sourceBits{0};          //!< The size at which the source makes it.
    double ratio{1};               //!< Output size over input size.
    uint32_t packetBytes{0};       //!< The smallest payload of the path segment.
    bool storeAndForward{true};    //!< Whether the node waits for the whole item.
    bool caches{false};            //!< Whether it may then keep it, and so looks requests up.
    bool pinned{false};            //!< Whether the plan has a copy here.
    bool persistent{false};        //!< Whether a copy outlasts periods and plans.
    uint32_t content{0};           //!< The position of the first item that has the same.
    uint32_t position{0};          //!< The node's on the path, from the sink.
    uint32_t cachesBelow{0};       //!< The nodes before it that may keep the item.
    double roomBelow{0};           //!< The policy's room in those, in this node and in the next.
    std::optional<double> seconds; //!< The measured time to encode it, in place of the law's.
    double decodeSeconds{0};       //!< What the sink takes over each request.
};

} // namespace jcc

/**
 * @ingroup jcc
 * One node's part in a plan: it requests, relays, shrinks and caches items, and counts the bits
 * that it handles. It knows its own forwarding table only.
 */
class JccAgent : public Application
{
  public:
    using ForwardingTable = std::unordered_map<uint32_t, jcc::ForwardingEntry>; //!< By item.
    /** Gets a request, its bits, and where on its path it was served. */
    using Delivery = std::function<void(uint32_t, double, uint32_t)>;
    using Requests = std::vector<std::pair<uint32_t, uint32_t>>; //!< Items and requests.

    /**
     * Signature of the trace sources.
     * @param item The item's position in the workload; in an eviction, the first that has the
     * content.
     * @param bits Its size as it leaves; in a miss or a drop, as the source makes it.
     */
    typedef void (*ItemTracedCallback)(uint32_t item, double bits);

    /** @return The object's TypeId. */
    static TypeId GetTypeId();

    /**
     * @param capabilities The node's cache and costs.
     * @param transport Carries its packets.
     * @param deliver Is told when the node, as a sink, has finished with an item.
     */
    void Setup(const jcc::Capabilities& capabilities, jcc::Transport& transport, Delivery deliver);

    /**
     * Switch to a plan, as if Forget() had been called.
     * @param table The node's part in it.
     * @param cachePlan Its cache's.
     * @param plan Gives the cache policy, and names the cache.
     */
    void Assign(ForwardingTable table, const jcc::CachePlan& cachePlan, const jcc::Plan& plan);

    /** Drop all work that is under way, and the copies that are not persistent. */
    void Forget();

    /** Start to charge for the copies that are held now. */
    void StartPeriod();

    /** @param ignore Whether to neither compress nor cache from now on. */
    void IgnorePlan(bool ignore);

    /**
     * Answer a request, hold it, or pass it on.
     * @param item What is wanted.
     * @param request The request's number.
     */
    void Request(uint32_t item, uint32_t request);

    /** @param item One whose request, issued by this node, is lost. */
    void NotifyDrop(uint32_t item);

    /** @param part A packet that has arrived. */
    void Receive(const jcc::Message& part);

    /**
     * @param received Bits of content that have reached the node.
     * @param sent Bits that have left it.
     */
    void Count(double received, double sent);

    /**
     * @param item An item.
     * @param request A request for it that has been answered, or never will be.
     * @return The requests that were held behind that one, and no longer are.
     */
    Requests Release(uint32_t item, uint32_t request);

    /**
     * @param workload Gives the contents' names and the cost of caching.
     * @return What the node has done since the last call, if anything.
     */
    std::optional<jcc::NodeReport> TakeReport(const jcc::Workload& workload);

  private:
    /**
     * Shrink an item that is here in whole, which may take time.
     * @param item The item.
     * @param request The request that it answers.
     * @param bits Its size.
     * @param server Where the request was answered.
     */
    void Shrink(uint32_t item, uint32_t request, double bits, const jcc::Server& server);

    /** Cache a shrunk item, and answer all who wait for it. @copydetails Shrink */
    void Finish(uint32_t item, uint32_t request, double bits, const jcc::Server& server);

    /**
     * Answer without having fetched.
     * @param item The item.
     * @param request The request.
     * @param bits The size of the copy.
     */
    void Hit(uint32_t item, uint32_t request, double bits);

    /** Send an item toward the sink, or deliver it there. @copydetails Shrink */
    void Answer(uint32_t item, uint32_t request, double bits, const jcc::Server& server);

    /**
     * @param seconds How long the node works; with 0, the action happens in this call.
     * @param action What it does then, unless the work has been dropped.
     */
    template <typename Action>
    void After(double seconds, Action action);

    jcc::Capabilities m_capabilities;           //!< The node's cache and costs.
    jcc::Transport* m_transport{nullptr};       //!< Carries its packets.
    Delivery m_deliver;                         //!< Takes its answers as a sink.
    ForwardingTable m_table;                    //!< Its part in the plan.
    std::map<std::string, jcc::Cache> m_stores; //!< Its caches, by the names that plans give.
    jcc::Cache* m_cache{nullptr};               //!< The one in use.
    jcc::Admission m_admission{};               //!< What enters that, beside pinned copies.
    uint64_t m_seed{0};                         //!< For that rule.
    bool m_ignoresPlan{false};                  //!< Whether it neither compresses nor caches.
    uint64_t m_epoch{0};                        //!< Tells compression that was dropped.

    /** For each content on its way to the cache: the request that fetches it, then the held ones.
     */
    std::unordered_map<uint32_t, Requests> m_fetching;
    std::unordered_map<uint32_t, uint64_t> m_arrived; //!< Bytes of unfinished items, by request.

    double m_receivedBits{0};                         //!< Since the last report.
    double m_sentBits{0};                             //!< Since the last report.
    double m_compressedBits{0};                       //!< Each weighted by 1 / ratio - 1.
    double m_codecSeconds{0};                         //!< Spent on measured versions.
    uint64_t m_hits{0};                               //!< Since the last report.
    uint64_t m_misses{0};                             //!< Since the last report.
    uint64_t m_evictions{0};                          //!< Since the last report.
    double m_peakBits{0};                             //!< The most held at once in this period.
    TracedCallback<uint32_t, double> m_hitTrace;      //!< A request was answered from the cache.
    TracedCallback<uint32_t, double> m_missTrace;     //!< A request was not found in it.
    TracedCallback<uint32_t, double> m_evictionTrace; //!< An item made room for another.
    TracedCallback<uint32_t, double> m_dropTrace;     //!< A request was lost.
    TracedCallback<uint32_t, double> m_answerTrace;   //!< An item was sent on or delivered.
};

} // namespace ns3

#endif // JCC_AGENT_H
