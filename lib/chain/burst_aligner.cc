// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain/burst_aligner.h"
#include "link/pulse.h"

namespace gr::ddwave {
namespace {

constexpr std::size_t piece = 64; // symbols at one timing: 100 ppm then costs -49 dB
constexpr int most_clock_passes = 3;
constexpr double settled_drift = 0.1; // symbols over a sounding: first order holds
constexpr double search_step = 0.5;   // symbols

// In noise, each path adds 1 to the closing sounding's score on average. A score above
// this and twice the number of paths comes by chance in fewer than one of 1e8 tries.
constexpr double present = 20;
constexpr double unmistakable = 0.7; // of the most that a score can be

constexpr double bearable = 0.05; // of the noise: what a window that starts later may add

// Dopplers this close, in cycles over a sounding, may be one. They are taken for one
// unless that leaves more error, by this many symbols' noise, than chance would.
constexpr double alike_cycles = 0.25, alike_unless = 8;

// The estimator can spend several paths on one. A path stays if it explains this many
// symbols' noise, which is about what the estimator asks of a new one.
constexpr double earns_its_place = 14;

constexpr std::size_t few_paths = 6; // enough to see that they fade

fitted_paths moved(fitted_paths found, const path& origin)
{
    for (path& p : found.paths)
        p = { p.delay - origin.delay, p.doppler - origin.doppler, p.gain };
    return found;
}

bool stronger(const path& a, const path& b)
{
    return std::norm(a.gain) > std::norm(b.gain);
}

//! \p paths without the one that its neighbours can best stand in for.
std::vector<path> one_fewer(std::vector<path> paths, double length)
{
    double least = INFINITY;
    std::size_t gone = 0, heir = 0;
    for (std::size_t p = 0; p < paths.size(); ++p)
        for (std::size_t q = 0; q < paths.size(); ++q) {
            const double apart =
                std::hypot(paths[p].delay - paths[q].delay,
                           (paths[p].doppler - paths[q].doppler) * length);
            const double loss = std::abs(paths[p].gain) * std::min(apart * apart, 1.0);
            if (p != q && loss < least)
                least = loss, gone = p, heir = q;
        }
    const path &old = paths[gone], &kept = paths[heir];
    const double pull =
        (old.delay - kept.delay) * (old.gain / (old.gain + kept.gain)).real();
    if (std::abs(old.delay - kept.delay) < 1 && std::abs(pull) < 0.5)
        paths[heir].delay += pull;
    paths.erase(paths.begin() + gone);
    return paths;
}

/*!
 * \p first, with the Dopplers that also turn each path into \p later after \p distance.
 *
 * Each sounding gives a Doppler to within a cycle over that distance, and the two phases
 * give the rest. Paths whose Dopplers lie \p within of each other are given one.
 */
std::vector<path> joined(const std::vector<path>& first,
                         const std::vector<path>& later,
                         double distance,
                         double within)
{
    const auto rough = [&](std::size_t p) {
        return (first[p].doppler + later[p].doppler) / 2;
    };
    std::vector<path> paths = first;
    std::vector<bool> done(paths.size());
    for (std::size_t leader = 0; leader < paths.size(); ++leader) {
        std::vector<std::size_t> group;
        double sum = 0, weights = 1e-30;
        cd turn = 0;
        for (std::size_t p = leader; !done[leader] && p < paths.size(); ++p)
            if (!done[p] && std::abs(rough(p) - rough(leader)) <= within) {
                const cd own = later[p].gain * std::conj(first[p].gain);
                group.push_back(p);
                sum += std::abs(own) * rough(p), weights += std::abs(own), turn += own;
            }
        const double mean = sum / weights;
        const double rest = std::arg(turn * phasor(-mean * distance)) / (2 * pi);
        for (const std::size_t p : group)
            paths[p].doppler = mean + rest / distance, done[p] = true;
    }
    return paths;
}

//! The power that is wrong in a block if the stream is taken \p lead symbols early.
double misfit(const std::vector<path>& paths, int lead, int n, int cp_len)
{
    double sum = 0;
    for (const path& p : paths) {
        const double delay = p.delay + lead;
        double share = delay < 0 ? std::min(std::pow(pi * delay, 2) / 3, 1.0) : 0;
        const delay_filter filter = echo_filter(std::max(delay, 0.0));
        for (int lag = filter.first; lag <= filter.last(); ++lag)
            share += std::pow(filter.taps[lag - filter.first], 2) *
                     std::min(1.0, 2.0 * std::max({ 0, -lag, lag - cp_len }) / n);
        sum += share * std::norm(p.gain);
    }
    return sum;
}

//! The least lead that fits the paths into the prefix. A lone path gets none.
int least_lead(const fitted_paths& found, const frame_layout& layout)
{
    std::vector<double> costs;
    for (int lead = 0; lead <= layout.guard; ++lead)
        costs.push_back(misfit(found.paths, lead, layout.n, layout.cp_len));
    const double enough =
        *std::min_element(costs.begin(), costs.end()) + bearable * found.noise;
    int lead = 0;
    while (costs[lead] > enough)
        ++lead;
    return lead;
}

//! The paths' power over \p length symbols from time 0. Close ones can cancel.
double mean_power(const std::vector<path>& paths, double length)
{
    double power = 0;
    for (const path& p : paths)
        for (const path& q : paths) {
            const double beats = (p.doppler - q.doppler) * length;
            power += (p.gain * std::conj(q.gain) * phasor(beats / 2)).real() *
                     sinc(beats) * sinc(p.delay - q.delay);
        }
    return power;
}

} // namespace

burst_aligner::burst_aligner(sample_history& history, const sounded_layout& layout)
    : d_history(history),
      d_layout(layout),
      d_filter(history, layout.sps, pulse_reach),
      d_estimator(layout.opening),
      d_used(d_estimator.length()),
      d_fit(d_used, layout.guard() - echo_reach - 1e-3, path_fit::goal::least_squares),
      d_heard{ samples(d_used), samples(d_used) },
      d_soundings(history, layout)
{
}

std::int64_t burst_aligner::needs(const detection& found) const
{
    constexpr int slack = 4; // symbols by which the timing may be moved
    const std::int64_t symbols = d_layout.distance() + d_layout.sounding() -
                                 d_layout.guard() + d_layout.drift() + slack;
    return found.start.floor() + symbols * d_layout.sps + d_filter.margin();
}

std::int64_t burst_aligner::after() const
{
    return when(d_layout.distance() + d_used / 2.0).floor();
}

std::optional<aligned_burst> burst_aligner::operator()(const detection& found)
{
    const bool plainly_fades = find_paths(found);
    if (!find_closing())
        return {};
    if (plainly_fades)
        return take_faded({ d_paths, 0, 0, d_estimator.result().noise });
    follow_strongest(join_ends());
    const fitted_paths both = fit({ listen(opening), listen(closing) });
    return d_faded ? take_faded(both) : take_blocks(both);
}

instant burst_aligner::when(double time) const
{
    return d_front.in_phase + time * (1 + d_stretch) * d_layout.sps;
}

void burst_aligner::sample(double time, cf* out, std::size_t count)
{
    d_filter.tune(d_front);
    for (std::size_t done = 0; done < count; done += piece)
        d_filter(when(time + done), d_stretch, out + done, std::min(piece, count - done));
}

known_run burst_aligner::listen(end which)
{
    const samples& sent = which == opening ? d_layout.opening.preamble : d_layout.closing;
    const double middle = which == opening ? 0 : d_layout.distance();
    sample(middle - (d_used - 1) / 2.0, d_heard[which].data(), d_used);
    return { &sent[d_layout.guard()], d_heard[which].data(), middle };
}

fitted_paths burst_aligner::fit(const std::vector<known_run>& runs)
{
    fitted_paths found{ d_paths };
    for (path& p : found.paths)
        p.gain = 0; // their phases in these runs are not known
    d_fit.observe(runs, -d_front.frequency * (1 + d_stretch));
    d_fit.refine(found);
    return found;
}

void burst_aligner::set_stretch(double stretch)
{
    const double most = (d_layout.drift() + 1.0) / (d_layout.distance() + d_used / 2.0);
    d_stretch = std::clamp(stretch, -most, most);
}

//! Returns true if it has stopped at a few, since they fade and are not wanted.
bool burst_aligner::find_paths(const detection& found)
{
    const std::size_t span = std::size_t(d_layout.sounding()) * d_layout.sps;
    d_front = { simd().mean(d_history.view(found.start.floor(), span), span),
                found.frequency,
                found.start + (d_layout.sounding() - 1) / 2.0 * d_layout.sps };
    d_stretch = 0;
    double energy = 1e-60; // in double precision, since the level is not known yet
    listen(opening);
    for (const cf value : d_heard[opening])
        energy += std::norm(cd(value));
    d_front.gain = std::sqrt(d_used / energy);

    const sounding& sounded = d_estimator.result();
    for (int pass = 0; pass < most_clock_passes; ++pass) {
        std::copy_n(listen(opening).heard, d_used, d_estimator.input());
        const bool glance = pass == 0 && !d_paths_wanted;
        d_estimator(-d_front.frequency, glance ? few_paths : max_found_paths);
        if (glance && sounded.paths.size() == few_paths) {
            if (beat_each_other(sounded.paths, d_layout.distance())) {
                follow_strongest({ sounded.paths, 0, sounded.dc });
                return true;
            }
            d_estimator(-d_front.frequency, max_found_paths);
        }
        set_stretch(d_stretch + sounded.stretch);
        if (std::abs(sounded.stretch) * d_used < settled_drift)
            break;
    }
    // Sampled off its peak, a path with much Doppler looks like several.
    follow_strongest({ sounded.paths, 0, sounded.dc });
    d_paths = fewest_paths(listen(opening));
    return false;
}

//! Sets the stretch by where the closing sounding lies. Paths count by their power alone,
//! since their phases there are not known yet.
bool burst_aligner::find_closing()
{
    const simd_kernels& vector = simd();
    samples echoes(d_paths.size() * d_used);
    const known_run silent{ &d_layout.closing[d_layout.guard()], nullptr, 0 };
    for (std::size_t p = 0; p < d_paths.size(); ++p)
        d_fit.echo(d_paths[p], silent, &echoes[p * d_used]);

    const int steps = (d_layout.drift() + 1) / search_step;
    std::vector<double> scores(2 * steps + 1);
    // Outwards from no drift, until the paths explain most of what is heard at some step.
    for (int away = 0, last = steps; away <= last; ++away)
        for (int step = -away; step <= away; step += std::max(2 * away, 1)) {
            d_stretch = step * search_step / d_layout.distance();
            const cf* heard = listen(closing).heard;
            double sum = 0;
            for (std::size_t p = 0; p < d_paths.size(); ++p)
                sum += std::norm(cd(vector.dot(&echoes[p * d_used], heard, d_used)));
            const double score = sum / vector.energy(heard, d_used);
            scores[step + steps] = std::isfinite(score) ? score : 0;
            if (score > unmistakable * d_used && d_paths.size() <= 2)
                last = std::min(steps, away + 1);
        }
    const int best = std::max_element(scores.begin(), scores.end()) - scores.begin();
    const double between = best > 0 && best < 2 * steps
                               ? summit(scores[best - 1], scores[best], scores[best + 1])
                               : 0;
    set_stretch((best - steps + between) * search_step / d_layout.distance());
    return scores[best] > present + 2 * d_paths.size();
}

//! Fits as few paths as explain one sounding.
std::vector<path> burst_aligner::fewest_paths(const known_run& run)
{
    fitted_paths best = fit({ run });
    const double bound = best.noise * (1 + earns_its_place / d_used);
    const auto is_needed = [&](const path& p) {
        return std::norm(p.gain) * d_used > 10 * earns_its_place * best.noise &&
               std::count_if(best.paths.begin(), best.paths.end(),
                             [&](const path& other) {
                                 return std::abs(other.delay - p.delay) < 2;
                             }) == 1;
    };
    while (best.paths.size() > 1 &&
           !std::all_of(best.paths.begin(), best.paths.end(), is_needed)) {
        d_paths = one_fewer(best.paths, d_used);
        fitted_paths fewer = fit({ run });
        if (!(fewer.noise < bound))
            break;
        best = std::move(fewer);
    }
    std::stable_sort(best.paths.begin(), best.paths.end(), stronger);
    return best.paths;
}

//! Fits the paths to each sounding alone, and then to both.
fitted_paths burst_aligner::join_ends()
{
    const fitted_paths opened = fit({ listen(opening) });
    const std::vector<path> first = d_paths = opened.paths;
    known_run alone = listen(closing);
    alone.middle = 0;
    const std::vector<path> later = fit({ alone }).paths;
    double late = 0, weights = 1e-30;
    for (std::size_t p = 0; p < first.size(); ++p) {
        const double weight = std::abs(first[p].gain * later[p].gain);
        late += weight * (later[p].delay - first[p].delay);
        weights += weight;
    }
    set_stretch(d_stretch + late / weights / d_layout.distance());

    const std::vector<known_run> both{ listen(opening), listen(closing) };
    const std::vector<path> own = d_paths = joined(first, later, d_layout.distance(), 0);
    const fitted_paths apart = fit(both);
    // Paths that are close in delay blur each other's Dopplers, often by a whole cycle.
    d_paths = joined(first, later, d_layout.distance(), alike_cycles / d_used);
    const bool same =
        std::equal(own.begin(), own.end(), d_paths.begin(),
                   [](const path& a, const path& b) { return a.doppler == b.doppler; });
    const fitted_paths alike = same ? apart : fit(both);
    const fitted_paths& best =
        alike.noise < apart.noise * (1 + alike_unless / (2 * d_used)) ? alike : apart;
    d_faded = have_faded_apart(opened, later, best, d_used);
    return best;
}

//! Tunes so that the strongest path has no Doppler and a whole delay.
void burst_aligner::follow_strongest(const fitted_paths& found)
{
    d_paths = found.paths;
    std::stable_sort(d_paths.begin(), d_paths.end(), stronger);
    const double fraction = std::remainder(d_paths[0].delay, 1);
    const double doppler = d_paths[0].doppler;
    for (path& p : d_paths)
        p = { p.delay - fraction, p.doppler - doppler, p.gain };
    d_front.dc += cf(found.dc) / d_front.gain;
    d_front.frequency += doppler / (1 + d_stretch);
    d_front.in_phase = when(fraction);
    set_stretch(d_stretch + found.stretch);
}

aligned_burst burst_aligner::take_blocks(const fitted_paths& fitted)
{
    const path anchor = fitted.paths[0];
    const fitted_paths found = moved(fitted, anchor);
    set_stretch(d_stretch + found.stretch);
    d_soundings.remember(d_stretch);
    return take(
        found, anchor, least_lead(found, d_layout.opening),
        std::max(mean_power(found.paths, d_layout.distance()), bearable * found.noise));
}

aligned_burst burst_aligner::take_faded(fitted_paths fitted)
{
    const double half = (d_layout.sounding() - 1) / 2.0;
    const faded_soundings::result both = d_soundings(
        when(-half), when(d_layout.distance() - half), d_front.frequency, d_stretch);
    set_stretch(both.stretch);
    path anchor = fitted.paths[0];
    anchor.delay = both.timing + std::round(anchor.delay - both.timing);
    anchor.doppler = both.frequency - d_front.frequency;
    const double level = double(d_front.gain) * d_front.gain;

    // Between the soundings, a path may come up that is earlier than any in them.
    const fitted_paths profile =
        moved({ both.profile, 0, 0, both.noise / both.power }, { anchor.delay });
    int lead = least_lead(profile, d_layout.opening);
    const auto cost = [&](int at) {
        return misfit(profile.paths, at, d_layout.opening.n, d_layout.opening.cp_len);
    };
    lead += cost(lead + 2) <= cost(lead) + bearable * profile.noise;

    aligned_burst burst = take(moved(fitted, anchor), anchor, lead, both.power * level);
    burst.noise_floor = profile.noise;
    for (const path& p : profile.paths)
        burst.profile.push_back({ std::max(p.delay + lead, 0.0), 0, p.gain });
    return burst;
}

//! \param found  counted from the \p anchor
//! \param power  that the blocks have
aligned_burst
burst_aligner::take(const fitted_paths& found, const path& anchor, int lead, double power)
{
    d_front.frequency += anchor.doppler / (1 + d_stretch);
    const double half = (d_layout.sounding() - 1) / 2.0;
    const double first = half + 1 + anchor.delay - lead;

    aligned_burst burst;
    burst.values.resize(d_layout.payload);
    sample(first, burst.values.data(), d_layout.payload);
    const cd scale = std::polar(1 / std::sqrt(power), -std::arg(anchor.gain));
    const cf* values = burst.values.data();
    const cf factor(scale);
    simd().combine(burst.values.data(), &values, &factor, 1, d_layout.payload);

    burst.noise = found.noise / power;
    for (const path& p : found.paths) {
        const double delay = std::max(p.delay + lead, 0.0);
        const cd gain = p.gain * scale * phasor(p.doppler * (first + delay));
        if (p.delay + lead > -0.5 || burst.paths.empty())
            burst.paths.push_back({ delay, p.doppler, gain });
        else // too faint to be worth an earlier start
            burst.noise += std::norm(gain);
    }
    burst.noise_floor = burst.noise;
    std::stable_sort(burst.paths.begin(), burst.paths.end(), stronger);
    burst.position = (when(anchor.delay - half - pulse_reach) + 0.5).floor();
    burst.frequency_offset = d_front.frequency;
    burst.clock_offset_ppm = 1e6 * d_stretch;
    return burst;
}

} // namespace gr::ddwave
