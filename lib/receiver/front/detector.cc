// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/front/detector.h"

namespace gr::ddwave {
namespace {

constexpr int known = 512;        // symbols of the preamble that are sought
constexpr int window = 2 * known; // shorter than any burst, so none waits for the next
constexpr int reach = 3;
constexpr int dc_run = 128; // symbols that share an estimate of DC

// In noise, both figures are exponential with mean 1.
constexpr float candidate_threshold = 9, confirm_threshold = 26;
constexpr float unmistakable =
    known / 4; // the other half-symbol timing is then not tried

} // namespace

detector::detector(sample_history& history, const frame_layout& layout, int sps)
    : d_layout(layout),
      d_sps(sps),
      d_filter(history, sps, reach),
      d_forward(window, 1, direction::forward, planning::quick),
      d_backward(window, 1, direction::backward, planning::quick),
      d_steps_spectrum(window),
      d_symbols{ samples(window), samples(window) },
      d_a(window),
      d_b(window)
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
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    float best = candidate_threshold;
    int best_half = -1, best_start = 0;
    for (int half = 0; half < 2 && best < unmistakable; ++half) {
        cf* symbols = d_symbols[half].data();
        d_filter({ first, half * d_sps / 2.0 }, 0, symbols, window);
        for (int i = 0; i < window; i += dc_run)
            vector.remove_mean(symbols + i, dc_run);
        vector.normalize(b, symbols, window);
        vector.multiply_conj(a, b + 1, b, window - 1);
        a[window - 1] = 0;
        d_forward(a, b);
        vector.multiply_conj(b, b, d_steps_spectrum.data(), window);
        d_backward(b, a);
        if (const std::size_t start = vector.peak(a, known); std::norm(a[start]) > best)
            best = std::norm(a[start]), best_half = half, best_start = start;
    }
    if (best_half < 0)
        return {};
    const auto frequency = confirm(&d_symbols[best_half][best_start]);
    if (!frequency)
        return {};
    return detection{ { first, (best_start + best_half / 2.0) * d_sps }, *frequency };
}

std::optional<double> detector::confirm(const cf* symbols)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    vector.normalize(a, symbols, known);
    vector.multiply_conj(a, a, d_layout.preamble.data(), known);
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
