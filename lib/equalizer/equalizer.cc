// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/equalizer.h"
#include "dsp/require.h"
#include "dsp/tone.h"
#include "waveform/alignment.h"

#include <algorithm>

namespace gr::ddwave {
namespace {

constexpr std::size_t max_tables = 8; // past this, one more transform is cheaper
constexpr int blocks_per_anchor = 256;
constexpr double null_floor = 1e-12; // keeps zero-forcing finite
constexpr float estimated_to =
    1e-4f; // of the noise: gains that keep changing are no better
constexpr double nearly_matched = 0.05; // leakage
constexpr double unseen_taps = 20; // times the tolerance: the estimates' error is more
constexpr double most_swing = 1e3; // of the level, that set_gains() follows

equalizer_settings checked(equalizer_settings s)
{
    check_prefix(s.wave, s.cp_len);
    check_paths(s.paths);
    check_noise(s.noise_voltage);
    check_iterations(s.iterations);
    check_start(s.start);
    if (s.known)
        s.known->check_length(s.wave.n());
    return s;
}

double level_of(const std::vector<path>& paths)
{
    double power = 0;
    for (const double each : powers_of(paths))
        power += each;
    return power > 1e-60 ? std::sqrt(power) : 1;
}

std::vector<path> divided(std::vector<path> paths, double level)
{
    for (path& p : paths)
        p.gain /= level;
    return paths;
}

//! An estimator makes one ray of several at one delay, whose powers do not show its
//! Doppler. If another offset leaves nearly nothing, the rays do match the lattice, and
//! there.
offset offset_for(const equalizer_settings& s,
                  const std::vector<path>& paths,
                  const std::vector<ray>& rays)
{
    const offset usual = best_offset(s.wave, rays, powers_of(paths));
    if (!s.known || s.iterations > 0 ||
        group_by(paths, &path::delay).size() == paths.size())
        return usual;
    const std::vector<cd> amplitudes = amplitudes_at(paths, s.start + s.cp_len);
    const auto kept = [&](double doppler) {
        return -block_leakage(s.wave, rays, amplitudes, { usual.delay, doppler });
    };
    const double step = 0.02 / s.wave.n(), before = kept(usual.doppler);
    if (-before > nearly_matched)
        return usual;
    const double top =
        usual.doppler + step * std::clamp(summit(kept(usual.doppler - step), before,
                                                 kept(usual.doppler + step)),
                                          -10.0, 10.0);
    return -kept(top) < -before / 10 ? offset{ usual.delay, top } : usual;
}

} // namespace

void check_iterations(int iterations)
{
    require(iterations >= 0 && iterations <= max_iterations,
            "iterations={} must be from 0 to {}", iterations, max_iterations);
}

equalizer::equalizer(equalizer_settings settings, planning effort)
    : d_settings(checked(std::move(settings))),
      d_n(d_settings.wave.n()),
      d_level(level_of(d_settings.paths)),
      d_scale(1 / (d_level * std::sqrt(d_settings.wave.m()))),
      d_paths(divided(d_settings.paths, d_level)),
      d_rays(trace(d_paths, d_settings.shape)),
      d_offset(offset_for(d_settings, d_paths, d_rays)),
      d_noise(
          std::clamp(std::pow(d_settings.noise_voltage / d_level, 2), null_floor, 1e30)),
      d_demodulate(d_settings.wave, effort, d_offset),
      d_synthesize(d_settings.wave, d_rays, d_offset, effort),
      d_groups(group_by(d_paths, &path::doppler)),
      d_amplitudes(d_paths.size()),
      d_z(d_n),
      d_g(d_n)
{
    for (const cd gamma : d_settings.wave.phases())
        d_gamma.emplace_back(gamma);
    for (const auto& group : d_groups) {
        const double doppler = d_paths[group[0]].doppler;
        d_rotors.push_back({ doppler, phasor_at(doppler, d_n + d_settings.cp_len), 0 });
    }
    make_tables();

    if (d_settings.iterations > 0) {
        d_taps = group_taps(d_paths, d_settings.shape);
        std::vector<delay_filter> filters;
        for (const tap_group& group : d_taps)
            filters.push_back(group.filter);
        d_refiner = std::make_unique<refiner>(d_settings.wave, d_settings.cp_len, filters,
                                              effort);
        d_y.resize(d_n);
    }
}

void equalizer::make_tables()
{
    if (d_groups.size() > max_tables) {
        d_rows = { d_g.data() };
        d_weights = { 1 };
        return;
    }
    for (const auto& group : d_groups) {
        std::fill(d_amplitudes.begin(), d_amplitudes.end(), 0);
        for (const std::size_t p : group)
            d_amplitudes[p] = d_paths[p].gain;
        cf* table = d_tables.emplace_back(d_n).data();
        d_synthesize(d_amplitudes.data(), table);
        simd().multiply(table, table, d_gamma.data(), d_gamma.size());
        d_rows.push_back(table);
    }
    d_weights.assign(d_rows.size(), 1);
    if (d_groups.size() == 1) {
        d_still.assign(d_n, 1);
        cf* taps = d_still.data();
        simd().one_tap(taps, taps, d_rows.data(), d_weights.data(), 1, d_noise, d_scale,
                       d_n);
    }
}

bool equalizer::set_gains(const std::vector<path>& paths,
                          pulse shape,
                          double noise_voltage)
{
    const auto same_place = [](const path& a, const path& b) {
        return a.delay == b.delay && a.doppler == b.doppler;
    };
    if (shape != d_settings.shape ||
        !std::equal(paths.begin(), paths.end(), d_paths.begin(), d_paths.end(),
                    same_place))
        return false;
    if (const double swing = level_of(paths) / d_level;
        swing > most_swing || swing < 1 / most_swing)
        return false;
    check_noise(noise_voltage);
    d_settings.paths = paths;
    d_settings.noise_voltage = noise_voltage;
    d_paths = divided(paths, d_level);
    d_noise = std::clamp(std::pow(noise_voltage / d_level, 2), null_floor, 1e30);
    d_tables.clear(), d_still.clear();
    d_rows = { d_g.data() };
    d_weights = { 1 };
    if (!d_refiner || !d_tones.empty())
        return true;

    std::vector<std::size_t> group_of(paths.size());
    for (const auto& group : d_groups) {
        for (const std::size_t p : group)
            group_of[p] = d_tones.size();
        tone(d_tones.emplace_back(d_n).data(), 1, paths[group[0]].doppler, d_n);
    }
    for (const auto& alike : group_by(paths, &path::delay)) {
        d_members.emplace_back();
        for (const std::size_t p : alike)
            d_members.back().emplace_back(p, group_of[p]);
    }
    return true;
}

std::int64_t equalizer::body_start(std::int64_t block) const
{
    return d_settings.start + block * (d_n + d_settings.cp_len) + d_settings.cp_len;
}

void equalizer::turn_to(std::int64_t block)
{
    const std::int64_t anchor = block - block % blocks_per_anchor;
    if (d_block < anchor || d_block > block) {
        for (rotor& r : d_rotors)
            r.value = phasor_at(r.doppler, body_start(anchor));
        d_block = anchor;
    }
    for (; d_block < block; ++d_block)
        for (rotor& r : d_rotors)
            r.value *= r.step;
}

void equalizer::update_gains(std::int64_t block)
{
    turn_to(block);
    if (!d_tables.empty()) {
        for (std::size_t c = 0; c < d_rotors.size(); ++c)
            d_weights[c] = cf(d_rotors[c].value);
        return;
    }
    for (std::size_t c = 0; c < d_groups.size(); ++c)
        for (const std::size_t p : d_groups[c])
            d_amplitudes[p] = d_paths[p].gain * d_rotors[c].value;
    d_synthesize(d_amplitudes.data(), d_g.data());
    simd().multiply(d_g.data(), d_g.data(), d_gamma.data(), d_gamma.size());
}

void equalizer::make_curves(std::int64_t block)
{
    for (std::size_t i = 0; i < d_taps.size(); ++i) {
        cf* curve = d_refiner->channel().curve(i);
        if (d_tones.empty()) {
            d_taps[i].gain(body_start(block), curve, d_n);
            continue;
        }
        std::vector<const cf*> tones;
        std::vector<cf> weights;
        for (const auto& [p, group] : d_members[i]) {
            tones.push_back(d_tones[group].data());
            weights.emplace_back(d_amplitudes[p] *
                                 phasor(-d_paths[p].doppler * d_paths[p].delay));
        }
        simd().combine(curve, tones.data(), weights.data(), tones.size(), d_n);
    }
}

void equalizer::refine(const cf* y, cf* s, std::int64_t block)
{
    make_curves(block);
    simd().scale(d_y.data(), y, 1 / d_level, d_n);
    const float tolerance =
        std::max(d_settings.tolerance, d_tones.empty() ? 0 : estimated_to);
    d_converged =
        d_refiner->solve(
            d_y.data(), d_z.data(), d_g.data(), d_noise, d_settings.iterations, tolerance,
            s, d_settings.known ? &*d_settings.known : nullptr,
            d_tones.empty() ? 0 : std::min(unseen_taps * tolerance, 0.05) * d_noise) <
        d_settings.iterations;
}

double equalizer::again(const cf* mean, float variance, cf* s)
{
    d_refiner->solve_again(d_y.data(), d_g.data(), mean, variance, d_settings.iterations,
                           d_settings.tolerance, s, *d_settings.known);
    return d_refiner->spread_error();
}

//! One tap has shrunk the pilots along with the data.
void equalizer::add_known(cf* s) const
{
    const pilots& known = *d_settings.known;
    for (std::size_t k = 0; known.superimposed() && k < d_n; ++k)
        s[k] += known.values()[k] * (d_noise / (std::norm(d_g[k]) + d_noise));
    for (const int k : known.known_places())
        s[k] = known.values()[k];
}

void equalizer::operator()(
    const cf* y, cf* s, std::int64_t block, std::size_t blocks, float* bias)
{
    const simd_kernels& vector = simd();
    if (!d_still.empty() && d_rotors[0].doppler == 0 && !d_refiner && !bias &&
        !d_settings.known) {
        for (; blocks > 0; --blocks, y += d_n, s += d_n) {
            d_demodulate.unscaled(y, s);
            vector.multiply(s, s, d_still.data(), d_n);
        }
        return;
    }
    for (; blocks > 0; --blocks, ++block, y += d_n, s += d_n) {
        update_gains(block);
        cf* z = d_refiner ? d_z.data() : s;
        d_demodulate.unscaled(y, z);
        const std::size_t count = d_rows.size();
        const bool superimposed = d_settings.known && d_settings.known->superimposed();
        if ((d_refiner || bias || superimposed) && !d_tables.empty())
            vector.combine(d_g.data(), d_rows.data(), d_weights.data(), count, d_n);

        if (d_refiner) {
            vector.scale(z, z, d_scale, d_n);
            refine(y, s, block);
        } else if (d_still.empty()) {
            vector.one_tap(s, z, d_rows.data(), d_weights.data(), count, d_noise, d_scale,
                           d_n);
        } else {
            vector.multiply(s, z, d_still.data(), std::conj(d_weights[0]), d_n);
        }

        if (d_settings.known && !d_refiner)
            add_known(s);

        for (std::size_t k = 0; bias && k < d_n; ++k) {
            const float power = std::norm(d_g[k]);
            *bias++ =
                d_refiner ? 1 - d_refiner->error_floor(k) : power / (power + d_noise);
        }
    }
}

double equalizer::leakage() const
{
    const auto amplitudes = amplitudes_at(d_paths, body_start(0));
    return block_leakage(d_settings.wave, d_rays, amplitudes, d_offset);
}

double equalizer::overrun() const
{
    double share = 0;
    for (std::size_t p = 0; p < d_rays.size(); ++p) {
        const delay_filter& filter = d_rays[p].filter;
        for (int lag = filter.first; lag <= filter.last(); ++lag) {
            const int outside = std::max({ 0, -lag, lag - d_settings.cp_len });
            share +=
                std::norm(d_paths[p].gain * double(filter.taps[lag - filter.first])) *
                std::min(1.0, double(outside) / d_n);
        }
    }
    return share;
}

std::pair<int, int> equalizer::span() const
{
    std::pair span{ d_rays[0].filter.first, d_rays[0].filter.last() };
    for (const ray& r : d_rays)
        span = { std::min(span.first, r.filter.first),
                 std::max(span.second, r.filter.last()) };
    return span;
}

} // namespace gr::ddwave
