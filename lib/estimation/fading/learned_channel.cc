// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fading/learned_channel.h"
#include "dsp/tone.h"
#include "estimation/fading/disturbance.h"

#include <numeric>

namespace gr::ddwave {
namespace {

// Of fitting the taps and learning their priors on the known start of a frame. Each finds
// taps some 10 dB weaker than the last. The rounds then learn from the whole frame.
constexpr int first_cycles = 3;
constexpr int surveys = 3;           // rounds in which new taps are sought
constexpr int fit_steps = 6;         // the most of conjugate gradients; two are usual
constexpr float erased = 1e8;        // the noise in a gap
constexpr std::size_t ramp_lags = 3; // the strongest taps, on which a ramp is sought

// Of the fit's own error, the part at which to stop: when measuring, in a round that
// learns, before the first of those, and in a sketch.
constexpr float solved_exactly = 0.01f, solved = 0.03f, solved_roughly = 0.08f,
                sketched = 0.3f;

// Most bursts are read without learning more than their start has taught. So the first
// rounds only glance at the taps, for as long as each leaves this share of the variance.
constexpr int most_glances = 3;
constexpr double brisk = 0.5;
// In a band beyond this, in cycles a symbol, the start teaches too little for that.
constexpr double fast = 0.006;
// Times the symbols' variance: the noise beside which a glance chooses its taps, and the
// most power that those left out should have.
constexpr double glance_noise = 2, left_out = 0.015;

// A hint's rms Doppler is of a short stretch, and may be a third of the largest.
constexpr double hinted_band = 3;
constexpr float highest_peak = 8; // times the mean power
// Times the hint's noise: above the first the fit goes on, and above the second it is
// given up.
constexpr double as_hinted = 1.2, misled = 2;

// Soft symbols follow the error of the taps that they were found through, so a fit to
// them goes only a part of the way. It goes further by this much of what they follow.
// After the first rounds that is limited, or parts that had settled would swing.
constexpr float further = 1.5, stable = 0.7;
constexpr int bold_rounds = 5;

using floats = Eigen::Map<Eigen::ArrayXf>;
using const_floats = Eigen::Map<const Eigen::ArrayXf>;

} // namespace

learned_channel::learned_channel(sample_history& history,
                                 const frame_layout& layout,
                                 int sps,
                                 const fit_accuracy& accuracy)
    : d_layout(layout), d_sampler(history, layout, sps), d_fit(accuracy)
{
}

std::int64_t learned_channel::needs(const detection& found, std::size_t length) const
{
    return d_sampler.needs(found.start, length + heard_after);
}

void learned_channel::start(const detection& found, const soft_frame& sent, bool notch)
{
    d_notching = notch;
    d_found = found;
    d_radios = { found.frequency, 0, {} };
    begin(sent);
}

bool learned_channel::start(const detection& found,
                            const soft_frame& sent,
                            const channel_hint& hint)
{
    d_notching = false;
    d_found = found;
    d_radios = { hint.frequency, 0, {} };
    sample(sent.length + heard_after);
    d_fit.assume(sent.known, std::min(d_layout.guard, max_lag), hint.paths,
                 hinted_band * hint.doppler_spread, hint.noise);
    noise_weights(sent); // with nothing explained, so a peak of the fading shows too
    floats(d_weight.data(), sent.known) =
        1 / ((floats(d_excess.data(), sent.known) - highest_peak).max(0) + hint.noise);
    d_floor = hint.noise;
    solve(sent, true);
    retune(d_fit.learn(d_floor, tap_fit::search::near));
    solve(sent);
    explain(sent);
    measure_floor(sent);
    for (int i = 1; i < first_cycles && d_floor > as_hinted * hint.noise; ++i)
        cycle(sent, true, tap_fit::search::near);
    if (d_floor > misled * hint.noise)
        return false;
    cover(sent);
    return true;
}

//! Takes \p count symbols at unit power, of which nothing is explained yet.
void learned_channel::sample(std::size_t count)
{
    for (samples* buffer : { &d_symbols, &d_heard, &d_residual })
        buffer->resize(count);
    for (std::vector<float>* buffer : { &d_expected, &d_excess, &d_weight, &d_noise })
        buffer->resize(count);
    d_sampler.start(d_found.start, count);
    d_sampler(d_radios, d_symbols.data());
    d_notch.clear();
    if (d_notching && d_notch.design(d_symbols.data(), count))
        d_notch(d_symbols.data(), count);
    d_explained.reset(count);
    cancel_tones(0);

    // A tone may have been most of the level.
    const double power = quiet_power(d_heard.data(), d_layout.preamble.size());
    const float factor = 1 / std::sqrt(std::clamp(power, 1e-8, 1e8));
    d_sampler.rescale(factor);
    d_tone_power *= factor * factor;
    for (samples* buffer : { &d_symbols, &d_heard, &d_residual })
        simd().scale(buffer->data(), buffer->data(), factor, count);

    d_floor = 1;
    d_rounds = d_cycles = 0;
    d_blur = 0;
}

void learned_channel::begin(const soft_frame& sent)
{
    sample(sent.length + heard_after);
    const int reach = std::max(d_layout.guard, notched() > 0 ? notch_filter::reach : 0);
    d_fit.reset(sent.known, std::min(reach, max_lag));
    for (int i = 0; i < first_cycles + (d_fit.band() > fast); ++i)
        cycle(sent, true, i == 0 ? tap_fit::search::all : tap_fit::search::near);
    cover(sent);
}

//! Goes on from the known start to the whole frame.
void learned_channel::cover(const soft_frame& sent)
{
    std::copy(d_heard.begin() + sent.known, d_heard.end(), &d_residual[sent.known]);
    d_fit.extend(d_heard.size());
}

bool learned_channel::repair(const soft_frame& sent, bool ramp)
{
    radio_effects found{ d_found.frequency, 0, {} };
    d_sampler(found, d_symbols.data());
    found.steps = find_gain_steps(d_symbols.data(), sent.length);
    if (found.steps.empty() && !ramp)
        return false;

    d_sampler(found, d_symbols.data());
    d_tones(d_symbols.data(), d_symbols.size());
    std::vector<int> strongest(lags().size());
    std::iota(strongest.begin(), strongest.end(), 0);
    const Eigen::VectorXd& powers = d_fit.delays().tap_powers();
    std::stable_sort(strongest.begin(), strongest.end(),
                     [&](int a, int b) { return powers[a] > powers[b]; });
    strongest.resize(std::min(strongest.size(), ramp_lags));
    for (int& tap : strongest)
        tap = lags()[tap];
    found.ramp = find_ramp(d_symbols.data(), sent, strongest, detector::middle);
    found.frequency -= found.ramp * detector::middle;
    if (found.steps.empty() && found.ramp == 0)
        return false;
    d_radios = found;
    d_notching = false;
    begin(sent);
    return true;
}

void learned_channel::explain(const soft_frame& sent)
{
    spline_taps& taps = d_fit.taps();
    taps.filter(taps.values, sent.mean, d_explained);
    simd().add_scaled(d_residual.data(), d_heard.data(), d_explained.data(), -1,
                      taps.length());
    for (const auto& [first, last] : d_sampler.gaps())
        std::fill(d_residual.begin() + first, d_residual.begin() + last, 0);
}

//! \param explained the symbols that d_explained covers
void learned_channel::cancel_tones(std::size_t explained)
{
    cf *rest = d_residual.data(), *heard = d_heard.data();
    const std::size_t count = d_symbols.size();
    simd().add_scaled(rest, d_symbols.data(), d_explained.data(), -1, explained);
    std::copy(d_symbols.begin() + explained, d_symbols.end(), rest + explained);
    d_tone_power = d_tones(rest, count);
    simd().add_scaled(heard, rest, d_explained.data(), 1, explained);
    std::copy(rest + explained, rest + count, heard + explained);
}

void learned_channel::noise_weights(const soft_frame& sent)
{
    const spline_taps& taps = d_fit.taps();
    const std::size_t count = taps.length();

    // The variance that each symbol hears, over the taps' mean powers.
    floats expected(d_expected.data(), count);
    const Eigen::VectorXd& powers = d_fit.delays().tap_powers();
    const Eigen::VectorXf shares = (powers / powers.sum()).cast<float>();
    std::vector<const float*> shifted(taps.lags.size());
    for (std::size_t i = 0; i < shifted.size(); ++i)
        shifted[i] = sent.variance.data() - taps.lags[i];
    fused().mix(expected.data(), 0, 1, shifted.data(), shares.data(), shifted.size(),
                count);

    const float floor = d_floor + d_blur;
    Eigen::VectorXf strengths = Eigen::VectorXf::Zero(taps.knots());
    for (int i = 0; i < taps.values.cols(); ++i)
        strengths += taps.values.col(i).cwiseAbs2();
    for (std::size_t first = 0; first < count; first += taps.spacing()) {
        const std::size_t part = std::min<std::size_t>(taps.spacing(), count - first);
        const int knot = taps.knot_at(first);
        const float noise = floor + d_fit.errors()[knot];
        std::fill_n(&d_noise[first], part, noise);
        expected.segment(first, part) =
            expected.segment(first, part) * strengths[knot] + noise;
    }
    find_excess(d_residual.data(), d_expected.data(), count, d_excess.data());
    for (const auto& [first, last] : d_sampler.gaps())
        std::fill(d_excess.begin() + first, d_excess.begin() + last, erased);

    // The taps' own error is no noise to their fit, as far as the symbols are known.
    for (std::size_t first = 0; first < count; first += taps.spacing()) {
        const float error = d_fit.errors()[taps.knot_at(first)];
        const std::size_t part = std::min<std::size_t>(taps.spacing(), count - first);
        const const_floats variance(sent.variance.data() + first, part),
            excess(&d_excess[first], part);
        floats(&d_weight[first], part) =
            1 / ((expected.segment(first, part) - error * (1 - variance)).max(floor) +
                 excess);
    }
    floats(d_noise.data(), count) += floats(d_excess.data(), count);
}

void learned_channel::retune(double frequency)
{
    if (frequency == 0)
        return;
    d_radios.frequency += frequency;
    tone(d_residual.data(), 1, -frequency, d_residual.size());
    for (samples* buffer : { &d_symbols, &d_heard })
        simd().multiply(buffer->data(), buffer->data(), d_residual.data(),
                        buffer->size());
}

void learned_channel::solve(const soft_frame& sent, bool sketch)
{
    // A held gain errs by the mean square of its turn. That must hide in the noise,
    // which is not known until the start has been fitted.
    constexpr double hidden = 0.04;
    const double held_error = std::pow(2 * pi * d_fit.band() * held_symbols, 2) / 36;
    d_fit.taps().held = sent.known < sent.length &&
                        (sketch || d_fit.taps().length() > sent.known) &&
                        held_error < hidden * (d_floor + d_blur);
    const float enough = sent.known == sent.length ? solved_exactly
                         : sketch                  ? sketched
                         : d_cycles == 0           ? solved_roughly
                                                   : solved;
    d_fit.solve({ sent.mean, d_heard.data(), d_weight.data() }, fit_steps, enough);
}

//! The residual is current before and after.
void learned_channel::cycle(const soft_frame& sent, bool survey, tap_fit::search bands)
{
    noise_weights(sent);
    if (survey)
        d_fit.survey({ sent.mean, d_residual.data(), d_weight.data() }, d_floor);
    solve(sent);
    if (sent.known == sent.length) // as when measuring, which follows the clock
        d_drift = d_fit.find_drift();
    retune(d_fit.learn(d_floor, bands));
    explain(sent);
    measure_floor(sent);
}

void learned_channel::measure_floor(const soft_frame& sent)
{
    // The fit has taken as much noise out of the residual as it has error.
    const std::size_t known = std::min(sent.known, d_fit.taps().length());
    const int knots = d_fit.taps().knot_at(known - 1);
    const double left = quiet_power(d_residual.data(), known);
    std::vector<double> errors(&d_fit.errors()[1], &d_fit.errors()[1] + knots);
    std::nth_element(errors.begin(), errors.begin() + knots / 2, errors.end());
    d_floor =
        std::max(left + std::min(errors[knots / 2], left), d_fit.accuracy().least_noise);
}

void learned_channel::refine_steps()
{
    for (gain_step& step : d_radios.steps)
        if (step.at < d_fit.taps().length())
            step.ratio *= step_error(d_heard.data(), d_explained.data(), d_weight.data(),
                                     step.at, d_fit.taps().length());
    d_sampler(d_radios, d_symbols.data());
}

//! Fits only the taps that matter beside symbols of this \p variance, by the priors that
//! it has.
void learned_channel::glance(const soft_frame& sent, double variance)
{
    d_fit.narrow(glance_noise * variance);
    d_blur = left_out * variance;
    if (d_rounds > 0)
        explain(sent);
    noise_weights(sent);
}

//! Learns the priors from the last fit, and seeks new taps and tones in what that leaves.
void learned_channel::study(const soft_frame& sent)
{
    const bool first = d_cycles++ == 0;
    if (first) {
        d_fit.widen(sent.known);
        d_blur = 0;
    } else {
        retune(d_fit.learn(d_floor, tap_fit::search::near));
    }
    explain(sent);
    if (!first)
        measure_floor(sent);
    if (!d_radios.steps.empty())
        refine_steps();
    cancel_tones(d_symbols.size());
    if (first) // a glance leaves no fit to learn from
        cycle(sent, true, tap_fit::search::near);
    noise_weights(sent);
    if (!first && d_cycles <= surveys)
        d_fit.survey({ sent.mean, d_residual.data(), d_weight.data() }, d_floor);
}

void learned_channel::learn(const soft_frame& sent)
{
    const double variance =
        const_floats(sent.variance.data() + sent.known, sent.length - sent.known).mean();
    if ((d_rounds == 0 && d_fit.band() < fast) ||
        (d_cycles == 0 && d_rounds < most_glances && variance < brisk * d_variance))
        glance(sent, variance);
    else
        study(sent);
    d_variance = variance;
    knot_matrix& values = d_fit.taps().values;
    // The first step away from the pilots' fit is long enough.
    const knot_matrix before =
        d_rounds++ > 1 && sent.following > 0 ? values : knot_matrix();
    solve(sent);
    if (before.size() > 0)
        values += std::min(further * sent.following,
                           d_rounds <= bold_rounds ? further : stable) *
                  (values - before);
    explain(sent);
    noise_weights(sent);
}

//! Of all the taps, over the symbols that were known at the start.
double learned_channel::tap_power() const
{
    const spline_taps& taps = d_fit.taps();
    const int knots = taps.knot_at(d_layout.preamble.size() - 1);
    return taps.values.middleRows(1, knots).squaredNorm() / knots + 1e-12;
}

double learned_channel::best_snr(std::size_t first, std::size_t count) const
{
    return std::max(simd().energy(&d_heard[first], count) / count / d_floor - 1, 0.0);
}

void learned_channel::describe(reception& result) const
{
    const spline_taps& taps = d_fit.taps();
    const auto inner = taps.values.middleRows(1, taps.knots() - 2);
    const double power = inner.squaredNorm() / inner.rows() + 1e-12;
    result.snr_db = decibels((power + d_fit.errors().mean()) / d_floor);

    const tap_fit::drift drift =
        d_rounds > 0 ? d_fit.find_drift() : tap_fit::drift{ 0, 1 };
    const double trust = 1 / (1 + std::pow(drift.deviation / clock_spread, 2));
    result.clock_offset_ppm = 1e6 * trust * drift.stretch;
    result.delay_spread = d_fit.delays().spread();

    // A gain's correlation falls over one knot by half the square of the spread's turn.
    const int pairs = inner.rows() - 1;
    const auto early = inner.topRows(pairs), late = inner.bottomRows(pairs);
    const double together = std::abs(early.conjugate().cwiseProduct(late).sum());
    const double alike = together / (early.norm() * double(late.norm()) + 1e-30);
    result.doppler_spread = std::acos(std::min(alike, 1.0)) / (2 * pi * taps.spacing());
}

bool learned_channel::disturbed() const
{
    const auto first = d_excess.begin(), last = first + d_layout.preamble.size();
    const double added =
        std::accumulate(first, last, 0.0) / (last - first) + d_tone_power;
    return added > d_floor || !d_radios.steps.empty() || notched() > 0;
}

void learned_channel::clean_preamble(cf* out) const
{
    for (std::size_t q = 0; q < d_layout.preamble.size(); ++q)
        out[q] = d_excess[q] > 0 ? d_explained.data()[q] : d_heard[q];
}

} // namespace gr::ddwave
