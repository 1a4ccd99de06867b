// SPDX-License-Identifier: MIT

#include "jcc-loss.h"

#include "jcc-attributes.h"

#include "ns3/double.h"
#include "ns3/error-model.h"

#include <algorithm>
#include <cmath>
#include <typeinfo>

namespace ns3::jcc
{

namespace
{

constexpr double NEGLIGIBLE_CHANCE = 1e-9;
constexpr double LONGEST_BURST = 1e5;

/// The least and the greatest value of a variable that is uniform or constant.
std::optional<std::pair<double, double>>
RangeOf(const Ptr<Object>& variable)
{
    const auto read = [&](const char* name) {
        return Attribute<DoubleValue>(variable, name).Get();
    };
    if (IsA(variable, "ns3::UniformRandomVariable"))
    {
        return std::pair(read("Min"), read("Max"));
    }
    if (IsA(variable, "ns3::ConstantRandomVariable"))
    {
        return std::pair(read("Constant"), read("Constant"));
    }
    return std::nullopt;
}

double
ChanceBelow(double limit, const std::pair<double, double>& range)
{
    const auto [least, most] = range;
    return most > least ? std::clamp((limit - least) / (most - least), 0.0, 1.0) : least < limit;
}

std::optional<Loss>
ReadRate(const Ptr<RateErrorModel>& model)
{
    const auto range = RangeOf(Part(model, "RanVar"));
    const double rate = std::clamp(model->GetRate(), 0.0, 1.0);
    if (range && model->GetUnit() == RateErrorModel::ERROR_UNIT_PACKET)
    {
        return Loss{ChanceBelow(model->GetRate(), *range)};
    }
    if (range != std::pair(0.0, 1.0))
    {
        return std::nullopt;
    }
    const bool perBit = model->GetUnit() == RateErrorModel::ERROR_UNIT_BIT;
    return Loss{0, perBit ? -std::expm1(8 * std::log1p(-rate)) : rate};
}

std::optional<Loss>
ReadBursts(const Ptr<BurstErrorModel>& model)
{
    const auto start = RangeOf(Part(model, "BurstStart"));
    const auto sizes = RangeOf(Part(model, "BurstSize"));
    if (!start || !sizes || sizes->second > LONGEST_BURST)
    {
        return std::nullopt;
    }
    const double rate = ChanceBelow(model->GetBurstRate(), *start);
    const std::pair whole(std::floor(sizes->first), std::floor(sizes->second) + 1);
    Loss loss{0, 0, std::max(sizes->second, 1.0)};
    // A new burst replaces the last, so a packet is lost if the latest one is still going on.
    for (uint32_t age = 0; age < sizes->second; ++age)
    {
        loss.packet += rate * std::pow(1 - rate, age) * (1 - ChanceBelow(age + 1, whole));
    }
    loss.packet = std::min(loss.packet, 1.0);
    return loss;
}

/// A class that is derived from it may decide otherwise, and need not have a TypeId of its own.
template <typename Model>
Ptr<Model>
Exactly(const Ptr<ErrorModel>& model)
{
    const ErrorModel& object = *model;
    return typeid(object) == typeid(Model) ? DynamicCast<Model>(model) : nullptr;
}

} // namespace

double
Loss::Of(uint32_t frameBytes) const
{
    return 1 - (1 - packet) * std::pow(1 - byte, frameBytes);
}

bool
Loss::Explains(uint32_t frameBytes, uint32_t tries) const
{
    return tries <= scripted || std::pow(Of(frameBytes), tries / burst) > NEGLIGIBLE_CHANCE;
}

std::optional<Loss>
ReadLoss(const Ptr<NetDevice>& receiver)
{
    PointerValue attribute;
    receiver->GetAttributeFailSafe("ReceiveErrorModel", attribute);
    const auto model = attribute.Get<ErrorModel>();
    if (!model || !model->IsEnabled())
    {
        return Loss{};
    }
    if (const auto rate = Exactly<RateErrorModel>(model))
    {
        return ReadRate(rate);
    }
    if (const auto bursts = Exactly<BurstErrorModel>(model))
    {
        return ReadBursts(bursts);
    }
    if (const auto list = Exactly<ListErrorModel>(model))
    {
        return Loss{0, 0, 1, static_cast<uint32_t>(list->GetList().size())};
    }
    if (const auto list = Exactly<ReceiveListErrorModel>(model))
    {
        return Loss{0, 0, 1, static_cast<uint32_t>(list->GetList().size())};
    }
    return Exactly<BinaryErrorModel>(model) ? std::optional(Loss{0.5}) : std::nullopt;
}

void
LossFit::Add(uint32_t frameBytes, bool large, bool again)
{
    Tally& tally = m_tallies[large];
    ++tally.sent;
    tally.lost += again;
    tally.bytes += frameBytes;
}

Loss
LossFit::GetLoss() const
{
    const auto& [small, large] = m_tallies;
    const double lost = small.lost + large.lost;
    // One lost probe may be bad luck.
    if (lost < 2)
    {
        return {};
    }
    const double pooled = lost / (small.sent + large.sent);
    if (small.sent == 0 || large.sent == 0 ||
        large.lost / large.sent - small.lost / small.sent <=
            2 * std::sqrt(pooled * (1 - pooled) * (1 / small.sent + 1 / large.sent)))
    {
        return {pooled};
    }
    // The logarithm of the chance to arrive is a line in the size.
    const auto logArrival = [](const Tally& tally) { return std::log1p(-tally.lost / tally.sent); };
    const double largeBytes = large.bytes / large.sent;
    const double slope =
        (logArrival(large) - logArrival(small)) / (largeBytes - small.bytes / small.sent);
    const double intercept = std::min(logArrival(large) - slope * largeBytes, 0.0);
    return {std::abs(std::expm1(intercept)),
            -std::expm1((logArrival(large) - intercept) / largeBytes)};
}

} // namespace ns3::jcc
