// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/symbol_quality.h"
#include "dsp/fused.h"
#include "dsp/simd.h"
#include "waveform/diagonal.h"

#include <Eigen/Core>

namespace gr::ddwave {
namespace {

// A slot is short beside the fastest fading that can be learned, and beside a burst of
// interference. More slots than the most cost time and change no error rate.
constexpr int slot_symbols = 32, fewest_slots = 4, most_slots = 16;
constexpr float faintest = 1e-6f; // a ratio that carries nothing, but can be divided by

} // namespace

symbol_quality::symbol_quality(const waveform& w, bool rough)
    : d_n(w.n()),
      d_d(w.d()),
      d_slots(std::clamp(d_n / slot_symbols / (rough ? 2 : 1), fewest_slots, most_slots)),
      d_forward(d_n, 1, direction::forward, planning::quick),
      d_backward(w.m(), 1, direction::backward, planning::quick),
      d_rows(w.m(), w.d(), direction::backward, planning::quick),
      d_shares(d_slots * d_n),
      d_power(d_slots * d_n),
      d_mean_power(d_slots),
      d_clean(d_slots),
      d_filled(d_slots),
      d_ones(d_d, 1),
      d_taps(d_n),
      d_a(d_n),
      d_b(d_n),
      d_sum(d_n)
{
    // The sum of conj(c(j)) c(j - t) / M over the j that put j - t / 2 in the slot.
    const int m = w.m();
    for (int alias = 0; alias < d_d; ++alias)
        d_aliases.push_back(reinterpret_cast<const float*>(&d_a[alias * m]));
    for (int slot = 0; slot < d_slots; ++slot)
        for (int t = 0; 2 * t < m; ++t) {
            const double step = -std::remainder(w.beta() * t / m, 1); // turns for each j
            for (int rho = 0; rho < d_d; ++rho) {
                const int first = floor_div(edge(slot) - rho + d_d - 1, d_d);
                const int count = floor_div(edge(slot + 1) - rho + d_d - 1, d_d) - first;
                if (count == 0)
                    continue;
                const int j = first + t / 2;
                const cd share = std::conj(w.chirp(j)) * w.chirp(j - t) *
                                 phasor(step * (count - 1) / 2) *
                                 (dirichlet(step * count, count) * count / m / d_n);
                d_shares[slot * d_n + (m - t) % m * d_d + rho] = std::conj(cf(share));
                d_shares[slot * d_n + t * d_d + rho] = cf(share);
            }
        }
}

void symbol_quality::respond(const std::vector<int>& lags,
                             const cf* gains,
                             std::size_t stride)
{
    const auto at = [&](int lag) -> cf& {
        return d_taps[lag >= -d_n && lag < d_n ? lag + (lag < 0) * d_n
                                               : floor_mod(lag, d_n)];
    };
    for (std::size_t i = 0; i < lags.size(); ++i)
        at(lags[i]) += gains[i * stride];
    d_forward(d_taps.data(), d_b.data());
    for (const int lag : lags)
        at(lag) = 0;
}

void symbol_quality::set(int slot,
                         const std::vector<int>& lags,
                         const cf* gains,
                         std::size_t stride)
{
    respond(lags, gains, stride);
    volk_32fc_magnitude_squared_32f(&d_power[slot * d_n], d_b.data(), d_n);
    d_mean_power[slot] = simd().energy(d_b.data(), d_n) / d_n;
}

void symbol_quality::add(int slot,
                         const std::vector<int>& lags,
                         const cf* gains,
                         std::size_t stride,
                         float share,
                         bool first)
{
    respond(lags, gains, stride);
    float* power = &d_power[slot * d_n];
    if (first)
        std::fill_n(power, d_n, 0), d_mean_power[slot] = 0;
    d_mean_power[slot] += share * simd().energy(d_b.data(), d_n) / d_n;
    for (int f = 0; f < d_n; ++f)
        power[f] += share * std::norm(d_b[f]);
}

//! The one variance for all symbols that would leave the same mean error. It is below
//! their mean, since each symbol that is known frees the others from a fade.
float symbol_quality::equivalent_variance(const float* variance) const
{
    constexpr int passes = 4, probes = 127;
    const int step = (d_power.size() / probes) | 1;
    using some = Eigen::Array<float, Eigen::Dynamic, 1, 0, 2 * probes + 2>;
    some power((d_power.size() - 1) / step + 1), filled(power.size());
    for (int slot = 0, f = 0, i = 0; slot < d_slots; ++slot, f -= d_n)
        for (; f < d_n; f += step, ++i)
            power[i] = d_clean[slot] * d_power[slot * d_n + f],
            filled[i] = d_filled[slot];
    const Eigen::ArrayXf thirds =
        Eigen::ArrayXf::Map(variance, (d_n + 2) / 3, Eigen::InnerStride<3>());
    Eigen::ArrayXf trust(thirds.size());
    float common = Eigen::ArrayXf::Map(variance, d_n).mean();
    for (int pass = 0; pass < passes; ++pass) {
        const some kept = filled / (1 + common * power);
        const float snr = (power * kept).sum() / (1 - filled + kept).sum();
        trust = 1 / (1 + thirds * snr);
        common = (thirds * trust).sum() / trust.sum();
    }
    return common;
}

void symbol_quality::operator()(const float* weight,
                                const float* variance,
                                float* snr,
                                float* alone)
{
    // Uneven weights count as a part of the slot that is erased and a part that is clean.
    float typical = faintest;
    for (int slot = 0; slot < d_slots; ++slot) {
        const auto own =
            Eigen::ArrayXf::Map(weight + edge(slot), edge(slot + 1) - edge(slot));
        const double sum = own.sum() + 1e-30;
        const double clean = (own.cast<double>().square().sum() + 1e-60) / sum;
        d_filled[slot] = std::min(sum / clean / own.size(), 1.0);
        d_clean[slot] = clean;
        typical += clean * d_mean_power[slot] / d_slots;
    }
    const float common = equivalent_variance(variance);

    // The two means share their transforms, as real and imaginary part of like size.
    const float shrink = 1 / (1 + common * typical);
    std::fill(d_sum.begin(), d_sum.end(), 0);
    for (int slot = 0; slot < d_slots; ++slot) {
        const float filled = d_filled[slot] * d_clean[slot];
        fused().shrunk_and_plain(d_a.data(), &d_power[slot * d_n], filled,
                                 common * d_clean[slot], filled * shrink, d_n);
        if (d_d == 1) {
            d_backward(d_a.data(), d_b.data());
        } else { // only every d-th lag counts, so frequencies n / d apart are summed
            fused().mix(reinterpret_cast<float*>(d_b.data()), 0, 1, d_aliases.data(),
                        d_ones.data(), d_d, 2 * d_n / d_d);
            d_backward(d_b.data(), d_a.data());
            for (int lag = 0, t = 0; lag < d_n; lag += d_d, ++t)
                std::fill_n(&d_b[lag], d_d, d_a[t]);
        }
        simd().multiply_add(d_sum.data(), d_b.data(), &d_shares[slot * d_n], d_n);
    }
    d_rows(d_sum.data(), d_a.data());
    for (int k = 0; k < d_n; ++k) {
        const float passed = std::max(d_a[k].real(), faintest);
        alone[k] = std::max(d_a[k].imag() / shrink, faintest);
        snr[k] = passed / std::max(1 - common * passed, passed / alone[k]);
    }
}

} // namespace gr::ddwave
