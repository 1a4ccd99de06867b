// SPDX-License-Identifier: MIT

#include "jcc-wire-fit.h"

#include "jcc-header.h"

#include <algorithm>
#include <cmath>

namespace ns3::jcc
{

namespace
{

constexpr std::size_t FULL = 2;
constexpr std::size_t TRAIN = 3;
constexpr uint32_t TRAIN_PACKETS = 4;
constexpr double RATE_WITHOUT_A_SLOPE = 1e12;

struct Estimate
{
    double mean;
    double variance; // of the mean
};

/// A few probes that met a burst of other traffic are left out. Many are part of the link.
Estimate
EstimateOf(std::vector<double> times)
{
    constexpr double OUTLIER = 2;
    constexpr double FEW = 0.15;
    std::sort(times.begin(), times.end());
    const auto outliers =
        std::upper_bound(times.begin(), times.end(), OUTLIER * times[(times.size() - 1) / 2]);
    if (times.end() - outliers <= std::max(1.0, FEW * times.size()))
    {
        times.erase(outliers, times.end());
    }
    const double count = times.size();
    Estimate estimate{0, 0};
    for (double time : times)
    {
        estimate.mean += time / count;
    }
    for (double time : times)
    {
        estimate.variance += std::pow(time - estimate.mean, 2) / count / std::max(count - 1, 1.0);
    }
    return estimate;
}

} // namespace

WireFit::WireFit(uint32_t payloadBytes, uint32_t overheadBytes)
    : m_payload(payloadBytes),
      m_overhead(overheadBytes)
{
}

uint32_t
WireFit::BytesOf(std::size_t shape) const
{
    return shape == TRAIN ? TRAIN_PACKETS * m_payload : 1 + (m_payload - 1) * shape / FULL;
}

void
WireFit::Add(std::size_t shape, double seconds)
{
    m_times[shape].push_back(seconds);
}

double
WireFit::GetError() const
{
    const auto relative = [](const Estimate& estimate) {
        return estimate.mean > 0 ? std::sqrt(estimate.variance) / estimate.mean : 0;
    };
    Estimate singles{0, 0};
    for (std::size_t shape = 0; shape <= FULL; ++shape)
    {
        const Estimate one = EstimateOf(m_times[shape]);
        singles = {singles.mean + one.mean, singles.variance + one.variance};
    }
    return std::max(relative(singles), relative(EstimateOf(m_times[TRAIN])));
}

Wire
WireFit::GetWire() const
{
    const double smallest = EstimateOf(m_times[0]).mean;
    const double full = EstimateOf(m_times[FULL]).mean;
    const double middle = (smallest + EstimateOf(m_times[1]).mean + full) / 3;
    // Least squares over three sizes that are evenly spaced.
    const double perByte =
        std::max((full - smallest) / std::max(m_payload - 1, 1U), 8 / RATE_WITHOUT_A_SLOPE);
    const double fixed =
        std::max(middle - perByte * (BytesOf(0) + BytesOf(1) + BytesOf(FULL)) / 3, 0.0);
    const double spacing =
        (EstimateOf(m_times[TRAIN]).mean - fixed - perByte * m_payload) / (TRAIN_PACKETS - 1);

    Wire wire;
    wire.rate = 8 / perByte;
    wire.payload = m_payload;
    wire.overhead = std::min<double>(m_overhead, fixed / perByte);
    wire.delay = std::max(fixed - perByte * wire.overhead, 0.0);
    wire.gap = std::max(spacing - perByte * (m_payload + wire.overhead), 0.0);
    wire.request =
        std::max(fixed - perByte * (PacketHeader::DATA_BYTES - PacketHeader::REQUEST_BYTES), 0.0);
    return wire;
}

} // namespace ns3::jcc
