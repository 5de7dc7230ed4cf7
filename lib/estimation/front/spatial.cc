// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/front/spatial.h"
#include "dsp/simd.h"

namespace gr::ddwave {

float to_unit_power(cf* x, std::size_t count)
{
    const simd_kernels& vector = simd();
    // In two steps, since the energy of a very weak burst is too small for a float.
    const float peak = std::abs(x[vector.peak(x, count)]) + 1e-30f;
    vector.scale(x, x, 1 / peak, count);
    const float energy = vector.energy(x, count);
    const float rest = std::sqrt(count / (energy + 1e-6f));
    vector.scale(x, x, rest, count);
    return energy > 0 ? rest / peak : 0;
}

antenna_matrix covariance_of(const cf* rows, int antennas, std::size_t count)
{
    antenna_matrix c(antennas, antennas);
    for (int a = 0; a < antennas; ++a)
        for (int b = 0; b <= a; ++b) {
            c(a, b) =
                cd(simd().dot(rows + b * count, rows + a * count, count)) / double(count);
            c(b, a) = std::conj(c(a, b));
        }
    return c;
}

double strongest_correlation(const antenna_matrix& c)
{
    double most = 0;
    for (int a = 0; a < c.rows(); ++a)
        for (int b = 0; b < a; ++b)
            most = std::max(most, std::norm(c(a, b)) /
                                      (c(a, a).real() * c(b, b).real() + 1e-60));
    return std::sqrt(most);
}

antenna_matrix decorrelation(const antenna_matrix& covariance)
{
    constexpr double rounding = 1e-7; // of a row's power: less is left of a mere copy
    antenna_matrix c = covariance, t = antenna_matrix::Identity(c.rows(), c.rows());
    for (int b = 0; b < c.rows(); ++b) {
        if (!(c(b, b).real() > rounding * covariance(b, b).real()))
            continue;
        for (int a = b + 1; a < c.rows(); ++a) {
            const cd factor = c(a, b) / c(b, b).real();
            c.row(a) -= factor * c.row(b);
            t.row(a) -= factor * t.row(b);
        }
    }
    return t;
}

void decorrelate(const antenna_matrix& t, cf* rows, std::size_t count, bool inverse)
{
    for (int step = 1; step < t.rows(); ++step) {
        const int a = inverse ? step : t.rows() - step;
        for (int b = 0; b < a; ++b)
            simd().add_scaled(rows + a * count, rows + a * count, rows + b * count,
                              cf(inverse ? -t(a, b) : t(a, b)), count);
    }
}

void combine_symbols(
    cf* symbols, float* snr, const cf* more, const float* more_snr, std::size_t count)
{
    for (std::size_t k = 0; k < count; ++k) {
        const float total = snr[k] + more_snr[k], inverse = 1 / (total + 1e-30f);
        symbols[k] = snr[k] * inverse * symbols[k] + more_snr[k] * inverse * more[k];
        snr[k] = total;
    }
}

} // namespace gr::ddwave
