// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/notch_filter.h"
#include "dsp/simd.h"

namespace gr::ddwave {
namespace {

constexpr int bins = 256;

// Times the spectrum's median. Chance does not reach the first in seven segments.
constexpr float tall = 5, knee = 1.2;
// A steeper slope leaves less of a signal's skirts, and takes more of ours. At 1, OFDM
// loses more packets beside wide FSK.
constexpr float slope = 1.4;
constexpr float deepest = 1e4; // single precision holds no more

} // namespace

notch_filter::notch_filter()
    : d_forward(bins, 1, direction::forward, planning::quick),
      d_spectrum(bins),
      d_a(bins),
      d_b(bins)
{
    for (int q = 0; q < bins; ++q) // Hann's
        d_window.push_back(std::pow(std::sin(pi * (q + 0.5) / bins), 2));
}

bool notch_filter::stands_out(const cf* x, std::size_t count)
{
    const simd_kernels& vector = simd();
    // Scaled, since the squares of a spectrum can leave the range of a float.
    const float scale = 1 / (std::abs(x[vector.peak(x, count)]) + 1e-30f);
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
    for (std::size_t first = 0; first + bins <= count; first += bins / 2) {
        vector.apply_weights(d_a.data(), x + first, d_window.data(), bins);
        vector.scale(d_a.data(), d_a.data(), scale, bins);
        d_forward(d_a.data(), d_b.data());
        for (int bin = 0; bin < bins; ++bin)
            d_spectrum[bin] += std::norm(d_b[bin]);
    }
    std::vector<float> sorted = d_spectrum;
    std::nth_element(sorted.begin(), sorted.begin() + bins / 2, sorted.end());
    for (float& power : d_spectrum)
        power /= sorted[bins / 2] + 1e-12f;
    return *std::max_element(d_spectrum.begin(), d_spectrum.end()) > tall;
}

bool notch_filter::design(const cf* x, std::size_t count)
{
    clear();
    if (!stands_out(x, count))
        return false;
    for (int bin = 0; bin < bins; ++bin) {
        d_a[bin] = std::clamp(std::pow(d_spectrum[bin] / knee, slope), 1.f, deepest);
        d_share += (1 - 1 / d_a[bin].real()) / bins;
    }
    d_forward(d_a.data(), d_b.data()); // the conjugate of the autocorrelation

    // Levinson's recursion.
    std::array<cd, reach + 1> a{ 1 };
    double error = d_b[0].real();
    for (int order = 1; order <= reach; ++order) {
        cd missed = 0;
        for (int k = 0; k < order; ++k)
            missed += a[k] * std::conj(cd(d_b[order - k]));
        const cd reflection = -missed / error;
        const auto before = a;
        for (int k = 1; k <= order; ++k)
            a[k] += reflection * std::conj(before[order - k]);
        error *= 1 - std::norm(reflection);
    }
    for (int k = 0; k <= reach; ++k)
        d_predictor[k] = cf(a[k] / std::sqrt(error / bins));
    return true;
}

void notch_filter::operator()(cf* x, std::size_t count)
{
    if (d_share == 0)
        return;
    std::array<const cf*, reach + 1> rows;
    std::array<cf, reach + 1> backwards;
    d_errors.assign(count + reach, 0);
    for (int k = 0; k <= reach; ++k)
        rows[k] = x + reach - k;
    simd().combine(&d_errors[reach], rows.data(), d_predictor.data(), rows.size(),
                   count - reach);
    for (int k = 0; k <= reach; ++k)
        rows[k] = &d_errors[k], backwards[k] = std::conj(d_predictor[k]);
    simd().combine(x, rows.data(), backwards.data(), rows.size(), count);
}

} // namespace gr::ddwave
