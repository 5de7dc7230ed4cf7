// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/tone_canceller.h"
#include "dsp/tone.h"

namespace gr::ddwave {
namespace {

constexpr int most_tones = 8;
constexpr int lobe = 3, neighbours = 24; // bins to either side of a peak

// Times the neighbours' power. Noise reaches that in one stretch of ten thousand, and a
// tone does from 13 dB below the noise.
constexpr float stands_out = 20;

} // namespace

tone_canceller::tone_canceller()
    : d_forward(longest, 1, direction::forward, planning::quick),
      d_padded(longest),
      d_spectrum(longest),
      d_tone(longest),
      d_time(longest),
      d_slope(longest)
{
}

double tone_canceller::operator()(cf* x, std::size_t count)
{
    const std::size_t parts = (count + longest - 1) / longest;
    double removed = 0;
    for (std::size_t part = 0; part < parts; ++part) {
        const std::size_t first = part * count / parts, last = (part + 1) * count / parts;
        double energy = 1;
        for (int tones = 0; tones < most_tones && energy > 0; ++tones)
            removed += energy = cancel_strongest(x + first, last - first);
    }
    return removed / count;
}

double tone_canceller::cancel_strongest(cf* x, std::size_t count)
{
    const simd_kernels& vector = simd();
    // Scaled, since the squares of a spectrum can leave the range of a float.
    const float scale = 1 / (std::abs(x[vector.peak(x, count)]) + 1e-30f);
    vector.scale(d_padded.data(), x, scale, count);
    std::fill(d_padded.begin() + count, d_padded.end(), 0);
    d_forward(d_padded.data(), d_spectrum.data());
    const int bin = vector.peak(d_spectrum.data(), longest);
    const auto power = [&](int away) {
        return std::norm(d_spectrum[floor_mod(bin + away, longest)]);
    };
    float around = 0;
    for (int away = lobe + 1; away <= neighbours; ++away)
        around += (power(away) + power(-away)) / (2 * (neighbours - lobe));
    if (!(power(0) > stands_out * around))
        return 0;

    // The phase between the two halves gives the rest of the frequency.
    const std::size_t half = count / 2;
    cf* wave = d_tone.data();
    double frequency = double(bin) / longest;
    for (int pass = 0; pass < 2; ++pass) {
        tone(wave, 1, frequency, count);
        const cd early = vector.dot(wave, d_padded.data(), half);
        const cd late = vector.dot(wave + half, &d_padded[half], half);
        frequency += std::arg(late * std::conj(early)) / (2 * pi * half);
    }

    // Its amplitude may slope, which takes up a slow drift.
    tone(wave, 1, frequency, count);
    const cf line[] = { 0, 1 };
    vector.polynomial(d_time.data(), line, 2, (1.f - count) / count, 2.f / count, count);
    vector.multiply(d_slope.data(), wave, d_time.data(), count);
    double removed = 0;
    for (const cf* shape : { wave, d_slope.data() }) {
        const float energy = vector.energy(shape, count);
        const cf amount = vector.dot(shape, x, count) / energy;
        vector.add_scaled(x, x, shape, -amount, count);
        removed += std::norm(cd(amount)) * energy;
    }
    return removed;
}

} // namespace gr::ddwave
