// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/spread_search.h"
#include "dsp/simd.h"

#include <gnuradio/ddwave/link.h>

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr int window = spread_search::window, known = spread_search::known;
constexpr int group = 8; // delays that are summed before the transform
constexpr int groups = window / group, starts = known / group;
constexpr int pile = groups + 8; // room for a step that reaches past the last group
constexpr int longest_step = 6;  // symbols
constexpr int widths = 3;        // 1, 2 and 4 groups

// In noise the figure is a sum of six exponentials of mean 1. One window in fifty passes.
constexpr float candidate_threshold = 19;

// Standard deviations of the power over frequency. Noise passes both thresholds in about
// one window of a billion.
constexpr float confirm_threshold = 9;
// Bins on either side: still to fast fading.
constexpr int doppler_reaches[] = { 0, 2, 6 };

} // namespace

spread_search::spread_search(const cf* preamble)
    : d_preamble(preamble),
      d_short_forward(groups, 1, direction::forward, planning::quick),
      d_short_backward(groups, 1, direction::backward, planning::quick),
      d_forward(window, 1, direction::forward, planning::quick),
      d_backward(window, 1, direction::backward, planning::quick),
      d_piles(link::max_antennas * group * pile),
      d_spectra(longest_step * groups),
      d_a(window),
      d_b(window),
      d_white(link::max_antennas * window)
{
    std::copy_n(preamble, known, d_b.begin());
    deal(d_b.data());
    for (int length = 1; length <= longest_step; ++length) {
        sum_steps(length);
        simd().remove_mean(d_a.data(), starts);
        const float size = std::sqrt(simd().energy(d_a.data(), starts));
        simd().scale(d_a.data(), d_a.data(), 1 / (size * groups), groups);
        d_short_forward(d_a.data(), &d_spectra[(length - 1) * groups]);
    }
}

void spread_search::deal(const cf* phases)
{
    for (int a = 0; a < d_antennas; ++a) {
        cf* piles = &d_piles[a * group * pile];
        for (int u = 0; u < groups; ++u)
            for (int r = 0; r < group; ++r)
                piles[r * pile + u] = phases[a * window + u * group + r];
    }
}

//! Each group's sum of the steps over \p length symbols, in d_a.
void spread_search::sum_steps(int length)
{
    const cf *early[link::max_antennas * group], *late[link::max_antennas * group];
    for (int a = 0; a < d_antennas * group; a += group)
        for (int r = 0; r < group; ++r) {
            early[a + r] = &d_piles[(a + r) * pile];
            late[a + r] =
                &d_piles[(a + (r + length) % group) * pile + (r + length) / group];
        }
    simd().sum_products(d_a.data(), early, late, d_antennas * group, true, groups);
}

std::optional<spread_search::find> spread_search::operator()(const cf* phases,
                                                             int antennas)
{
    d_antennas = antennas;
    if (!candidate(phases))
        return {};
    for (int a = 0; a < antennas; ++a)
        whiten(phases + a * window, &d_white[a * window]);
    const auto delays = candidate(d_white.data());
    return delays ? confirm(delays->first, delays->second) : std::nullopt;
}

std::optional<std::pair<int, int>> spread_search::candidate(const cf* phases)
{
    const simd_kernels& vector = simd();
    cf *a = d_a.data(), *b = d_b.data();
    deal(phases);
    float figures[widths][starts] = {};
    for (int length = 1; length <= longest_step; ++length) {
        sum_steps(length);
        vector.remove_mean(a, groups);
        float scale =
            groups / std::max<float>(vector.energy(a, groups), d_antennas * window / 2);
        d_short_forward(a, b);
        vector.multiply_conj(b, b, &d_spectra[(length - 1) * groups], groups);
        d_short_backward(b, a);
        for (int w = 0; w < widths; ++w, scale /= 2) {
            for (int g = 0; g < starts; ++g)
                figures[w][g] += scale * std::norm(a[g]);
            vector.add_scaled(a, a, a + (1 << w), 1, starts + group);
        }
    }
    const float* best =
        std::max_element(&figures[0][0], &figures[0][0] + widths * starts);
    if (!(*best > candidate_threshold))
        return {};
    const int w = (best - &figures[0][0]) / starts, g = best - figures[w];
    return std::pair{ std::max((g - 1) * group, 0),
                      std::min((g + std::max(1 << w, 2)) * group, known) };
}

//! A narrow signal would show alike at every delay, so the sum would average nothing.
void spread_search::whiten(const cf* phases, cf* white)
{
    constexpr float tallest = 2; // times the median: one bin of noise in 16 is cut
    std::vector<float> sizes(window);
    d_forward(phases, d_b.data());
    volk_32fc_magnitude_32f(sizes.data(), d_b.data(), window);
    std::vector<float> sorted = sizes;
    std::nth_element(sorted.begin(), sorted.begin() + window / 2, sorted.end());
    const float limit = tallest * sorted[window / 2] + 1e-6f;
    for (int bin = 0; bin < window; ++bin)
        d_b[bin] /= std::max(sizes[bin], limit);
    const float power = simd().energy(d_b.data(), window) + 1e-6f;
    simd().scale(d_b.data(), d_b.data(), 1 / std::sqrt(power), window);
    d_backward(d_b.data(), white);
}

std::optional<spread_search::find> spread_search::confirm(int first, int last)
{
    std::vector<float> powers((last + 1 - first) * window), total(window);
    std::fill(d_a.begin(), d_a.end(), 0);
    for (int delay = first; delay <= last; ++delay) {
        float* power = &powers[(delay - first) * window];
        for (int a = 0; a < d_antennas; ++a) {
            simd().multiply_conj(d_a.data(), &d_white[a * window + delay], d_preamble,
                                 known);
            d_forward(d_a.data(), d_b.data());
            if (a == 0)
                volk_32fc_magnitude_squared_32f(power, d_b.data(), window);
            for (int bin = 0; a > 0 && bin < window; ++bin)
                power[bin] += std::norm(d_b[bin]);
        }
        volk_32f_x2_add_32f(total.data(), total.data(), power, window);
    }
    const auto around = [](const float* power, int bin, int reach) {
        float sum = 0;
        for (int away = -reach; away <= reach; ++away)
            sum += power[(bin + away) & (window - 1)];
        return sum;
    };

    double best = confirm_threshold;
    int best_bin = -1, best_reach = 0;
    std::vector<float> sums(window);
    for (const int reach : doppler_reaches) {
        for (int bin = 0; bin < window; ++bin)
            sums[bin] = around(total.data(), bin, reach);
        const int peak = std::max_element(sums.begin(), sums.end()) - sums.begin();
        constexpr int apart = 24; // bins from the peak, where the rest begins
        double mean = 0, square = 0;
        for (int away = apart; away < window - apart; ++away) {
            const double sum = sums[(peak + away) & (window - 1)];
            mean += sum / (window - 2 * apart);
            square += sum * sum / (window - 2 * apart);
        }
        const double height = (sums[peak] - mean) / std::sqrt(square - mean * mean + 1);
        if (height > best)
            best = height, best_bin = peak, best_reach = reach;
    }
    if (best_bin < 0)
        return {};
    for (int i = 0; i <= last - first; ++i)
        sums[i] = around(&powers[i * window], best_bin, best_reach);
    const auto strongest =
        std::max_element(sums.begin(), sums.begin() + last + 1 - first);
    return find{ first + int(strongest - sums.begin()),
                 std::remainder(double(best_bin) / window, 1) };
}

} // namespace gr::ddwave
