// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/taps/tap_model.h"
#include "estimation/paths/found_paths.h"
#include "link/pulse.h"
#include "receiver/taps/tap_paths.h"
#include "waveform/alignment.h"

#include <utility>

namespace gr::ddwave {
namespace {

// Times the noise, on the pilots: more is a change of the channel, and not chance.
constexpr double changed = 2;

// The least change in a block, as a share of each tap's power, that a refit allows for.
constexpr double least_change = 0.02;
constexpr double lagging = 6; // a refit also meets what those before it have missed

// Rays only turn. Where less than this share of the slopes is that, the paths fade; and
// so many of them are more than the rays can follow.
constexpr double turning = 0.7;
constexpr std::size_t many_paths = 4;

// Of the preamble's power. A weaker block may be the silence after a cut, a louder one is
// not of this frame, and pilots that still miss by the last share are not its pilots.
constexpr double faded = 0.1, loudest = 1e4, foreign = 0.25;

constexpr float null_floor = 0.003f; // of the noise: keeps one tap finite in a null

} // namespace

tap_model::tap_model(sample_history& history,
                     const frame_layout& layout,
                     int sps,
                     codec& coding)
    : d_layout(layout),
      d_sps(sps),
      d_n(layout.n),
      d_codec(coding),
      d_filter(history, sps, pulse_reach),
      d_sounder(layout),
      d_fit(layout),
      d_backward(d_n, 1, direction::backward, planning::quick),
      d_response(d_n),
      d_gains(layout.data_places.size()),
      d_pilot_gains(layout.pilot_places.size()),
      d_snr(d_gains.size()),
      d_y(d_n),
      d_z(d_n),
      d_pilots(d_pilot_gains.size()),
      d_seen(d_pilots.size())
{
    // Where the pulse rolls off, two frequencies overlap and a delay is no rotation.
    for (const int k : layout.pilot_places) {
        const double frequency = std::remainder(-double(k) / d_n, 1);
        d_frequencies.push_back(std::abs(frequency) < (1 - roll_off) / 2 ? frequency : 0);
    }
}

void tap_model::sound(instant origin, const front_end& front)
{
    d_origin = origin;
    front_end tuned = front;
    d_filter.tune(tuned);
    d_filter(origin + d_layout.guard * d_sps, 0, d_sounder.residual(),
             d_sounder.length());
    d_taps = &d_sounder(-tuned.frequency);
    tuned.dc += d_taps->dc / tuned.gain;
    tuned.frequency += d_taps->frequency;
    d_filter.tune(tuned);

    d_paths = paths_of(*d_taps, d_sounder.length());
    start(0);
}

void tap_model::assume(instant origin,
                       const front_end& front,
                       const path& only,
                       double noise)
{
    d_origin = origin;
    d_filter.tune(front);
    d_taps = &d_sounder.assume(cf(only.gain), noise);
    d_paths = { { 0, 0, only.gain } };
    start(d_layout.header_blocks);
}

void tap_model::start(int block)
{
    d_now = (d_layout.preamble.size() - 1) / 2.0;
    d_lead = best_lead(d_paths, d_layout.cp_len);
    const double blocks = double(d_n) / d_sounder.length(); // in the preamble's length
    d_noise = d_taps->noise + d_taps->power(1) * blocks * blocks;
    const double slopes_in_a_block =
        12 * std::pow(blocks * (1 + 1.0 * d_layout.cp_len / d_n), 2);
    d_fit.start(*d_taps, d_lead, d_noise,
                std::clamp(lagging * slopes_in_a_block * d_taps->power(1) /
                               (d_taps->power(0) + 1e-9),
                           least_change, 2.0));

    d_timing = d_stretch = d_timing_variance = d_covariance = 0;
    d_stretch_variance = clock_spread * clock_spread;
    d_block = block;
    d_power = d_taps->power(0) + d_taps->power(1);
    d_summed = 1;
    d_healthy = true;
    std::fill(d_response.begin(), d_response.end(), 0);
    for (const int lag : d_taps->lags)
        d_response[floor_mod(lag + d_lead, d_n)] += d_taps->gain(0, lag);
    respond();
}

bool tap_model::crowded() const
{
    double turned = 0;
    for (const path& p : d_paths)
        turned += std::norm(p.gain * p.doppler / d_taps->turn);
    const double by_noise = d_taps->lags.size() * d_taps->noise / d_sounder.length();
    return ddwave::crowded(d_paths, d_sounder.length()) ||
           (d_paths.size() >= many_paths &&
            turned < turning * (d_taps->power(1) - by_noise));
}

double tap_model::doppler_spread() const
{
    return d_taps->turn * std::sqrt(d_taps->power(1) / (d_taps->power(0) + 1e-9));
}

channel_hint tap_model::hint(instant start) const
{
    std::vector<path> paths = d_paths;
    for (path& p : paths)
        p.delay +=
            (d_origin.origin - start.origin + d_origin.offset - start.offset) / d_sps;
    return { paths, d_filter.tuning().frequency, doppler_spread(), d_taps->noise };
}

void tap_model::respond()
{
    d_backward(d_response.data(), d_y.data());
    gather(d_y.data(), d_layout.data_places, d_gains.data());
    gather(d_y.data(), d_layout.pilot_places, d_pilot_gains.data());
    for (std::size_t k = 0; k < d_snr.size(); ++k)
        d_snr[k] = std::norm(d_gains[k]) * float(1 / d_noise);
}

void tap_model::begin(const section& part)
{
    d_part = part;
    d_llrs.resize((part.last - part.first) * d_snr.size() *
                  bits_per_symbol(part.mode.modulation));
}

instant tap_model::when(double symbol) const
{
    return d_origin + (symbol + d_timing + d_stretch * (symbol - d_now)) * d_sps;
}

std::int64_t tap_model::needs() const
{
    return when(d_layout.body_start(d_block) - d_lead + d_n).floor() + d_filter.margin();
}

//! Turns d_seen, the gains that the pilots saw, into their errors.
void tap_model::follow_phase()
{
    const simd_kernels& vector = simd();
    const std::size_t count = d_seen.size();
    const cf along = vector.dot(d_pilot_gains.data(), d_seen.data(), count);
    d_turn = std::norm(along) > 0 ? along / std::sqrt(std::norm(along)) : 1;
    const cf *seen = d_seen.data(), back = std::conj(d_turn);
    vector.combine(d_seen.data(), &seen, &back, 1, count);
    vector.add_scaled(d_seen.data(), seen, d_pilot_gains.data(), -1, count);
}

void tap_model::advance_clock()
{
    const double middle = d_layout.body_start(d_block) - d_lead + (d_n - 1) / 2.0;
    const double ahead = middle - std::exchange(d_now, middle);
    d_timing += d_stretch * ahead;
    d_timing_variance += ahead * (2 * d_covariance + ahead * d_stretch_variance);
    d_covariance += ahead * d_stretch_variance;
}

//! A late block turns each pilot back in proportion to its frequency.
void tap_model::follow_clock()
{
    float turned = 0, moment = 0, inertia = 0, power = 1e-20f;
    for (std::size_t i = 0; i < d_seen.size(); ++i) {
        const float weight = std::norm(d_pilot_gains[i]), f = d_frequencies[i];
        turned += f * (d_seen[i] * std::conj(d_pilot_gains[i])).imag();
        moment += f * weight, inertia += f * f * weight, power += weight;
    }
    // follow_phase() has taken the part that the mean frequency stands for.
    const double stiffness = 2 * pi * (inertia - moment * moment / power) + 1e-9;
    const double late = -turned / stiffness;
    const double variance = d_timing_variance + d_noise / (4 * pi * stiffness);
    d_timing += d_timing_variance / variance * late;
    d_stretch += d_covariance / variance * late;
    d_stretch_variance -= d_covariance * d_covariance / variance;
    d_covariance *= 1 - d_timing_variance / variance;
    d_timing_variance *= 1 - d_timing_variance / variance;
}

bool tap_model::step(reading& result)
{
    const simd_kernels& vector = simd();
    const std::size_t pilots = d_seen.size(), count = d_gains.size();
    d_filter(when(d_layout.body_start(d_block) - d_lead), d_stretch, d_y.data(), d_n);
    const double power = vector.energy(d_y.data(), d_n) / d_n;
    if (!(power < loudest))
        std::fill(d_y.begin(), d_y.end(), 0);
    d_backward(d_y.data(), d_z.data());
    const float scale = 1 / std::sqrt(d_n);
    d_layout.pilots(d_block, d_pilots.data());
    gather(d_z.data(), d_layout.pilot_places, d_seen.data());
    vector.multiply_conj(d_seen.data(), d_seen.data(), d_pilots.data(), pilots);
    vector.scale(d_seen.data(), d_seen.data(), scale, pilots);

    follow_phase();
    double missed = vector.energy(d_seen.data(), pilots) / pilots;
    if (d_taps->still)
        advance_clock();
    if (d_taps->still &&
        missed < changed * (d_noise + power * timing_error(d_timing_variance))) {
        follow_clock();
    } else {
        missed = d_fit(d_seen.data(), d_response.data());
        respond();
    }
    d_healthy =
        power > faded && power < loudest && missed < changed * d_noise + foreign * power;
    d_power += vector.energy(d_gains.data(), count) / count;
    ++d_summed;

    if (d_block == d_part.first)
        result.symbols.reserve((d_part.last - d_part.first) * count);
    const std::size_t done = result.symbols.size();
    gather(d_z.data(), d_layout.data_places, d_y.data());
    const cf* gains = d_gains.data();
    vector.one_tap(d_y.data(), d_y.data(), &gains, &d_turn, 1, null_floor * d_noise,
                   scale, count);
    result.symbols.insert(result.symbols.end(), d_y.begin(), d_y.begin() + count);
    const frame_header& mode = d_part.mode;
    const constellation& points = constellation::of(mode.modulation);
    points.soft_demap(d_y.data(), d_snr.data(), &d_llrs[done * points.bits()], count);

    if (++d_block < d_part.last)
        return false;
    result.message = d_codec.decode(d_llrs, mode.code, mode.modulation, mode.length);
    return true;
}

double tap_model::leakage() const
{
    if (reads(d_part.mode))
        return std::min((d_noise - d_taps->noise) / (d_taps->power(0) + 1e-9), 1.0);
    std::vector<path> paths = d_paths;
    for (path& p : paths)
        p.delay += d_lead;
    const waveform wave(d_n, d_part.mode.d, d_part.mode.beta);
    const std::vector<ray> rays = trace(paths, echo_filter);
    const double share = block_leakage(wave, rays, amplitudes_at(paths, 0),
                                       best_offset(wave, rays, powers_of(paths)));
    return std::isfinite(share) ? share : 1;
}

void tap_model::describe(reception& result)
{
    const double power = d_power / d_summed;
    result.model = reception::channel::taps;
    result.position = (d_origin + 0.5).floor() - pulse_reach * d_sps;
    result.snr_db = decibels(std::max(power, 1e-12) / d_taps->noise);
    result.leakage = leakage();
    result.clock_offset_ppm = 1e6 * d_stretch;
    describe_paths(d_paths, d_filter.tuning().gain, d_filter.tuning().frequency, result);
    // The slopes also show the spread of Dopplers within each path.
    result.doppler_spread = doppler_spread();
}

} // namespace gr::ddwave
