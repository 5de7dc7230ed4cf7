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
      d_folded(d_size + held_run),
      d_more(d_folded.size())
{
    d_x.reset(d_size);
    for (samples* buffer : { &d_delta, &d_residual, &d_scaled, &d_direction, &d_image })
        buffer->resize(n);
}

void soft_equalizer::load(branch& at,
                          const tap_channel& channel,
                          const soft_frame& sent,
                          std::int64_t start)
{
    at.lags = channel.lags();
    const std::int64_t first = start + at.lags.front();
    at.window = d_size + at.lags.back() - at.lags.front();
    at.from = std::clamp<std::int64_t>(-first, 0, at.window);
    at.to =
        std::clamp<std::int64_t>(sent.length + heard_after - first, at.from, at.window);

    at.bands.reshape(at.lags, at.lags.front(), at.window, 0, d_size);
    if (at.to - at.from < at.window)
        at.bands.clear();
    channel.taps(first + at.from, at.to - at.from, at.bands.band(0) + at.from,
                 at.bands.stride());

    at.profile.clear();
    for (std::size_t i = 0; i < at.lags.size(); ++i)
        at.profile.push_back(simd().energy(at.bands.band(i), at.window) / at.window);
    at.y.resize(at.window + held_run);
    at.weighted.resize(at.window + held_run);
}

//! The steps may hold the gains if that errs by little beside the noise. Steps from an
//! earlier result are short, and so is their error.
void soft_equalizer::hold(branch& at, bool again)
{
    constexpr float hidden = 0.03f, hidden_again = 0.3f;
    constexpr std::size_t fewest_taps = 10; // with fewer, the exact ones are as quick
    at.held = at.lags.size() >= fewest_taps &&
              at.held_bands.set(at.bands, at.lags, d_size) *
                      *std::max_element(at.weight.begin(), at.weight.end()) <
                  (again ? hidden_again : hidden);
}

void soft_equalizer::noise_weights(branch& at,
                                   const tap_channel& channel,
                                   const soft_frame& sent,
                                   std::int64_t start)
{
    at.weight.assign(at.window, 0);
    const float* variance = sent.variance.data() + start;
    for (std::size_t i = 0; i < at.lags.size(); ++i) {
        const int late = at.lags[i] - at.lags.front();
        for (int q = 0; q < late; ++q)
            at.weight[q] += at.profile[i] * variance[q - late];
        for (int q = late + d_size; q < at.window; ++q)
            at.weight[q] += at.profile[i] * variance[q - late];
    }
    const float* noise = channel.noise() + start + at.lags.front() + at.from;
    for (int q = at.from; q < at.to; ++q)
        at.weight[q] = 1 / (at.weight[q] + noise[q - at.from]);
    std::fill(at.weight.begin(), at.weight.begin() + at.from, 0);
    std::fill(at.weight.begin() + at.to, at.weight.end(), 0);
}

//! How well each sent sample is heard, over all the taps; a prefix adds to its source.
void soft_equalizer::sent_weights(branch& at)
{
    const std::vector<int>& lags = at.lags;
    const float power = std::accumulate(at.profile.begin(), at.profile.end(), 1e-30f);
    std::vector<const float*> shifted(lags.size());
    std::vector<float> shares(lags.size());
    for (std::size_t i = 0; i < lags.size(); ++i)
        shifted[i] = &at.weight[lags[i] - lags[0]], shares[i] = at.profile[i] / power;
    at.sent_weight.resize(d_size);
    float* sum = at.sent_weight.data();
    fused().mix(sum, 0, 1, shifted.data(), shares.data(), lags.size(), d_size);
    for (int q = 0; q < d_cp_len; ++q)
        sum[d_n + q] += sum[q];
}

void soft_equalizer::predict_snr(const float* variance, float* snr)
{
    d_sent_weight = d_branches[0].sent_weight;
    for (std::size_t a = 1; a < d_branches.size(); ++a)
        for (int q = 0; q < d_size; ++q)
            d_sent_weight[q] += d_branches[a].sent_weight[q];

    for (branch& at : d_branches) {
        const std::vector<int>& lags = at.lags;
        const int strongest =
            lags[std::max_element(at.profile.begin(), at.profile.end()) -
                 at.profile.begin()];
        for (int slot = 0; slot < d_quality.slots(); ++slot) {
            const int first = d_quality.edge(slot), last = d_quality.edge(slot + 1);
            const int q =
                std::min(d_cp_len + (first + last) / 2 + strongest - lags[0], at.to - 1);
            const cf* gains = at.bands.band(0) + std::max(q, 0);
            const auto sum = [&](const std::vector<float>& weight) {
                return std::accumulate(weight.begin() + d_cp_len + first,
                                       weight.begin() + d_cp_len + last, 1e-30f);
            };
            if (d_branches.size() == 1)
                d_quality.set(slot, lags, gains, at.bands.stride());
            else
                d_quality.add(slot, lags, gains, at.bands.stride(),
                              sum(at.sent_weight) / sum(d_sent_weight),
                              &at == &d_branches[0]);
        }
    }
    d_quality(&d_sent_weight[d_cp_len], variance, snr, d_alone.data());
}

