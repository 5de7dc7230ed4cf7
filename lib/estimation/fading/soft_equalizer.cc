// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/soft_equalizer.h"
#include "dsp/conjugate_gradients.h"
#include "dsp/fused.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr float least_variance = 1e-6f; // stands for a known symbol
constexpr float tolerance = 0.02f;      // of the noise: the error at which to stop
constexpr float rough_tolerance = 0.1f;

} // namespace

soft_equalizer::soft_equalizer(int n, int d, double beta, int cp_len, bool rough)
    : d_kernels(n, d, beta, cp_len),
      d_quality(d_kernels.wave, rough),
      d_n(n),
      d_cp_len(cp_len),
      d_size(n + cp_len),
      d_tolerance(rough ? rough_tolerance : tolerance),
      d_sent_weight(d_size),
      d_alone(n),
      d_precision(n),
      d_inverse(n),
      d_folded(d_size)
{
    d_x.reset(d_size);
    for (samples* buffer : { &d_delta, &d_residual, &d_scaled, &d_direction, &d_image })
        buffer->resize(n);
}

void soft_equalizer::load(const tap_channel& channel,
                          const soft_frame& sent,
                          std::int64_t start)
{
    d_lags = channel.lags();
    const std::int64_t first = start + d_lags.front();
    d_window = d_size + d_lags.back() - d_lags.front();
    d_from = std::clamp<std::int64_t>(-first, 0, d_window);
    d_to = std::clamp<std::int64_t>(sent.length + heard_after - first, d_from, d_window);

    d_bands.reshape(d_lags, d_lags.front(), d_window, 0, d_size);
    if (d_to - d_from < d_window)
        d_bands.clear();
    channel.taps(first + d_from, d_to - d_from, d_bands.band(0) + d_from,
                 d_bands.stride());

    d_profile.clear();
    for (std::size_t i = 0; i < d_lags.size(); ++i)
        d_profile.push_back(simd().energy(d_bands.band(i), d_window) / d_window);
    d_y.resize(d_window);
    d_weighted.resize(d_window);
}

void soft_equalizer::noise_weights(const tap_channel& channel,
                                   const soft_frame& sent,
                                   std::int64_t start)
{
    d_weight.assign(d_window, 0);
    const float* variance = sent.variance.data() + start;
    for (std::size_t i = 0; i < d_lags.size(); ++i) {
        const int late = d_lags[i] - d_lags.front();
        for (int q = 0; q < late; ++q)
            d_weight[q] += d_profile[i] * variance[q - late];
        for (int q = late + d_size; q < d_window; ++q)
            d_weight[q] += d_profile[i] * variance[q - late];
    }
    const float* noise = channel.noise() + start + d_lags.front() + d_from;
    for (int q = d_from; q < d_to; ++q)
        d_weight[q] = 1 / (d_weight[q] + noise[q - d_from]);
    std::fill(d_weight.begin(), d_weight.begin() + d_from, 0);
    std::fill(d_weight.begin() + d_to, d_weight.end(), 0);
}

void soft_equalizer::predict_snr(const float* variance, float* snr)
{
    const std::vector<int>& lags = d_lags;
    // How well each sent sample is heard, over all the taps; a prefix adds to its source.
    const float power = std::accumulate(d_profile.begin(), d_profile.end(), 1e-30f);
    std::vector<const float*> shifted(lags.size());
    std::vector<float> shares(lags.size());
    for (std::size_t i = 0; i < lags.size(); ++i)
        shifted[i] = &d_weight[lags[i] - lags[0]], shares[i] = d_profile[i] / power;
    fused().mix(d_sent_weight.data(), 0, 1, shifted.data(), shares.data(), lags.size(),
                d_size);
    for (int q = 0; q < d_cp_len; ++q)
        d_sent_weight[d_n + q] += d_sent_weight[q];

    const int strongest =
        lags[std::max_element(d_profile.begin(), d_profile.end()) - d_profile.begin()];
    for (int slot = 0; slot < d_quality.slots(); ++slot) {
        const int middle = (d_quality.edge(slot) + d_quality.edge(slot + 1)) / 2;
        const int q = std::min(d_cp_len + middle + strongest - lags[0], d_to - 1);
        d_quality.set(slot, lags, d_bands.band(0) + std::max(q, 0), d_bands.stride());
    }
    d_quality(&d_sent_weight[d_cp_len], variance, snr, d_alone.data());
}

void soft_equalizer::backward(const cf* y, cf* s)
{
    simd().apply_weights(d_weighted.data(), y, d_weight.data(), d_window);
    d_bands.adjoint(d_weighted.data(), d_folded.data());
    d_kernels.guard.fold(&d_folded[d_cp_len]);
    d_kernels.demodulate(&d_folded[d_cp_len], s);
}

int soft_equalizer::solve(int iterations)
{
    const simd_kernels& vector = simd();
    cf *delta = d_delta.data(), *r = d_residual.data(), *u = d_scaled.data();
    cf *p = d_direction.data(), *q = d_image.data(), *body = d_x.data() + d_cp_len;
    std::fill_n(delta, d_n, 0);
    const auto precondition = [&] { vector.apply_weights(u, r, d_inverse.data(), d_n); };
    const int used = conjugate_gradients(
        delta, d_residual, d_scaled, d_direction, iterations, d_tolerance * d_n,
        precondition,
        [&](float) {
            d_kernels.modulate(p, body);
            d_kernels.guard.fill(body);
            d_bands.apply(d_x.data(), d_y.data());
            backward(d_y.data(), q);
            vector.apply_weights(u, p, d_precision.data(), d_n);
            vector.add_scaled(q, q, u, 1, d_n);
            return vector.dot(p, q, d_n).real();
        },
        [&](float alpha, float) {
            vector.add_scaled(r, r, q, -alpha, d_n);
            return true;
        });
    // Symbols that are nearly known count for nothing above. This solves for them too.
    precondition();
    vector.add_scaled(delta, delta, u, 1, d_n);
    return used;
}

int soft_equalizer::operator()(const tap_channel& channel,
                               const soft_frame& sent,
                               std::int64_t start,
                               const cf* mean,
                               const float* variance,
                               int iterations,
                               cf* symbols,
                               float* snr)
{
    load(channel, sent, start);
    noise_weights(channel, sent, start);
    for (int k = 0; k < d_n; ++k)
        d_precision[k] = std::max(variance[k], least_variance);
    predict_snr(d_precision.data(), snr);
    for (int k = 0; k < d_n; ++k) {
        d_precision[k] = 1 / d_precision[k];
        d_inverse[k] = 1 / (d_precision[k] + d_alone[k]);
    }

    d_bands.apply(sent.mean.data() + start, d_y.data());
    simd().add_scaled(&d_y[d_from], channel.heard() + start + d_lags.front() + d_from,
                      &d_y[d_from], -1, d_to - d_from);
    backward(d_y.data(), d_residual.data());
    const int used = solve(iterations);
    for (int k = 0; k < d_n; ++k)
        symbols[k] = mean[k] + d_delta[k] * (1 + d_precision[k] / snr[k]);
    simd().sanitize(symbols, symbols, d_n);
    return used;
}

} // namespace gr::ddwave
