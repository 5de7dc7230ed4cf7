// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/taps/tap_sounder.h"
#include "dsp/tone.h"
#include "estimation/front/matched_filter.h"
#include "link/pulse.h"

namespace gr::ddwave {
namespace {

constexpr float stands_out = 5; // times the noise in a tap: one empty lag in 150 is taken
constexpr int most_sweeps = 5;  // each leaves a tenth of the error
constexpr int moving_passes = 2; // the terms leak into each other by -15 dB in each
constexpr double deviations = 4; // of the noise, by which the slopes must exceed it

} // namespace

double tap_sounding::power(int term) const
{
    return simd().energy(gains[term].data(), gains[term].size());
}

tap_sounder::tap_sounder(const frame_layout& layout)
    : d_layout(layout),
      d_count(2 * layout.guard + 1),
      d_forward(layout.preamble.size(), 1, direction::forward, planning::quick),
      d_backward(layout.preamble.size(), 1, direction::backward, planning::quick),
      d_spectrum(layout.preamble.size()),
      d_gram(d_count * d_count),
      d_residual(layout.preamble.size() - 2 * layout.guard),
      d_dc(length()),
      d_a(d_spectrum.size()),
      d_b(d_spectrum.size()),
      d_change(d_count)
{
    const cf* p = layout.preamble.data();
    const int n = length(), last = d_count - 1;
    std::rotate_copy(p, p + last, p + d_a.size(), d_a.begin());
    d_forward(d_a.data(), d_spectrum.data());
    simd().scale(d_spectrum.data(), d_spectrum.data(), 1.f / n / d_a.size(), d_a.size());

    // Lag number a hears the preamble from symbol last - a on. One lag more moves the sum
    // by one symbol at each end.
    for (int b = 0; b < d_count; ++b) {
        d_gram[b] = simd().dot(p + last - b, p + last, n) / float(n);
        d_gram[b * d_count] = std::conj(d_gram[b]);
    }
    for (int a = 1; a < d_count; ++a)
        for (int b = 1; b < d_count; ++b)
            d_gram[a * d_count + b] = d_gram[(a - 1) * d_count + b - 1] +
                                      (p[last - a] * std::conj(p[last - b]) -
                                       p[last - a + n] * std::conj(p[last - b + n])) /
                                          float(n);

    for (int q = 0; q < n; ++q) { // Legendre's polynomials
        const double t = (2.0 * q + 1 - n) / n;
        d_shapes[1].emplace_back(std::sqrt(3) * t);
        d_shapes[2].emplace_back(std::sqrt(5) * (3 * t * t - 1) / 2);
    }
    d_found.reach = layout.guard;
    d_found.turn = std::sqrt(3) / (pi * n);
}

void tap_sounder::choose_rows()
{
    d_found.lags.clear();
    d_rows.clear();
    for (int i = 0; i < d_count; ++i)
        if (d_chosen[i]) {
            d_found.lags.push_back(i - d_found.reach);
            d_rows.push_back(&d_layout.preamble[d_count - 1 - i]);
        }
}

//! Adds d_change, which has a value for each chosen lag, to a term of the gains.
void tap_sounder::subtract(int term)
{
    const simd_kernels& vector = simd();
    for (std::size_t i = 0; i < d_rows.size(); ++i)
        d_found.gains[term][d_found.lags[i] + d_found.reach] += d_change[i];
    vector.combine(d_a.data(), d_rows.data(), d_change.data(), d_rows.size(), length());
    if (term > 0)
        vector.multiply(d_a.data(), d_a.data(), d_shapes[term].data(), length());
    vector.add_scaled(residual(), residual(), d_a.data(), -1, length());
}

void tap_sounder::fit_means()
{
    const simd_kernels& vector = simd();
    std::copy(d_residual.begin(), d_residual.end(), d_a.begin());
    std::fill(d_a.begin() + length(), d_a.end(), 0);
    d_forward(d_a.data(), d_b.data());
    vector.multiply_conj(d_a.data(), d_b.data(), d_spectrum.data(), d_a.size());
    d_backward(d_a.data(), d_b.data());

    cf *left = d_b.data(), *change = d_a.data();
    std::fill_n(change, d_count, 0);
    float power = vector.energy(residual(), length()) / length();
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        const float blur = std::max<float>(power, pulse_error) / length(), before = power;
        for (int i = 0; i < d_count; ++i) {
            const cf step = left[i];
            if (std::norm(step) < (d_chosen[i] ? blur / stands_out : blur * stands_out))
                continue;
            d_chosen[i] = true;
            change[i] += step;
            power -= std::norm(step);
            vector.add_scaled(left, left, &d_gram[i * d_count], -step, d_count);
        }
        if (before - power < blur)
            break;
    }
    choose_rows();
    for (std::size_t i = 0; i < d_rows.size(); ++i)
        d_change[i] = change[d_found.lags[i] + d_found.reach];
    subtract(0);
}

