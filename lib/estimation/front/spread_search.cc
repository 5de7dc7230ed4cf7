// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/spread_search.h"
#include "dsp/simd.h"

#include <gnuradio/ddwave/link.h>

#include <Eigen/Core>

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
// Half of those fail once a second timing is added, which raises a preamble's figure.
constexpr float both_threshold = 18;
constexpr float strong_threshold = 26; // for a preamble far above the noise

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
      d_white(link::max_antennas * window),
      d_sums(d_spectra.size()),
      d_white_sums(d_spectra.size())
{
    std::copy_n(preamble, known, d_b.begin());
    sum_steps(d_b.data(), 0, d_sums);
    for (int at = 0; at < longest_step * groups; at += groups) {
        cf *sums = &d_sums[at], *spectrum = &d_spectra[at];
        simd().remove_mean(sums, starts);
        const float size = std::sqrt(simd().energy(sums, starts));
        simd().scale(sums, sums, 1 / (size * groups), groups);
        d_short_forward(sums, spectrum);
        std::transform(spectrum, spectrum + groups, spectrum,
                       [](cf x) { return conj(x); });
        spectrum[0] = 0; // a tone has constant steps
    }
}

//! For each length, each group's sum of the steps over so many symbols, from group
//! \p first on.
void spread_search::sum_steps(const cf* phases, int first, samples& sums)
{
    for (int a = 0; a < d_antennas; ++a) {
        cf* const piles = &d_piles[a * group * pile];
        for (int u = first; u < groups; ++u)
            for (int r = 0; r < group; ++r) // one move, where `=` makes two
                std::memcpy(piles + r * pile + u, phases + a * window + u * group + r,
                            sizeof(cf));
    }
    const cf *early[link::max_antennas * group], *late[link::max_antennas * group];
    for (int length = 1; length <= longest_step; ++length) {
        for (int a = 0; a < d_antennas * group; a += group)
            for (int r = 0; r < group; ++r) {
                early[a + r] = &d_piles[(a + r) * pile + first];
                late[a + r] = &d_piles[(a + (r + length) % group) * pile +
                                       (r + length) / group + first];
            }
        simd().sum_products(&sums[(length - 1) * groups + first], early, late,
                            d_antennas * group, true, groups - first);
    }
}

void spread_search::listen(const cf* phases, int antennas, bool follows)
{
    // The last group's steps ended in zeros. A few more are done again, to fill a
    // register.
    constexpr int kept = starts - 4;
    d_phases = phases, d_antennas = antennas;
    if (follows) // what lands beyond the kept ones is done again
        simd().scale(d_sums.data(), &d_sums[starts], 1, d_sums.size() - starts);
    sum_steps(phases, follows ? kept : 0, d_sums);
}

float spread_search::colour(int length) const
{
    const cf mean = simd().mean(&d_sums[(length - 1) * groups], groups);
    return std::sqrt(std::norm(mean) / d_antennas) / group;
}

bool spread_search::may_hold() { return candidate(d_sums, strong_threshold).has_value(); }

std::optional<spread_search::find> spread_search::find_preamble(const cf* later)
{
    if (!candidate(d_sums, candidate_threshold))
        return {};
    if (later) {
        cf* const both = d_white_sums.data();
        sum_steps(later, 0, d_white_sums);
        simd().add_scaled(both, both, d_sums.data(), 1, d_sums.size());
        if (!candidate(d_white_sums, both_threshold))
            return {};
    }
    for (int a = 0; a < d_antennas; ++a)
        whiten(d_phases + a * window, &d_white[a * window]);
    sum_steps(d_white.data(), 0, d_white_sums);
    const auto delays = candidate(d_white_sums, candidate_threshold);
    return delays ? confirm(delays->first, delays->second) : std::nullopt;
}

std::optional<std::pair<int, int>> spread_search::candidate(const samples& sums,
                                                            float threshold)
{
    const simd_kernels& vector = simd();
    cf* const b = d_b.data();
    cf* rows[longest_step];
    for (int i = 0; i < longest_step; ++i) {
        const cf* own = &sums[i * groups];
        d_short_forward(own, b);
        const float energy = vector.energy(own, groups) - std::norm(b[0]) / groups;
        const float scale = groups / std::max<float>(energy, d_antennas * window / 2);
        vector.multiply(b, b, &d_spectra[i * groups], std::sqrt(scale), groups);
        d_short_backward(b, rows[i] = &d_a[i * groups]);
    }
    cf* const figures = b; // [width][start]
    for (int w = 0; w < widths; ++w) {
        for (int i = 0; w > 0 && i < longest_step; ++i)
            vector.add_scaled(rows[i], rows[i], rows[i] + (1 << (w - 1)), 1,
                              starts + group);
        vector.sum_products(figures + w * starts, rows, rows, longest_step, true, starts);
        vector.scale(figures + w * starts, figures + w * starts, 1.f / (1 << w), starts);
    }
    const int best = vector.peak(figures, widths * starts);
    if (!(figures[best].real() > threshold))
        return {};
    const int w = best / starts, g = best % starts;
    return std::pair{ std::max((g - 1) * group, 0),
                      std::min((g + std::max(1 << w, 2)) * group, known) };
}

//! A narrow signal would show alike at every delay, so the sum would average nothing.
void spread_search::whiten(const cf* phases, cf* white)
{
    constexpr float tallest = 2; // times the median: one bin of noise in 16 is cut
    Eigen::ArrayXf sizes(window);
    d_forward(phases, d_b.data());
    volk_32fc_magnitude_32f(sizes.data(), d_b.data(), window);
    Eigen::ArrayXf some =
        Eigen::ArrayXf::Map(sizes.data(), window / 5, Eigen::InnerStride<5>());
    float* const median = some.data() + some.size() / 2;
    std::nth_element(some.data(), median, some.data() + some.size());
    sizes = 1 / sizes.max(tallest * *median + 1e-6f);
    simd().apply_weights(d_b.data(), d_b.data(), sizes.data(), window);
    const float power = simd().energy(d_b.data(), window) + 1e-6f;
    simd().scale(d_b.data(), d_b.data(), 1 / std::sqrt(power), window);
    d_backward(d_b.data(), white);
}

std::optional<spread_search::find> spread_search::confirm(int first, int last)
{
    std::vector<float>& powers = d_powers;
    powers.resize(std::max<std::size_t>(powers.size(), (last + 1 - first) * window));
    std::vector<float> total(window);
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
    Eigen::ArrayXf sums(window), thrice(3 * window);
    for (int i = 0; i < 3; ++i)
        std::copy(total.begin(), total.end(), &thrice[i * window]);
    for (const int reach : doppler_reaches) {
        sums.setZero();
        for (int away = -reach; away <= reach; ++away)
            sums += thrice.segment(window + away, window);
        const int peak =
            std::find(sums.begin(), sums.end() - 1, sums.maxCoeff()) - sums.begin();
        constexpr int apart = 24; // bins from the peak, where the rest begins
        Eigen::Array<float, window, 1> turned;
        std::rotate_copy(sums.data(), sums.data() + peak, sums.data() + window,
                         turned.data());
        const auto rest = turned.segment<window - 2 * apart>(apart);
        const float mean = rest.mean(), variance = (rest - mean).square().mean();
        const double height = (sums[peak] - mean) / std::sqrt(variance + 1);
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
