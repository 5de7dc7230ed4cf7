// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/measured_channel.h"
#include "dsp/tone.h"
#include "estimation/fading/disturbance.h"
#include "estimation/fading/line_search.h"

namespace gr::ddwave {
namespace {

// Splines, pulses and the taps that are left out all err by less than -55 dB.
const fit_accuracy exact{ 0.08f, 2, 8, 10, 1e-5, { 8, cut_echo_filter, 3e-7, 0.2 } };

constexpr std::size_t first_stretch = 1024, growth = 4; // symbols, and to the next
constexpr int wide_cycles = 2; // with the band held wide, each finds taps 19 dB weaker
constexpr int growing_cycles = 2, last_cycles = 8;

// The fit has settled once a cycle lowers the noise by less than this share, and moves
// the timing by less than this share of its uncertainty or of what the noise hides.
constexpr double settled_noise = 0.02, settled_timing = 0.2;

// Missed paths are sought as far off as the receiver seeks rays.
constexpr double scanned_bins = 4, least_scanned = 1.0 / 32;
constexpr std::size_t longest_scan = 32768;

constexpr double most_stretch = 1e-3;
constexpr double most_drift = 0.25; // symbols over the burst in one step: it is linear

} // namespace

measured_channel::measured_channel(sample_history& history,
                                   const frame_layout& layout,
                                   int sps)
    : learned_channel(history, layout, sps, exact)
{
}

bool measured_channel::fit(const detection& found,
                           double band,
                           std::vector<gain_step> steps,
                           const soft_frame& sent,
                           const permit& may_go_on)
{
    d_found = found;
    d_radios = { found.frequency, 0, std::move(steps) };
    const std::size_t count = sent.length + heard_after;
    const int reach = std::min(d_layout.guard + cut_echo_reach, max_lag);
    const std::size_t first = std::min(count, first_stretch + 4 * d_layout.guard);

    // First only to find the strongest path, and then on its peak.
    for (const bool on_peak : { false, true }) {
        sample(count);
        d_fit.reset(first, reach, band);
        for (int i = 0; i < (on_peak ? wide_cycles : 1); ++i)
            cycle(sent, true, tap_fit::search::none);
        if (on_peak)
            break;
        take_statistics();
        d_anchor = std::lround(d_statistics.strongest_delay);
        d_radios.late = d_statistics.strongest_delay - d_anchor;
    }
    cycle(sent, true, tap_fit::search::all);

    for (bool grown = false;; grown = true) {
        const std::size_t length = d_fit.taps().length();
        if (!settle(sent,
                    length == count ? last_cycles
                    : grown         ? growing_cycles
                                    : 1,
                    may_go_on))
            return false;
        if (length == count)
            break;
        d_fit.extend(3 * growth * length > 2 * count ? count : growth * length);
        explain(sent);
        cycle(sent, false, tap_fit::search::near);
    }
    noise_weights(sent);
    solve(sent);
    explain(sent);
    remove_dc_and_tones();
    explain(sent);
    take_statistics();
    return true;
}

bool measured_channel::settle(const soft_frame& sent,
                              int most_cycles,
                              const permit& may_go_on)
{
    bool may_miss = true;
    for (int i = 0; i < most_cycles; ++i) {
        if (!may_go_on())
            return false;
        const double before = d_floor,
                     moved = retime(i == 0 && most_cycles == last_cycles);
        resample(sent);
        // Short stretches show little more than the survey does, and long ones cost time.
        const std::size_t length = d_fit.taps().length();
        may_miss =
            may_miss && length < longest_scan && (most_cycles > 1) && admit_missed(sent);
        cycle(sent, true, tap_fit::search::near);
        if (!may_miss && i > 0 && moved < settled_timing &&
            d_floor > (1 - settled_noise) * before)
            break;
    }
    d_clock_offset =
        std::clamp(d_radios.stretch + d_drift.stretch, -most_stretch, most_stretch);
    return true;
}

//! The survey looks only within the Doppler band, and a weak path does not hold that
//! open.
bool measured_channel::admit_missed(const soft_frame& sent)
{
    const double band = std::max(scanned_bins / d_layout.n, least_scanned);
    const std::vector<path> missed =
        find_lines({ sent.mean, d_residual.data(), d_weight.data() },
                   d_fit.taps().length(), d_fit.delays().reach(), band);
    for (const path& p : missed)
        d_fit.admit(p, d_floor);
    return !missed.empty();
}

//! Follows the clock and the strongest path. Returns how much of a change that is.
//! \param anew also if another path has become the strongest
double measured_channel::retime(bool anew)
{
    const double length = d_fit.taps().length();
    // Where the burst says little of the clock, sampling by it would only add a drift.
    const double trust = 1 / (1 + std::pow(d_drift.deviation / (4 * clock_spread), 2));
    const double step =
        std::clamp(trust * d_drift.stretch, -most_drift / length, most_drift / length);
    const double before = d_radios.stretch;
    d_radios.stretch = std::clamp(before + step, -most_stretch, most_stretch);
    d_radios.late -= (d_radios.stretch - before) * length / 2;

    take_statistics();
    double late = 0;
    for (const double delay : d_statistics.ray_delays)
        if (std::abs(delay - d_anchor) < 0.25)
            late = delay - d_anchor;
    if (anew) {
        d_anchor = std::lround(d_statistics.strongest_delay);
        late = d_statistics.strongest_delay - d_anchor;
    }
    if (std::abs(late) > 0.5 / exact.delays.steps)
        d_fit.advance(late, d_floor);
    d_radios.late += late;
    return std::max(std::abs(step) / d_drift.deviation,
                    std::sqrt(timing_error(late * late) / d_floor));
}

void measured_channel::resample(const soft_frame& sent)
{
    refine_steps();
    remove_dc_and_tones();
    // The old taps would leave the change of timing in the residual, where it would
    // pass for interference and for new paths.
    solve(sent);
    explain(sent);
}

//! The sampler's mean holds the signal's own, which is only 37 dB down in 5,000 symbols.
void measured_channel::remove_dc_and_tones()
{
    const std::size_t length = d_fit.taps().length();
    samples dc(d_symbols.size()), weighted(length);
    tone(dc.data(), 1, -d_radios.frequency, dc.size());
    simd().apply_weights(weighted.data(), dc.data(), d_weight.data(), length);
    const cf left = (simd().dot(weighted.data(), d_symbols.data(), length) -
                     simd().dot(weighted.data(), d_explained.data(), length)) /
                    simd().dot(weighted.data(), dc.data(), length).real();
    simd().add_scaled(d_symbols.data(), d_symbols.data(), dc.data(), -left, dc.size());
    cancel_tones(length);
}

//! The share of the noise that the fit leaves in the residual.
double measured_channel::free_share() const
{
    return std::max(1 - d_fit.unknowns().sum() / d_fit.taps().length(), 0.1);
}

void measured_channel::take_statistics()
{
    const std::size_t length = d_fit.taps().length();
    d_noise_power = std::max(quiet_power(d_residual.data(), length) / free_share(), 1e-9);
    d_statistics = statistics_of(d_fit, d_noise_power);
}

std::vector<gain_step> measured_channel::find_steps() const
{
    return find_gain_steps(d_symbols.data(), d_symbols.size() - heard_after);
}

double measured_channel::cost() const
{
    return d_fit.unknowns().sum() +
           std::count_if(d_excess.begin(), d_excess.end(), [](float e) { return e > 0; });
}

/*
 * Sampled once a symbol, a path has all its power on its peak and 7/8 of it half a symbol
 * off. The mean over two timings half a symbol apart is the same for every delay.
 */
double measured_channel::signal_power()
{
    const std::size_t count = d_symbols.size();
    radio_effects between = d_radios;
    samples on(count), off(count);
    d_sampler(between, on.data());
    between.late += 0.5;
    d_sampler(between, off.data());
    double change = 0, clean = 1e-30;
    for (std::size_t q = 0; q < count; ++q)
        if (d_excess[q] == 0)
            change += std::norm(off[q]) - std::norm(on[q]), ++clean;

    const double fitted = (simd().energy(d_explained.data(), count) +
                           d_noise_power * d_fit.unknowns().sum()) /
                          (count - heard_after);
    return (fitted + std::clamp(change / clean / 2, -fitted / 4, fitted / 4)) /
           (1 - roll_off / 4);
}

void measured_channel::describe(reception& result)
{
    result.snr_db = decibels(std::max(signal_power() / d_noise_power, 1e-12));
    result.clock_offset_ppm = 1e6 * d_clock_offset;
    result.frequency_offset = d_radios.frequency + d_statistics.frequency;
    result.delay_spread = d_statistics.delay_spread;
    result.doppler_spread = d_statistics.doppler_spread;
}

samples measured_channel::replay() const
{
    // Tones stay in it, since the equalizer that it is for does not cancel them.
    samples heard = d_symbols;
    const float more = 1 / std::sqrt(free_share()) - 1;
    for (std::size_t q = 0; q < heard.size(); ++q)
        if (d_excess[q] == 0)
            heard[q] += more * d_residual[q];
    return heard;
}

} // namespace gr::ddwave
