// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/require.h"
#include "waveform/diagonal.h"
#include "waveform/transform.h"

#include <gnuradio/ddwave/waveform.h>

#include <algorithm>

namespace gr::ddwave {
namespace {

constexpr double modulus_tolerance = 1e-5; // lets single-precision phases in
constexpr double rounding = 1e-14; // what c1 = beta / (2 n) can lose of a whole beta

std::string list_divisors(int n)
{
    std::string text = "1";
    for (int d = 2; d < n; ++d)
        if (n % d == 0)
            text += fmt::format(", {}", d);
    return text + fmt::format(" or {}", n);
}

//! Tuning an FFT takes up to a second, which only a long call repays.
planning effort_for(std::size_t count)
{
    return count >= 1 << 20 ? planning::tuned : planning::quick;
}

} // namespace

waveform::waveform(int n, int d, double beta, std::vector<cd> gamma)
    : d_n(n), d_d(d), d_beta(beta), d_gamma(std::move(gamma))
{
    require(n >= 2 && n <= max_n, "n={} must be from 2 to {}", n, max_n);
    if (d < 1 || n % d != 0)
        require(false, "d={} does not divide n={}; choose {}", d, n, list_divisors(n));
    require(std::isfinite(beta), "beta={} must be finite", beta);
    require(d_gamma.empty() || d_gamma.size() == std::size_t(n),
            "gamma has length {}; it needs one number for each of n={} symbols",
            d_gamma.size(), n);
    for (std::size_t k = 0; k < d_gamma.size(); ++k) {
        const double modulus = std::abs(d_gamma[k]);
        require(std::abs(modulus - 1) <= modulus_tolerance,
                "gamma[{}] has modulus {}; every gamma must have modulus 1", k, modulus);
    }
    if (std::all_of(d_gamma.begin(), d_gamma.end(), [](cd g) { return g == 1.0; }))
        d_gamma.clear();
}

waveform waveform::otfs(int n_delay, int n_doppler)
{
    const std::int64_t n = std::int64_t(n_delay) * n_doppler;
    require(n_delay >= 1 && n_doppler >= 1 && n >= 2 && n <= max_n,
            "n_delay={} and n_doppler={} must be at least 1, and their product n from 2 "
            "to {}",
            n_delay, n_doppler, max_n);
    waveform w(n, n_delay);
    w.d_kind = family::otfs;
    return w;
}

waveform waveform::afdm(int n, double c1, double c2)
{
    const double beta = 2.0 * n * c1, whole = std::nearbyint(beta);
    require(std::isfinite(beta) && std::isfinite(c2), "c1={} and c2={} must be finite",
            c1, c2);
    waveform w(n, 1, std::abs(beta - whole) <= rounding * std::abs(beta) ? whole : beta);
    w.d_kind = family::afdm;
    w.d_c1 = c1;
    w.d_c2 = c2;
    return w;
}

std::vector<cd> waveform::phases() const
{
    std::vector<cd> values = d_gamma;
    if (d_c2 != 0)
        for (std::int64_t k = 0; k < d_n; ++k)
            values.push_back(phasor_at(std::fmod(d_c2, 1), k * k));
    return values;
}

cd waveform::chirp(std::int64_t j) const
{
    const double period = 2.0 * m(), square = j * (inverse() ? j : j - m());
    return phasor(product_mod(std::fmod(d_beta, period), square, period) / period);
}

void waveform::modulate(const cf* s, cf* x, std::size_t blocks) const
{
    modulator_kernel(*this, effort_for(blocks * d_n))(s, x, blocks);
}

void waveform::demodulate(const cf* y, cf* s, std::size_t blocks) const
{
    demodulator_kernel(*this, effort_for(blocks * d_n))(y, s, blocks);
}

std::vector<cd> waveform::gains(const std::vector<path>& paths, std::int64_t start) const
{
    check_paths(paths);
    std::vector<cd> g;
    diagonal(*this, trace(paths)).by_delay(amplitudes_at(paths, start).data(), g);
    backward_fft(g, m(), d_d);
    return g;
}

double waveform::leakage(const std::vector<path>& paths, std::int64_t start) const
{
    check_paths(paths);
    return block_leakage(*this, trace(paths), amplitudes_at(paths, start));
}

} // namespace gr::ddwave
