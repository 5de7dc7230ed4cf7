// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/detector.h"

namespace gr::ddwave {
namespace {

// The window is shorter than any burst, so none waits for the next.
constexpr int known = spread_search::known, window = spread_search::window;
constexpr int reach = 3;    // symbols of the pulse on either side: enough to detect
constexpr int dc_run = 128; // symbols that share an estimate of DC

// In noise, both figures are exponential with mean 1.
constexpr float candidate_threshold = 9, confirm_threshold = 26;
// Above this, the other half-symbol timing is not tried.
constexpr float unmistakable = known / 4;

// The mean phase step of a tone 6 dB below the rest. That of noise is a fifth of it.
constexpr float colour = 0.15;

} // namespace

detector::detector(sample_history& history, const frame_layout& layout, int sps)
    : d_layout(layout),
      d_sps(sps),
      d_filter(history, sps, reach),
      d_forward(window, 1, direction::forward, planning::quick),
      d_backward(window, 1, direction::backward, planning::quick),
      d_spread(layout.preamble.data()),
      d_steps_spectrum(window),
      d_a(window),
      d_b(window),
      d_phases{ samples(window), samples(window) }
{
    const cf* p = layout.preamble.data();
    simd().multiply_conj(d_a.data(), p + 1, p, known - 1);
    simd().remove_mean(d_a.data(), known - 1); // a tone has constant steps
    d_forward(d_a.data(), d_steps_spectrum.data());
    cf* spectrum = d_steps_spectrum.data();
    simd().scale(spectrum, spectrum, 1 / (window * std::sqrt(known)), window);
}

std::int64_t detector::hop() const { return known * d_sps; }

std::int64_t detector::span() const { return window * d_sps + d_filter.margin(); }

std::optional<detection> detector::scan(std::int64_t first)
{
    if (const auto found = strongest_path(first, false))
        return found;
    if (coloured() && sample(first, 0, true))
        if (const auto found = strongest_path(first, true))
            return found;
    if (const auto found = d_spread(d_phases[0].data()))
        return detection{ { first, double(found->start) * d_sps }, found->frequency };
    return {};
}

//! Returns true if a tone was taken out.
bool detector::sample(std::int64_t first, int half, bool without_tones)
{
    cf* symbols = d_phases[half].data();
    d_filter({ first, half * d_sps / 2.0 }, 0, symbols, window);
    const bool had_tones = without_tones && d_tones(symbols, window) > 0;
    for (int i = 0; i < window; i += dc_run)
        simd().remove_mean(symbols + i, dc_run);
    simd().normalize(symbols, symbols, window);
    return had_tones;
}

//! True if the window may hold a tone. Two can cancel in one step, but not in the next.
bool detector::coloured() const
{
    const cf* phases = d_phases[0].data();
    for (const int step : { 1, 2 })
        if (std::abs(simd().dot(phases, phases + step, window - step)) > colour * window)
            return true;
    return false;
}

std::optional<detection> detector::strongest_path(std::int64_t first, bool without_tones)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    float best = candidate_threshold;
    int best_half = -1, best_start = 0;
    for (int half = 0; half < 2 && best < unmistakable; ++half) {
        if (half == 1 || !without_tones) // else scan() has done it
            sample(first, half, without_tones);
        const cf* phases = d_phases[half].data();
        vector.multiply_conj(a, phases + 1, phases, window - 1);
        a[window - 1] = 0;
        d_forward(a, b);
        vector.multiply_conj(b, b, d_steps_spectrum.data(), window);
        d_backward(b, a);
        if (const std::size_t start = vector.peak(a, known); std::norm(a[start]) > best)
            best = std::norm(a[start]), best_half = half, best_start = start;
    }
    if (best_half < 0)
        return {};
    const auto frequency = confirm(&d_phases[best_half][best_start]);
    if (!frequency)
        return {};
    return detection{ { first, (best_start + best_half / 2.0) * d_sps }, *frequency };
}

std::optional<double> detector::confirm(const cf* phases)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    vector.multiply_conj(a, phases, d_layout.preamble.data(), known);
    std::fill(a + known, a + window, 0);
    d_forward(a, b);
    const int bin = vector.peak(b, window);
    if (!(std::norm(b[bin]) > confirm_threshold * known))
        return {};
    const double below = std::abs(b[floor_mod(bin - 1, window)]);
    const double above = std::abs(b[floor_mod(bin + 1, window)]);
    return std::remainder((bin + summit(below, std::abs(b[bin]), above)) / window, 1);
}

} // namespace gr::ddwave
