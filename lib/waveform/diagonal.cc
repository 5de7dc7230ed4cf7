// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/diagonal.h"
#include "waveform/prefix.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

//! |H|^2 in the Frobenius norm, pair by pair, if no two lags share a diagonal.
double energy_of_pairs(int n, const std::vector<ray>& rays, const std::vector<cd>& values)
{
    double energy = 0;
    for (std::size_t p = 0; p < rays.size(); ++p)
        for (std::size_t q = 0; q <= p; ++q) {
            const delay_filter &a = rays[p].filter, &b = rays[q].filter;
            double overlap = 0;
            for (int lag = std::max(a.first, b.first);
                 lag <= std::min(a.last(), b.last()); ++lag)
                overlap += double(a.taps[lag - a.first]) * b.taps[lag - b.first];
            const double apart = std::remainder(rays[p].doppler - rays[q].doppler, 1);
            const cd turn = n * dirichlet(apart * n, n) * phasor(apart * (n - 1) / 2);
            energy += (p == q ? 1 : 2) * overlap *
                      (values[p] * std::conj(values[q]) * turn).real();
        }
    return energy;
}

//! |H|^2 in the Frobenius norm, from the few diagonals of H that are not zero.
double channel_energy(const waveform& w,
                      const std::vector<ray>& rays,
                      const std::vector<cd>& amplitudes)
{
    constexpr int stretch = 128; // rows of H held at a time
    const int n = w.n();
    const auto groups = group_by(rays, &ray::delay);

    // Lags that differ by n meet on one diagonal, and only then does their phase count.
    std::map<int, std::vector<cd>> diagonals;
    int earliest = rays[0].filter.first, latest = earliest;
    std::vector<cd> values, steps;
    for (std::size_t p = 0; p < rays.size(); ++p) {
        earliest = std::min(earliest, rays[p].filter.first);
        latest = std::max(latest, rays[p].filter.last());
        values.push_back(amplitudes[p] * phasor(-rays[p].doppler * rays[p].delay));
        steps.push_back(phasor(rays[p].doppler));
    }
    const bool lags_meet = latest - earliest >= n;
    if (constexpr std::size_t few = 16; !lags_meet && rays.size() <= few)
        return energy_of_pairs(n, rays, values);

    double energy = 0;
    std::vector<cd> curve;
    for (int first = 0; first < n; first += stretch) {
        const int count = std::min(stretch, n - first);
        for (const auto& group : groups) {
            curve.assign(count, 0);
            for (int i = 0; i < count; ++i)
                for (const std::size_t p : group) {
                    curve[i] += values[p];
                    values[p] *= steps[p];
                }
            const delay_filter& filter = rays[group[0]].filter;
            for (int lag = filter.first; lag <= filter.last(); ++lag) {
                const double tap = filter.taps[lag - filter.first];
                auto& sum = diagonals[floor_mod(lag, n)];
                sum.resize(count);
                if (lags_meet)
                    for (int i = 0; i < count; ++i)
                        sum[i] += tap * curve[i] * continuation(w, first + i - lag);
                else
                    for (int i = 0; i < count; ++i)
                        sum[i] += tap * curve[i];
            }
        }
        for (auto& [lag, sum] : diagonals) {
            for (const cd value : sum)
                energy += std::norm(value);
            sum.clear();
        }
    }
    return energy;
}

} // namespace

double dirichlet(double bins, int m)
{
    return std::abs(bins) < 1e-9 ? 1
                                 : std::sin(pi * bins) / (m * std::sin(pi * bins / m));
}

diagonal::diagonal(const waveform& w, const std::vector<ray>& rays, offset common)
    : d_n(w.n()), d_d(w.d()), d_unwrapped(w.d() - common.delay)
{
    const int d = w.d(), m = w.m();
    for (std::size_t p = 0; p < rays.size(); ++p) {
        const ray& r = rays[p];
        const double doppler = r.doppler - common.doppler;
        const cd phase = phasor(doppler * common.delay - r.doppler * r.delay);
        const cd step = phasor(doppler);
        const int first = r.filter.first + floor_mod(common.delay - r.filter.first, d);
        for (int lag = first; lag <= r.filter.last(); lag += d) {
            const int t = (lag - common.delay) / d;
            const double shear = product_mod(std::fmod(w.beta(), m), t, m);
            const double miss = std::remainder(doppler * w.n() - shear, m);
            const cd mean = dirichlet(miss, m) * phasor(miss * (m - 1) / (2.0 * m));
            const double tap = r.filter.taps[lag - r.filter.first];
            d_terms.push_back({ p, std::size_t(floor_mod(w.inverse() ? -t : t, m) * d),
                                tap * phase * w.chirp(-t) * mean, step,
                                common.delay > 0 ? phasor(-miss / m) : 1 });
        }
    }
}

template <class Vector>
void diagonal::sum_terms(const cd* amplitudes, Vector& a) const
{
    a.resize(d_n);
    std::memset(static_cast<void*>(a.data()), 0, d_n * sizeof a[0]);
    for (const term& t : d_terms) {
        cd value = amplitudes[t.ray] * t.weight;
        if (value == 0.0)
            continue;
        for (std::size_t rho = 0; rho < d_d; ++rho, value *= t.step) {
            if (rho == d_unwrapped)
                value *= t.wrap;
            a[t.row + rho] += value;
        }
    }
}

void diagonal::by_delay(const cd* amplitudes, std::vector<cd>& a) const
{
    sum_terms(amplitudes, a);
}

void diagonal::by_delay(const cd* amplitudes, samples& a) const
{
    sum_terms(amplitudes, a);
}

double block_leakage(const waveform& w,
                     const std::vector<ray>& rays,
                     const std::vector<cd>& amplitudes,
                     offset common)
{
    std::vector<cd> a;
    diagonal(w, rays, common).by_delay(amplitudes.data(), a);
    double kept = 0;
    for (const cd value : a)
        kept += w.m() * std::norm(value); // Parseval
    const double all = channel_energy(w, rays, amplitudes);
    return all > 0 ? std::clamp(1 - kept / all, 0.0, 1.0) : 0;
}

} // namespace gr::ddwave
