// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/burst_sampler.h"

namespace gr::ddwave {
namespace {

// Symbols sampled at one frequency and timing. The clock slips by no more than
// `most_slip` symbols in them, which errs by -59 dB.
constexpr std::size_t run = 256, shortest_run = 16;
constexpr double most_slip = 0.002;

constexpr float loudest = 1e3; // times the preamble's amplitude: more tells nothing new

// Zeros for this many symbols are a dropout, and not a weak signal with few bits.
constexpr std::size_t shortest_gap = 16;

float median(std::vector<float>& values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

burst_sampler::burst_sampler(sample_history& history, const frame_layout& layout, int sps)
    : d_history(history),
      d_layout(layout),
      d_sps(sps),
      d_filter(history, sps, pulse_reach)
{
}

std::int64_t burst_sampler::needs(instant start, std::size_t count) const
{
    return start.floor() + std::int64_t(count - 1) * d_sps + d_filter.margin();
}

void burst_sampler::start(instant start, std::size_t count)
{
    d_start = start;
    d_count = count;
    find_gaps();
    find_dc();

    // The median, which a stretch of interference does not move.
    std::vector<float> levels;
    const cf* x = d_history.view(start.floor(), d_layout.preamble.size() * d_sps);
    for (std::size_t q = 0; q < d_layout.preamble.size(); q += 4)
        if (const cf sample = x[q * d_sps]; sample != cf(0))
            levels.push_back(std::abs((sample - d_dc).real()) +
                             std::abs((sample - d_dc).imag()));
    d_gain = levels.empty() ? 1 : 1 / (median(levels) + 1e-30f);
}

//! Each run's mean counts by the inverse of its power, so loud stretches add no error.
void burst_sampler::find_dc()
{
    samples x(run * d_sps);
    cd sum = 0;
    double weight = 0;
    for (std::size_t first = 0; first + run <= d_count; first += run) {
        const cf* heard = d_history.view(d_start.floor() + first * d_sps, x.size());
        const cd mean = simd().mean(heard, x.size());
        simd().decimate(x.data(), heard, 1, cf(mean), x.size());
        if (const double energy = simd().energy(x.data(), x.size()); energy > 0)
            sum += mean / energy, weight += 1 / energy;
    }
    d_dc = weight > 0 ? cf(sum / weight) : 0;
}

void burst_sampler::find_gaps()
{
    const cf* x = d_history.view(d_start.floor(), d_count * d_sps);
    d_gaps.clear();
    bool any = false;
    for (std::size_t q = 0; q < d_count; q += shortest_gap)
        any |= x[q * d_sps] == cf(0);
    for (std::size_t q = 0, first = 0; any && q <= d_count; ++q) {
        if (q < d_count && x[q * d_sps] == cf(0))
            continue;
        if (q - first >= shortest_gap)
            d_gaps.emplace_back(first, q);
        first = q + 1;
    }
}

void burst_sampler::operator()(const radio_effects& radios, cf* out)
{
    const std::size_t piece = std::clamp<double>(
        most_slip / (std::abs(radios.stretch) + 1e-12), shortest_run, run);
    const auto when = [&](double q) {
        return d_start + (radios.late + q * (1 + radios.stretch)) * d_sps;
    };
    for (std::size_t first = 0; first < d_count; first += piece) {
        const std::size_t part = std::min(piece, d_count - first);
        const double middle = first + (part - 1) / 2.0;
        const double frequency = radios.frequency + radios.ramp * middle;
        d_filter.tune({ d_dc, frequency, when(middle), d_gain });
        d_filter(when(first), radios.stretch, out + first, part);

        const double turns = (radios.frequency + radios.ramp * middle / 2) * middle;
        const cf back(phasor(-turns));
        const cf* const row = out + first;
        simd().combine(out + first, &row, &back, 1, part);
        for (std::size_t q = first; radios.ramp != 0 && q < first + part; ++q)
            out[q] *= cf(phasor(-radios.ramp / 2 * (q - middle) * (q - middle)));
    }
    for (const gain_step& step : radios.steps)
        simd().scale(out + step.at, out + step.at, 1 / step.ratio, d_count - step.at);
    for (const auto& [first, last] : d_gaps)
        std::fill(out + first, out + last, 0);
    simd().sanitize(out, out, d_count);
    if (std::norm(out[simd().peak(out, d_count)]) <= loudest * loudest)
        return;
    for (std::size_t q = 0; q < d_count; ++q)
        if (std::norm(out[q]) > loudest * loudest)
            out[q] *= loudest / std::abs(out[q]);
}

} // namespace gr::ddwave
