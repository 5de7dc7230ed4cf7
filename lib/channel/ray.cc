// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/ray.h"
#include "dsp/require.h"

namespace gr::ddwave {
namespace {

constexpr double whole_within = 1e-9; // samples; absorbs seconds * rate rounding
constexpr double kaiser_shape = 5.6;

//! The modified Bessel function I0, by its series.
double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12; ++k)
        sum += term *= x * x / (4 * k * k);
    return sum;
}

} // namespace

void check_path(const path& p)
{
    require(p.delay >= 0 && p.delay <= max_delay,
            "delay={} must be finite and not negative: from 0 to {} samples", p.delay,
            max_delay);
    require(std::abs(p.doppler) <= max_amplitude,
            "doppler={} must be a finite number of cycles per sample", p.doppler);
    require(std::abs(p.gain) <= max_amplitude,
            "gain=({}{:+}j) must be finite, with a modulus of at most {}", p.gain.real(),
            p.gain.imag(), max_amplitude);
}

void check_paths(const std::vector<path>& paths)
{
    require(!paths.empty() && paths.size() <= max_paths,
            "got {} paths; a channel has from 1 to {}", paths.size(), max_paths);
    for (const path& p : paths)
        check_path(p);
}

void check_noise(double noise_voltage)
{
    require(noise_voltage >= 0 && noise_voltage <= max_amplitude,
            "noise_voltage={} must be finite and not negative: from 0 to {}",
            noise_voltage, max_amplitude);
}

void check_start(std::int64_t start)
{
    require(start >= 0 && start < std::int64_t(1) << 53,
            "start={} must be a sample number from 0 to 2^53", start);
}

delay_filter interpolator(double delay)
{
    if (std::abs(delay - std::round(delay)) < whole_within)
        return { int(std::round(delay)), { 1 } };
    static const double peak = bessel_i0(kaiser_shape);
    delay_filter filter{ int(std::floor(delay)) - interpolator_reach + 1, {} };
    for (int k = 0; k < 2 * interpolator_reach; ++k) {
        const double t = filter.first + k - delay, edge = t / interpolator_reach;
        const double window = bessel_i0(kaiser_shape * std::sqrt(1 - edge * edge)) / peak;
        filter.taps.push_back(sinc(t) * window);
    }
    return filter;
}

std::vector<ray> trace(const std::vector<path>& paths, pulse shape)
{
    std::vector<ray> rays;
    for (const path& p : paths) {
        const bool repeats = !rays.empty() && rays.back().delay == p.delay;
        rays.push_back(
            { p.delay, p.doppler, repeats ? rays.back().filter : shape(p.delay) });
    }
    return rays;
}

std::vector<double> powers_of(const std::vector<path>& paths)
{
    std::vector<double> powers;
    for (const path& p : paths)
        powers.push_back(std::norm(p.gain));
    return powers;
}

std::vector<cd> amplitudes_at(const std::vector<path>& paths, std::int64_t start)
{
    std::vector<cd> amplitudes;
    for (const path& p : paths)
        amplitudes.push_back(p.gain * phasor_at(p.doppler, start));
    return amplitudes;
}

} // namespace gr::ddwave
