// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/tap_statistics.h"
#include "dsp/fft.h"
#include "estimation/fading/ray_delays.h"

namespace gr::ddwave {
namespace {

constexpr double flat_band = 1 - roll_off; // where the pulse leaves the channel as it is

constexpr double dominant = 0.5; // of the power, for one path in a dense channel

struct moments {
    double power = 0, first = 0, second = 0;

    void add(double weight, double at)
    {
        power += weight, first += weight * at, second += weight * at * at;
    }
    double mean() const { return power > 0 ? first / power : 0; }
    double spread() const
    {
        return power > 0 ? std::sqrt(std::max(second / power - mean() * mean(), 0.0)) : 0;
    }
};

/*
 * For paths that fade independently, the slope of the frequency response holds the
 * delays' moments at every frequency: E|H'|^2 = 4 pi^2 sum(power delay^2). This averages
 * over the flat band, so the pulse's own width does not enter.
 */
moments delay_moments(const Eigen::MatrixXd& covariance, const std::vector<int>& lags)
{
    moments sums;
    for (std::size_t a = 0; a < lags.size(); ++a)
        for (std::size_t b = 0; b < lags.size(); ++b) {
            const double share = covariance(a, b) * sinc(flat_band * (lags[a] - lags[b]));
            sums.power += share;
            sums.first += share * lags[a];
            sums.second += share * lags[a] * lags[b];
        }
    return sums;
}

//! Likewise from the slope in time of a spline, by Gauss's rule on each of its pieces.
moments doppler_moments(const cf* knots, const spline_taps& taps)
{
    moments sums;
    const double length = double(taps.length()) / taps.spacing();
    for (int j = 0; j < length; ++j) {
        const double part = std::min(length - j, 1.0), weight = part / 2 / length;
        const cd a = knots[j], b = knots[j + 1], c = knots[j + 2], bend = a - 2.0 * b + c;
        for (const double node : { -0.5, 0.5 }) {
            const double u = part * (0.5 + node / std::sqrt(3.0));
            const cd gain = (a + b) / 2.0 + u * (b - a + u / 2 * bend);
            const cd slope = (b - a + u * bend) / (2 * pi * taps.spacing());
            sums.power += weight * std::norm(gain);
            sums.first += weight * (std::conj(gain) * slope).imag();
            sums.second += weight * std::norm(slope);
        }
    }
    return sums;
}

struct line {
    double power = 0, doppler = 0;
};

//! The strongest steady tone in a spline.
line strongest_line(const cf* knots, const spline_taps& taps)
{
    const int count = taps.knots() - 2;
    int size = 16;
    while (size < 4 * count)
        size *= 2;
    std::vector<cd> spectrum(size);
    std::copy_n(knots + 1, count, spectrum.begin());
    backward_fft(spectrum, size, 1);
    const int top = std::max_element(spectrum.begin(), spectrum.end(),
                                     [](cd a, cd b) { return norm(a) < norm(b); }) -
                    spectrum.begin();
    const auto at = [&](int away) { return abs(spectrum[floor_mod(top + away, size)]); };
    const double bin = std::remainder(top + summit(at(-1), at(0), at(1)), size);
    return { std::pow(at(0) / count, 2), -bin / size / taps.spacing() };
}

} // namespace

tap_statistics statistics_of(const tap_fit& fit, double noise)
{
    const spline_taps& taps = fit.taps();
    // A gain has this many independent values. Unsmoothed, it would be off by `error`.
    const double values = std::max(fit.unknowns().maxCoeff(), 1.0);
    const double error = noise * values / taps.length();
    // The smoother keeps p^2 / (p + error) of a power p.
    const auto unshrunk = [&](double kept) {
        return (kept + std::sqrt(kept * (kept + 4 * error))) / 2;
    };
    // Noise alone passes for this much at one of a hundred delays in one burst of a
    // hundred.
    const double by_chance = error * (4.3 / std::sqrt(values) + 7 / values);
    const double least = by_chance * by_chance / (by_chance + error);

    const knot_matrix inner = taps.values.middleRows(1, taps.knots() - 2);
    Eigen::MatrixXd covariance =
        (parts(inner).transpose() * parts(inner)).cast<double>() / inner.rows();
    const ray_delays rays = find_ray_delays(covariance, taps.lags, least);

    tap_statistics found;
    found.strongest_delay = rays.strongest;
    found.ray_delays = rays.delays;
    knot_matrix gains; // of the rays, or else of the taps
    moments delay;
    if (rays.delays.empty()) {
        gains = taps.values;
        const double kept = std::min(least, covariance.diagonal().maxCoeff());
        for (int i = 0; i < gains.cols(); ++i) {
            const double own = covariance(i, i);
            const double scale =
                own > 0 && own >= kept ? std::sqrt(unshrunk(own) / own) : 0;
            covariance.row(i) *= scale, covariance.col(i) *= scale;
            if (scale == 0)
                gains.col(i).setZero();
        }
        delay = delay_moments(covariance, taps.lags);
    } else {
        gains = times(taps.values, rays.separation.cast<float>());
    }

    moments doppler;
    line peak;
    for (int i = 0; i < gains.cols(); ++i) {
        const moments own = doppler_moments(gains.col(i).data(), taps);
        if (!(own.power > 0))
            continue;
        // Of that, some is noise, which is spread over the whole of the Doppler band.
        const double power = unshrunk(own.power),
                     passed = own.power * error / (power + error);
        const double scale = power / (own.power - passed);
        doppler.power += power;
        doppler.first += scale * own.first;
        doppler.second += scale * (own.second - passed * fit.band() * fit.band() / 3);
        if (!rays.delays.empty())
            delay.add(power, rays.delays[i]);
        if (own.power > peak.power)
            if (const line tone = strongest_line(gains.col(i).data(), taps);
                tone.power > peak.power)
                peak = tone;
    }
    found.delay_spread = delay.spread();
    found.doppler_spread = doppler.spread();
    found.peak_doppler = peak.doppler;
    found.mean_doppler = doppler.mean();
    const bool stands_out = !rays.delays.empty() || peak.power > dominant * doppler.power;
    found.frequency = stands_out ? found.peak_doppler : found.mean_doppler;
    return found;
}

} // namespace gr::ddwave