void soft_equalizer::backward(cf* s)
{
    for (branch& at : d_branches) {
        const bool first = &at == &d_branches[0];
        simd().apply_weights(at.weighted.data(), at.y.data(), at.weight.data(),
                             at.window);
        cf* const out = (first ? d_folded : d_more).data();
        at.held ? at.held_bands.adjoint(at.weighted.data(), out)
                : at.bands.adjoint(at.weighted.data(), out);
        if (!first)
            simd().add_scaled(d_folded.data(), d_folded.data(), d_more.data(), 1, d_size);
    }
    d_kernels.guard.fold(&d_folded[d_cp_len]);
    d_kernels.demodulate(&d_folded[d_cp_len], s);
}

int soft_equalizer::solve(int iterations)
{
    const simd_kernels& vector = simd();
    cf *delta = d_delta.data(), *r = d_residual.data(), *u = d_scaled.data();
    cf *p = d_direction.data(), *q = d_image.data(), *body = d_x.data() + d_cp_len;
    const auto precondition = [&] { vector.apply_weights(u, r, d_inverse.data(), d_n); };
    const int used = conjugate_gradients(
        delta, d_residual, d_scaled, d_direction, iterations, d_tolerance * d_n,
        precondition,
        [&](float) {
            d_kernels.modulate(p, body);
            d_kernels.guard.fill(body);
            for (branch& at : d_branches)
                at.held ? at.held_bands.apply(d_x.data(), at.y.data())
                        : at.bands.apply(d_x.data(), at.y.data());
            backward(q);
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

//! Sets d_delta as if the \p symbols had just been heard. Returns the samples \p x with
//! that added.
const cf* soft_equalizer::start_from(const cf* symbols,
                                     const float* snr,
                                     const cf* mean,
                                     const cf* x,
                                     const tap_channels& channels)
{
    for (int k = 0; k < d_n; ++k)
        d_inverse[k] = 1 - 1 / (1 + d_precision[k] * snr[k]);
    simd().add_scaled(d_delta.data(), symbols, mean, -1, d_n);
    simd().apply_weights(d_delta.data(), d_delta.data(), d_inverse.data(), d_n);
    d_kernels.modulate(d_delta.data(), d_x.data() + d_cp_len);
    d_kernels.guard.fill(d_x.data() + d_cp_len);

    int reach = 0;
    for (const tap_channel* channel : channels)
        reach = std::max(reach, channel->lags().back() - channel->lags().front());
    d_start.resize(d_size + 2 * reach);
    simd().add_scaled(d_start.data(), x - reach, d_x.data() - reach, 1, d_start.size());
    return &d_start[reach];
}

int soft_equalizer::operator()(const tap_channels& channels,
                               const soft_frame& sent,
                               std::int64_t start,
                               const cf* mean,
                               const float* variance,
                               int iterations,
                               cf* symbols,
                               float* snr,
                               bool again)
{
    for (int k = 0; k < d_n; ++k)
        d_precision[k] = std::max(variance[k], least_variance);
    const cf* x = sent.mean.data() + start;
    if (again)
        x = start_from(symbols, snr, mean, x, channels);
    else
        std::fill(d_delta.begin(), d_delta.end(), 0);

    d_branches.resize(channels.size());
    for (std::size_t a = 0; a < channels.size(); ++a) {
        branch& at = d_branches[a];
        load(at, *channels[a], sent, start);
        noise_weights(at, *channels[a], sent, start);
        sent_weights(at);
        hold(at, again);
        at.bands.apply(x, at.y.data());
        simd().add_scaled(&at.y[at.from],
                          channels[a]->heard() + start + at.lags.front() + at.from,
                          &at.y[at.from], -1, at.to - at.from);
    }
    predict_snr(d_precision.data(), snr);
    for (int k = 0; k < d_n; ++k) {
        d_precision[k] = 1 / d_precision[k];
        d_inverse[k] = 1 / (d_precision[k] + d_alone[k]);
    }

    backward(d_residual.data());
    if (again) {
        simd().apply_weights(d_scaled.data(), d_delta.data(), d_precision.data(), d_n);
        simd().add_scaled(d_residual.data(), d_residual.data(), d_scaled.data(), -1, d_n);
    }
    const int used = solve(iterations);
    for (int k = 0; k < d_n; ++k)
        symbols[k] = mean[k] + d_delta[k] * (1 + d_precision[k] / snr[k]);
    simd().sanitize(symbols, symbols, d_n);
    return used;
}

} // namespace gr::ddwave