//! Leaves the term's correlations in d_change.
void tap_sounder::fit_term(int term)
{
    simd().multiply(d_a.data(), residual(), d_shapes[term].data(), 1.f / length(),
                    length());
    simd().dots(d_change.data(), d_rows.data(), d_rows.size(), d_a.data(), length());
}

void tap_sounder::fit_dc()
{
    const cf more = simd().dot(d_dc.data(), residual(), length()) / float(length());
    simd().add_scaled(residual(), residual(), d_dc.data(), -more, length());
    d_found.dc += more;
}

//! Takes the rotation that all taps share out of the slopes, and judges the rest.
bool tap_sounder::slopes_are_noise()
{
    const std::size_t count = d_change.size();
    const cf* means = d_found.gains[0].data();
    cf* slopes = d_found.gains[1].data();
    const float shared =
        simd().dot(means, slopes, count).imag() / (d_found.power(0) + 1e-9);
    simd().add_scaled(slopes, slopes, means, cf(0, -shared), count);
    d_found.frequency = shared * d_found.turn;
    const double taps = d_rows.size();
    const double by_clock = timing_error(std::pow(clock_spread * length(), 2) / 12);
    return d_found.power(1) <
           (taps + deviations * std::sqrt(taps)) * d_found.noise / length() +
               pulse_error + by_clock * d_found.power(0);
}

const tap_sounding& tap_sounder::assume(cf gain, double noise)
{
    for (samples& gains : d_found.gains)
        gains.assign(d_count, 0);
    d_found.gains[0][d_found.reach] = gain;
    d_found.lags = { 0 };
    d_found.noise = noise;
    d_found.still = true;
    return d_found;
}

const tap_sounding& tap_sounder::operator()(double dc_frequency)
{
    for (samples& gains : d_found.gains)
        gains.assign(d_count, 0);
    d_chosen.assign(d_count, false);
    d_chosen[d_found.reach] = true;
    d_found.dc = 0;
    tone(d_dc.data(), phasor(-dc_frequency * (length() - 1) / 2), dc_frequency, length());
    const auto measure_noise = [&](int terms) {
        const double free =
            std::max<double>(1.0 * length() - terms * d_rows.size(), length() / 4);
        d_found.noise = std::max(simd().energy(residual(), length()) / free, 1e-6);
    };

    fit_means();
    fit_term(1);
    subtract(1);
    fit_dc();
    fit_means();
    measure_noise(2);
    d_found.still = slopes_are_noise();
    if (d_found.still) {
        std::fill(d_found.gains[1].begin(), d_found.gains[1].end(), 0);
        return d_found;
    }
    for (int pass = 0; pass < moving_passes; ++pass) {
        for (const int term : { 2, 1 }) {
            fit_term(term);
            subtract(term);
        }
        fit_dc();
        fit_means();
    }
    measure_noise(tap_sounding::terms);
    return d_found;
}

} // namespace gr::ddwave
