// SPDX-License-Identifier: MIT

#include "jcc-changes.h"

#include "ns3/error-model.h"
#include "ns3/jcc-clock.h"
#include "ns3/pointer.h"

namespace ns3::jcc
{

namespace
{

constexpr double FASTEST_RATE = 1e18;
constexpr const char* ERROR_MODEL = "ReceiveErrorModel";

/// RateErrorModel would take a random stream, and so change those that the program makes later.
class CutCable : public ErrorModel
{
    bool DoCorrupt(Ptr<Packet>) override
    {
        return IsEnabled();
    }

    void DoReset() override
    {
    }
};

void
Restore(const Ptr<Object>& object, const std::string& name, const AttributeValue& original)
{
    // ns-3 refuses to set a pointer to null, so a device that had no error model keeps an idle one.
    if (!object->SetAttributeFailSafe(name, original))
    {
        DynamicCast<ErrorModel>(Part(object, ERROR_MODEL))->Disable();
    }
}

} // namespace

std::function<void()>
Changes::Prepare(const Change& change, const Network& network, Deployment& deployment)
{
    if (change.node)
    {
        return [&agent = deployment.AgentAt(network.NodeNamed(*change.node)),
                ignore = change.ignorePlan] {
            if (ignore)
            {
                agent.IgnorePlan(*ignore);
            }
        };
    }
    const auto& [a, b] = change.link.value();
    const auto arc = network.Between(network.NodeNamed(a), network.NodeNamed(b));
    const char* objection = !arc ? "there is no such link"
                            : change.rate && arc->From().kind != DeviceKind::POINT_TO_POINT
                                ? "only a point-to-point link can change its rate"
                            : change.delay && !arc->From().IsWired()
                                ? "only a point-to-point or CSMA link can change its delay"
                            : change.delay > LongestDelay() / 16
                                ? "the delay is too long for the simulator's clock"
                                : nullptr;
    if (objection)
    {
        throw ProtocolError("invalid", "event on link " + a + " - " + b + ": " + objection);
    }
    return [this, change, link = arc->link] { Make(change, *link); };
}

void
Changes::Make(const Change& change, Link& link)
{
    const Medium& medium = link.ends[0]->medium;
    if (change.delay)
    {
        Set(medium.channel, "Delay", TimeValue(Seconds(*change.delay)));
    }
    link.cut = change.down.value_or(link.cut);
    for (const Port* port : link.ends)
    {
        if (change.rate)
        {
            const auto rate =
                static_cast<uint64_t>(std::round(std::clamp(*change.rate, 1.0, FASTEST_RATE)));
            Set(port->device, "DataRate", DataRateValue(DataRate(rate)));
        }
        // A cable of its own is cut for all traffic. On a channel with others, only ours is lost.
        if (!change.down || !port->IsWired() || medium.ports.size() > 2)
        {
            continue;
        }
        if (*change.down)
        {
            Set(port->device, ERROR_MODEL, PointerValue(CreateObject<CutCable>()));
        }
        else if (const auto original = m_originals.extract({port->device, ERROR_MODEL}))
        {
            Restore(port->device, ERROR_MODEL, *original.mapped());
        }
    }
}

void
Changes::Set(const Ptr<Object>& object, const std::string& name, const AttributeValue& value)
{
    if (Ptr<AttributeValue>& original = m_originals[{object, name}]; !original)
    {
        original = value.Copy();
        object->GetAttribute(name, *original);
    }
    object->SetAttribute(name, value);
}

void
Changes::Undo()
{
    for (const auto& [place, original] : std::exchange(m_originals, {}))
    {
        Restore(place.first, place.second, *original);
    }
}

} // namespace ns3::jcc
