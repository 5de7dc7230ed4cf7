// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/rays/block_model.h"
#include "dsp/tone.h"
#include "equalizer/gain_synthesizer.h"
#include "waveform/alignment.h"

namespace gr::ddwave {
namespace {

// Of the noise: tables that get less than this wrong cost under 0.15 dB, and are kept.
constexpr double stale_enough = 0.03;

double mean_doppler(const std::vector<path>& paths)
{
    double sum = 0, power = 1e-30;
    for (const path& p : paths) {
        sum += std::norm(p.gain) * p.doppler;
        power += std::norm(p.gain);
    }
    return sum / power;
}

double overlap(const delay_filter& a, const delay_filter& b)
{
    double sum = 0;
    for (int lag = std::max(a.first, b.first); lag <= std::min(a.last(), b.last()); ++lag)
        sum += a.taps[lag - a.first] * b.taps[lag - b.first];
    return sum;
}

//! The zeros on each side of a block, which any tap may reach.
int margin(const frame_layout& layout) { return (3 * layout.guard + 7) / 8 * 8; }

} // namespace

block_model::block_model(const frame_layout& layout)
    : d_layout(layout),
      d_n(layout.n),
      d_gains(d_n),
      d_x(d_n + 2 * margin(layout)),
      d_scratch(d_n)
{
}

void block_model::start(block_kernels& kernels, const std::vector<path>& paths, int lead)
{
    const std::size_t count = paths.size();
    d_kernels = &kernels;
    d_refiner.reset();
    d_rays.clear();
    d_slopes.clear();
    for (const path& p : paths) {
        d_rays.push_back({ (d_n - 1) / 2.0, p.doppler, echo_filter(p.delay + lead) });
        d_slopes.push_back(echo_slope(p.delay + lead));
    }
    d_tables.resize(count * d_n);
    d_rotations.resize(count * d_n);
    d_echoes.resize((count + 1) * d_n);
    d_weights.resize(count);
    d_rows.clear();
    d_echo_rows = { d_echoes.data() };
    for (std::size_t p = 0; p < count; ++p) {
        d_rows.push_back(&d_tables[p * d_n]);
        d_echo_rows.push_back(&d_echoes[(p + 1) * d_n]);
    }
    d_offset = best_offset(kernels.wave, d_rays, powers_of(paths));
    d_mean_doppler = mean_doppler(paths);
    tabulate(paths);
}

void block_model::tabulate(const std::vector<path>& paths)
{
    const std::size_t count = paths.size();
    const double drift = mean_doppler(paths) - d_mean_doppler;
    d_offset.doppler += drift;
    d_mean_doppler += drift;
    d_kernels->demodulate.align(d_offset);

    d_overlaps.resize(count * count);
    for (std::size_t p = 0; p < count; ++p) {
        ray& r = d_rays[p];
        r.doppler = paths[p].doppler;
        tone(&d_rotations[p * d_n], phasor(-r.doppler * r.delay), r.doppler, d_n);
        for (std::size_t q = 0; q <= p; ++q)
            d_overlaps[p * count + q] =
                overlap(r.filter, d_rays[q].filter) *
                dirichlet((r.doppler - d_rays[q].doppler) * d_n, d_n);
    }
    gain_synthesizer synthesize(d_kernels->wave, d_rays, d_offset, planning::quick);
    std::vector<cd> alone(count);
    for (std::size_t p = 0; p < count; ++p) {
        alone[p] = 1;
        synthesize(alone.data(), &d_tables[p * d_n]);
        alone[p] = 0;
    }
}

void block_model::update(const std::vector<path>& paths, double noise)
{
    const std::size_t count = paths.size();
    double stale = 0; // the power that the tables' Dopplers get wrong
    for (std::size_t p = 0; p < count; ++p) {
        const double turn = pi * d_n * (paths[p].doppler - d_rays[p].doppler);
        stale += std::norm(paths[p].gain) * turn * turn / 3;
        d_weights[p] = cf(paths[p].gain);
    }
    if (stale > stale_enough * noise)
        tabulate(paths);

    simd().combine(d_gains.data(), d_rows.data(), d_weights.data(), count, d_n);
    d_power = 0;
    for (std::size_t p = 0; p < count; ++p)
        for (std::size_t q = 0; q <= p; ++q)
            d_power += (p == q ? 1 : 2) * d_overlaps[p * count + q] *
                       (paths[p].gain * std::conj(paths[q].gain)).real();
    d_leaked = std::max(d_power - simd().energy(gains(), d_n) / d_n, 0.0);
}

const std::vector<const cf*>& block_model::echoes(const cf* s)
{
    const simd_kernels& vector = simd();
    cf *x = &d_x[margin(d_layout)], *late = echo(d_rays.size());
    d_kernels->modulate(s, x);
    d_kernels->guard.fill(x);
    std::fill_n(late, d_n, 0);
    for (std::size_t p = 0; p < d_rays.size(); ++p) {
        cf* slope = d_scratch.data();
        const cf* rotation = &d_rotations[p * d_n];
        d_rays[p].filter(x, echo(p), d_n);
        vector.multiply(echo(p), echo(p), rotation, d_n);
        d_slopes[p](x, slope, d_n);
        vector.multiply(slope, slope, rotation, d_n);
        vector.add_scaled(late, late, slope, d_weights[p], d_n);
    }
    return d_echo_rows;
}

refiner& block_model::iterative()
{
    if (!d_refiner) {
        std::vector<delay_filter> filters;
        for (const ray& r : d_rays)
            filters.push_back(r.filter);
        d_refiner.emplace(d_kernels->wave, d_layout.cp_len, filters, planning::quick);
    }
    for (std::size_t p = 0; p < d_rays.size(); ++p) {
        const cf* rotation = &d_rotations[p * d_n];
        simd().combine(d_refiner->channel().curve(p), &rotation, &d_weights[p], 1, d_n);
    }
    return *d_refiner;
}

} // namespace gr::ddwave
