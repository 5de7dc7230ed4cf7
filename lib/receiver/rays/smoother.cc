// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/rays/smoother.h"
#include "dsp/tone.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr std::size_t max_lags = 48;
constexpr int sweeps = 8;
// Of the power: high, so that weak taps come in slowly.
constexpr double first_noise = 0.2;
// Delay and time variances move at once, and would overshoot.
constexpr double damping = 0.7;

} // namespace

smoother::smoother(const frame_layout& layout,
                   const std::vector<int>& places,
                   const std::vector<path>& paths,
                   int lead)
    : d_places(places.size()),
      d_backward(layout.n, 1, direction::backward, planning::quick),
      d_lags(std::min(layout.cp_len + 1, layout.n)),
      d_response(layout.n),
      d_gains(layout.n)
{
    std::vector<double> likely(d_lags.size(), 1e-9);
    for (std::size_t lag = 0; lag < likely.size(); ++lag)
        for (const path& p : paths)
            likely[lag] +=
                std::norm(p.gain) / (2 + 2 * std::pow(p.delay + lead - lag, 2));
    std::iota(d_lags.begin(), d_lags.end(), 0);
    std::stable_sort(d_lags.begin(), d_lags.end(),
                     [&](int a, int b) { return likely[a] > likely[b]; });
    d_lags.resize(std::min({ d_lags.size(), d_places, max_lags }));
    d_signatures.resize(d_lags.size() * d_places);
    for (const int lag : d_lags) {
        tone(d_gains.data(), 1, double(lag) / layout.n, layout.n);
        gather(d_gains.data(), places, &d_signatures[d_first_profile.size() * d_places]);
        d_first_profile.push_back(likely[lag]);
    }
}

void smoother::fit(const samples& seen)
{
    const simd_kernels& vector = simd();
    const int blocks = d_blocks = seen.size() / d_places;
    d_cosines.clear();
    for (int rate = 0; rate < blocks; ++rate)
        for (int b = 0; b < blocks; ++b)
            d_cosines.push_back(std::sqrt((rate ? 2.0 : 1.0) / blocks) *
                                std::cos(pi * rate * (b + 0.5) / blocks));
    const cf step =
        vector.dot(seen.data(), seen.data() + d_places, seen.size() - d_places);
    d_turn = std::arg(step) / (2 * pi);

    d_residual.assign(seen.size(), 0);
    for (int b = 0; b < blocks; ++b) {
        const cf back(phasor(-d_turn * b));
        for (int rate = 0; rate < blocks; ++rate) {
            cf* row = &d_residual[rate * d_places];
            vector.add_scaled(row, row, &seen[b * d_places], cosine(rate, b) * back,
                              d_places);
        }
    }

    const double power = vector.energy(seen.data(), seen.size()) / seen.size() + 1e-12;
    d_spectrum.clear();
    for (int rate = 0; rate < blocks; ++rate)
        d_spectrum.push_back(vector.energy(&d_residual[rate * d_places], d_places) /
                             d_places);
    d_profile = d_first_profile;
    d_noise = first_noise * power;
    d_taps.assign(blocks * d_lags.size(), 0);
    for (int i = 0; i < sweeps; ++i)
        sweep();
}

//! Refits each tap in turn, then moves the variances towards the likeliest.
void smoother::sweep()
{
    const simd_kernels& vector = simd();
    const std::size_t lags = d_lags.size();
    const double blur = d_noise / d_places;          // of one tap measured alone
    std::vector<cd> by_lag(lags), by_rate(d_blocks); // (found, expected)
    double fitted = 0;
    for (int rate = 0; rate < d_blocks; ++rate) {
        cf* residual = &d_residual[rate * d_places];
        for (std::size_t l = 0; l < lags; ++l) {
            const cf* signature = &d_signatures[l * d_places];
            cf& tap = d_taps[rate * lags + l];
            const cf measured =
                tap + vector.dot(signature, residual, d_places) / float(d_places);
            const double variance = d_profile[l] * d_spectrum[rate] + 1e-20;
            const double trust = variance / (variance + blur);
            const cf next = measured * float(trust);
            vector.add_scaled(residual, residual, signature, tap - next, d_places);
            tap = next;

            const cd evidence(trust * std::norm(measured) / (variance + blur), trust);
            by_lag[l] += evidence;
            by_rate[rate] += evidence;
            fitted += trust;
        }
    }
    const auto growth = [](cd evidence) {
        return std::pow(evidence.real() / evidence.imag(), damping);
    };
    for (std::size_t l = 0; l < lags; ++l)
        d_profile[l] *= growth(by_lag[l]);
    for (int rate = 0; rate < d_blocks; ++rate)
        d_spectrum[rate] *= growth(by_rate[rate]);
    const double count = d_residual.size();
    d_noise =
        vector.energy(d_residual.data(), count) / std::max(count - fitted, count / 4) +
        1e-9;
}

const cf* smoother::gains(int block)
{
    std::fill(d_response.begin(), d_response.end(), 0);
    const cf turn(phasor(d_turn * block));
    for (int rate = 0; rate < d_blocks; ++rate) {
        const cf weight = cosine(rate, block) * turn;
        for (std::size_t l = 0; l < d_lags.size(); ++l)
            d_response[d_lags[l]] += weight * d_taps[rate * d_lags.size() + l];
    }
    d_backward(d_response.data(), d_gains.data());
    return d_gains.data();
}

} // namespace gr::ddwave
