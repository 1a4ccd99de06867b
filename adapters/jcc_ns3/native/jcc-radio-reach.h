// SPDX-License-Identifier: MIT

#ifndef JCC_RADIO_REACH_H
#define JCC_RADIO_REACH_H

#include "jcc-radios.h"

#include "ns3/constant-position-mobility-model.h"
#include "ns3/propagation-delay-model.h"
#include "ns3/propagation-loss-model.h"

namespace ns3::jcc
{

/// Places the nodes, and gives a loss model under which neighbours hear each other well, and others
/// not at all.
inline Ptr<PropagationLossModel>
PlaceRadios(const RadioChannel& radios)
{
    constexpr double NEAR_DB = 60;
    constexpr double FAR_DB = 1000;
    std::vector<Ptr<MobilityModel>> places;
    for (uint32_t i = 0; i < radios.nodes.GetN(); ++i)
    {
        const Ptr<Node> node = radios.nodes.Get(i);
        if (!node->GetObject<MobilityModel>())
        {
            node->AggregateObject(CreateObject<ConstantPositionMobilityModel>());
        }
        places.push_back(node->GetObject<MobilityModel>());
        places.back()->SetPosition({radios.positions[i].first, radios.positions[i].second, 0});
    }
    auto loss = CreateObject<MatrixPropagationLossModel>();
    loss->SetDefaultLoss(FAR_DB);
    for (const auto& [a, b] : radios.neighbours)
    {
        loss->SetLoss(places.at(a), places.at(b), NEAR_DB);
    }
    return loss;
}

} // namespace ns3::jcc

#endif
