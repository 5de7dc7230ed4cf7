// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/antennas/preamble_split.h"
#include "dsp/tone.h"
#include "link/pulse.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr int longest_prefix = 256; // that taps can be sounded for
constexpr std::size_t most_rays = 6;
constexpr double tolerable_ray = 0.02; // of the power, beside taps that fade
constexpr double one_source = 0.7;     // a correlation of the noise

} // namespace

preamble_split::preamble_split(const frame_layout& layout)
    : d_layout(layout.n, std::min(layout.cp_len, longest_prefix)),
      d_sounder(d_layout),
      d_estimator(d_layout),
      d_echoes(length(), d_layout.guard, path_fit::goal::least_squares)
{
}

void preamble_split::operator()(const cf* rows, int antennas, double dc_frequency)
{
    const std::size_t count = length(), size = antennas * count;
    d_antennas = antennas, d_dc_frequency = dc_frequency;
    fit(rows);
    noise = covariance_of(d_residuals.data(), antennas, count);
    if (strongest_correlation(noise) > one_source &&
        *std::min_element(d_noises.begin(), d_noises.end()) > tolerable_ray) {
        const antenna_matrix t = decorrelation(noise);
        d_rows.assign(rows, rows + size);
        decorrelate(t, d_rows.data(), count);
        std::vector<float> gains;
        for (int a = 0; a < antennas; ++a)
            gains.push_back(to_unit_power(&d_rows[a * count], count));
        fit(d_rows.data());
        for (int a = 0; a < antennas; ++a)
            simd().scale(&d_residuals[a * count], &d_residuals[a * count],
                         gains[a] > 0 ? 1 / gains[a] : 0, count);
        decorrelate(t, d_residuals.data(), count, true);
        noise = covariance_of(d_residuals.data(), antennas, count);
    } else {
        for (int a = 0; a < antennas; ++a) {
            const double factor = std::sqrt(d_noises[a] / (noise(a, a).real() + 1e-30));
            noise.row(a) *= factor, noise.col(a) *= factor;
        }
    }
    signal = covariance_of(rows, antennas, count) - noise;
    noise.diagonal().array() += pulse_error;
}

//! Sets the residuals and the noises.
void preamble_split::fit(const cf* rows)
{
    const std::size_t count = length();
    d_residuals.resize(d_antennas * count);
    d_noises.clear();
    doubtful = false;
    for (int a = 0; a < d_antennas; ++a) {
        std::copy_n(rows + a * count, count, d_sounder.residual());
        const tap_sounding& taps = d_sounder(d_dc_frequency);
        std::copy_n(d_sounder.residual(), count, &d_residuals[a * count]);
        d_noises.push_back(taps.noise);
        doubtful = doubtful || !taps.still;
    }
    const int best =
        std::min_element(d_noises.begin(), d_noises.end()) - d_noises.begin();
    // A ray that one antenna lacks leaves that one the cleanest.
    const int worst =
        std::max_element(d_noises.begin(), d_noises.end()) - d_noises.begin();
    for (const int a : { worst, best }) {
        const auto ray = d_estimator.strongest_in(&d_residuals[a * count], d_noises[a]);
        if (ray && (!doubtful || std::norm(ray->gain) > tolerable_ray)) {
            doubtful = true;
            return fit_rays(rows, a);
        }
    }
}

//! Takes the rays of the row \p best out of each row, and keeps that if it leaves less.
void preamble_split::fit_rays(const cf* rows, int best)
{
    const simd_kernels& vector = simd();
    const std::size_t count = length();
    std::copy_n(rows + best * count, count, d_estimator.input());
    d_estimator(d_dc_frequency, most_rays);
    const std::vector<path>& rays = d_estimator.result().paths;

    // Gram-Schmidt, on DC and the rays.
    const std::size_t columns = 1 + rays.size();
    const auto take_off = [&](cf* x, std::size_t before) {
        for (const cf* unit = d_basis.data(); before-- > 0; unit += count)
            vector.add_scaled(x, x, unit, -vector.dot(unit, x, count) / float(count),
                              count);
    };
    d_basis.resize(columns * count);
    tone(d_basis.data(), 1, d_dc_frequency, count);
    for (std::size_t i = 1; i < columns; ++i) {
        d_echoes.echo(rays[i - 1], { &d_layout.preamble[first()], nullptr, 0 },
                      &d_basis[i * count]);
        take_off(&d_basis[i * count], i);
        to_unit_power(&d_basis[i * count], count);
    }
    d_rest.assign(rows, rows + d_antennas * count);
    std::vector<double> noises;
    double change = 1;
    for (int a = 0; a < d_antennas; ++a) {
        take_off(&d_rest[a * count], columns);
        noises.push_back(std::max(
            vector.energy(&d_rest[a * count], count) / double(count - columns), 1e-6));
        change *= noises[a] / d_noises[a];
    }
    if (change < 1) {
        d_residuals.swap(d_rest);
        d_noises = noises;
    }
}

} // namespace gr::ddwave
