// SPDX-License-Identifier: MIT

#include "jcc-wire-fit.h"

#include "ns3/jcc-header.h"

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
// Of the rise from the smallest packet to a full one: its error, and its shortfall from the least.
constexpr double POOR_SHARE = 0.2;

} // namespace

WireFit::WireFit(uint32_t payloadBytes, uint32_t overheadBytes, const HardwareRate& hardware)
    : m_payload(payloadBytes),
      m_overhead(overheadBytes),
      m_hardware(hardware)
{
}

uint32_t
WireFit::BytesOf(std::size_t shape) const
{
    return shape == TRAIN ? TRAIN_PACKETS * m_payload : 1 + (m_payload - 1) * shape / FULL;
}

void
WireFit::Add(std::size_t shape, double seconds, bool disturbed)
{
    m_times[shape].push_back(seconds);
    if (!disturbed)
    {
        m_undisturbed[shape].push_back(seconds);
    }
}

WireFit::Estimate
WireFit::EstimateOf(std::size_t shape) const
{
    constexpr double OUTLIER = 1.5;
    const bool mostlyCalm = 2 * m_undisturbed[shape].size() > m_times[shape].size();
    std::vector<double> times = mostlyCalm ? m_undisturbed[shape] : m_times[shape];
    std::sort(times.begin(), times.end());
    // One slow probe may be bad luck. More are the link's own doing, as when it tries other rates.
    if (times.size() > 2 && times.back() > OUTLIER * times[times.size() - 2])
    {
        times.pop_back();
    }
    const double count = times.size();
    Estimate estimate{0, 0, times.front()};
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

double
WireFit::GetSlope() const
{
    const double least = 8 / std::min(m_hardware.most, RATE_WITHOUT_A_SLOPE);
    if (m_hardware.constant && IsPoor())
    {
        return least;
    }
    const Estimate smallest = EstimateOf(0);
    const Estimate full = EstimateOf(FULL);
    // Least squares over three sizes that are evenly spaced.
    double rise = full.mean - smallest.mean;
    if (rise <= 2 * std::sqrt(full.variance + smallest.variance))
    {
        // The means drown in noise, of which the fastest probes have least.
        rise =
            full.fastest >= smallest.fastest ? full.fastest - smallest.fastest : full.fastest / 2;
    }
    return std::max(rise / std::max(m_payload - 1, 1U), least);
}

bool
WireFit::IsPoor() const
{
    const Estimate smallest = EstimateOf(0);
    const Estimate full = EstimateOf(FULL);
    const double rise = full.mean - smallest.mean;
    return m_times[FULL].size() < 2 ||
           std::sqrt(full.variance + smallest.variance) > POOR_SHARE * std::abs(rise) ||
           rise < (1 - POOR_SHARE) * 8 * (m_payload - 1) / m_hardware.most;
}

double
WireFit::GetError() const
{
    const auto relative = [](const Estimate& estimate) {
        return estimate.mean > 0 ? std::sqrt(estimate.variance) / estimate.mean : 0;
    };
    Estimate singles;
    for (std::size_t shape = 0; shape <= FULL; ++shape)
    {
        const Estimate one = EstimateOf(shape);
        singles.mean += one.mean;
        singles.variance += one.variance;
    }
    return std::max(relative(singles), relative(EstimateOf(TRAIN)));
}

Wire
WireFit::GetWire() const
{
    const double middle = (EstimateOf(0).mean + EstimateOf(1).mean + EstimateOf(FULL).mean) / 3;
    const double perByte = GetSlope();
    const double fixed =
        std::max(middle - perByte * (BytesOf(0) + BytesOf(1) + BytesOf(FULL)) / 3, 0.0);
    const double spacing =
        (EstimateOf(TRAIN).mean - fixed - perByte * m_payload) / (TRAIN_PACKETS - 1);

    Wire wire;
    wire.rate = std::min(8 / perByte, m_hardware.most);
    wire.payload = m_payload;
    wire.overhead = std::min<double>(m_overhead, fixed / perByte);
    wire.delay = std::max(fixed - perByte * wire.overhead, 0.0);
    wire.gap = std::max(spacing - perByte * (m_payload + wire.overhead), 0.0);
    wire.request =
        std::max(fixed - perByte * (PacketHeader::DATA_BYTES - PacketHeader::REQUEST_BYTES), 0.0);
    return wire;
}

} // namespace ns3::jcc
