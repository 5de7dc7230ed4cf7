// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/ambiguity.h"
#include "dsp/tone.h"

namespace gr::ddwave {
namespace {

constexpr int tile = 16;        // runs that are transposed together
constexpr int most_rows = 32;   // in a batch
constexpr int cached = 1 << 18; // values in a batch

//! shape(sin(pi (q + 1/2) / length)) / length, for each symbol q.
template <class Shape>
std::vector<float> arch(std::size_t length, Shape shape)
{
    samples turns(length);
    tone(turns.data(), phasor(0.25 / length), 0.5 / length, length);
    std::vector<float> weights(length);
    const float scale = 1.0 / length;
    for (std::size_t q = 0; q < length; ++q)
        weights[q] = shape(turns[q].imag()) * scale;
    return weights;
}

} // namespace

window window::blackman(std::size_t length)
{
    const auto shape = [](float s) {
        return s * s * (0.36f + 0.64f * s * s) * (1 / 0.42f);
    };
    return { 0, arch(length, shape) };
}

window window::sine(std::size_t first, std::size_t length)
{
    return { first, arch(length, [](float s) { return float(pi / 2) * s; }) };
}

int fft_length(double least)
{
    for (int power = 2;; power *= 2)
        for (const int factor : { 16, 20, 25 })
            if (factor * power >= least)
                return factor * power;
}

ambiguity::ambiguity(const padded<cf>& sent, window part, int spacing, double density)
    : d_sent(sent),
      d_window(std::move(part)),
      d_spacing(spacing),
      d_runs((d_window.weights.size() + spacing - 1) / spacing),
      d_bins(fft_length(density * d_runs)),
      d_batch(std::clamp(cached / d_bins / 8 * 8, 8, most_rows)),
      d_stride(d_bins + 8), // or all rows would share a few of its lines
      d_backward(d_bins, 1, direction::backward, planning::quick),
      d_weights(d_runs * spacing),
      d_response(columns()),
      d_spectrum(d_bins),
      d_row(columns())
{
    for (int k = 0, half = columns() / 2; k <= half; ++k) {
        // sinc(f) / sinc(f spacing), to 0.01 dB
        const double x = std::pow(pi * k / d_bins, 2) * (1 - 1.0 / (spacing * spacing));
        d_response[half - k] = d_response[half + k] = 1 + x / 6 * (1 + x / 8);
    }
}

double ambiguity::load(const padded<cf>& y)
{
    simd().apply_weights(d_weights.data(), y.data() + d_window.first,
                         d_window.weights.data(), d_window.weights.size());
    for (cf& weight : d_weights)
        weight = std::conj(weight);
    return simd().energy(d_weights.data(), d_weights.size());
}

//! Row k of d_sums gets the lag last_lag - k.
void ambiguity::sum_runs(int last_lag, int count)
{
    const simd_kernels& vector = simd();
    d_sums.resize(std::max<std::size_t>(d_sums.size(), count * d_stride));
    const int width = (count + 7) / 8 * 8; // whole registers
    std::vector<const cf*> shifted(d_spacing);
    samples sums(tile * width);
    for (int first = 0; first < d_runs; first += tile) {
        const int runs = std::min(tile, d_runs - first);
        for (int j = 0; j < runs; ++j) {
            const int q = (first + j) * d_spacing;
            for (int p = 0; p < d_spacing; ++p)
                shifted[p] = d_sent.data() + d_window.first + (q + p - last_lag);
            vector.combine(&sums[j * width], shifted.data(), &d_weights[q], d_spacing,
                           width);
        }
        for (int k = 0; k < count; ++k) {
            cf* const row = &d_sums[k * d_stride + first];
            for (int j = 0; j < runs; ++j)
                std::memcpy(row + j, &sums[j * width + k], sizeof(cf));
        }
    }
}

//! Adds the sums that these lags of \p fit would give, if the symbols were perfect.
void ambiguity::add_taps(int first_lag, int last_lag, const channel_map& fit)
{
    const auto& taps = fit.taps;
    const int count = taps.size();
    const int first =
        std::lower_bound(taps.begin(), taps.end(), first_lag) - taps.begin();
    const int end = std::upper_bound(taps.begin(), taps.end(), last_lag) - taps.begin();
    if (first == end)
        return;
    // A run's sum of the cubic through four gains. Its phase must be right, since the
    // residual holds the splines' aliases with the other sign.
    float shares[4] = {};
    for (int p = 0; p < d_spacing; ++p) {
        const float t = float(p) / d_spacing;
        shares[0] -= t * (t - 1) * (t - 2) / 6;
        shares[1] += (t + 1) * (t - 1) * (t - 2) / 2;
        shares[2] -= (t + 1) * t * (t - 2) / 2;
        shares[3] += (t + 1) * t * (t - 1) / 6;
    }
    const std::vector<float>& weights = d_window.weights;
    for (int j = 0; j < d_runs; ++j) {
        const cf* gains[4];
        for (int k = 0; k < 4; ++k)
            gains[k] =
                &fit.gains[std::size_t(std::clamp(j + k - 1, 0, d_runs - 1)) * count];
        const float weight = weights[std::min<std::size_t>(j * d_spacing + d_spacing / 2,
                                                           weights.size() - 1)];
        for (int i = first; i < end; ++i)
            d_sums[(last_lag - taps[i]) * d_stride + j] +=
                weight * std::conj(shares[0] * gains[0][i] + shares[1] * gains[1][i] +
                                   shares[2] * gains[2][i] + shares[3] * gains[3][i]);
    }
}

void ambiguity::rows(const std::vector<int>& lags,
                     const row_visitor& visit,
                     const channel_map& fit)
{
    const simd_kernels& vector = simd();
    const int half = columns() / 2;
    d_sums.reserve(d_batch * d_stride);
    for (auto lag = lags.begin(); lag != lags.end();) {
        const auto end = std::lower_bound(lag, lags.end(), *lag + d_batch);
        const int last = end[-1];
        sum_runs(last, last - *lag + 1);
        add_taps(*lag, last, fit);
        for (; lag != end; ++lag) {
            d_backward(&d_sums[(last - *lag) * d_stride], d_spectrum.data());
            vector.apply_weights(&d_row[0], &d_spectrum[d_bins - half], &d_response[0],
                                 half);
            vector.apply_weights(&d_row[half], &d_spectrum[0], &d_response[half],
                                 half + 1);
            if (!visit(*lag, d_row.data()))
                return;
        }
    }
}

} // namespace gr::ddwave
