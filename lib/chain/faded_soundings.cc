// SPDX-License-Identifier: GPL-3.0-or-later
#include "chain/faded_soundings.h"

#include <numeric>

namespace gr::ddwave {
namespace {

constexpr double notable = 0.02; // of the power

constexpr std::size_t longest = 768; // symbols of a sounding: more only cost time
constexpr double blur = 0.4;         // symbols by which a profile is widened
constexpr double finest = 0.02;      // symbols to which two profiles that are alike align
constexpr double clock_wander = 3e-6; // from burst to burst
constexpr std::size_t most_delays = 96;

double total_power(const std::vector<path>& paths)
{
    double sum = 1e-300;
    for (const path& p : paths)
        sum += std::norm(p.gain);
    return sum;
}

std::map<int, cd> taps_of(const std::vector<path>& paths)
{
    std::map<int, cd> taps;
    for (const path& p : paths) {
        const delay_filter filter = echo_filter(p.delay);
        for (int lag = filter.first; lag <= filter.last(); ++lag)
            taps[lag] += p.gain * double(filter.taps[lag - filter.first]);
    }
    return taps;
}

//! The root of the power by delay, in quarter symbols, as a vector of length 1.
std::vector<double> roots_of(const std::vector<path>& profile, double late, int reach)
{
    std::vector<double> roots(8 * reach + 1);
    double sum = 1e-300;
    for (const path& p : profile) {
        const double middle = 4 * (p.delay - late + reach);
        for (int i = std::max(middle - 6, 0.0); i <= std::min(middle + 6, 8.0 * reach);
             ++i) {
            const double power =
                std::norm(p.gain) * std::exp(-std::pow((i - middle) / (4 * blur), 2) / 2);
            roots[i] += power, sum += power;
        }
    }
    for (double& value : roots)
        value = std::sqrt(value / sum);
    return roots;
}

//! The strongest of \p paths, once those in each half symbol are one.
std::vector<path> thinned(const std::vector<path>& paths, double timing)
{
    const double total = total_power(paths);
    std::map<long, double> powers;
    for (const path& p : paths)
        powers[std::lround(2 * (p.delay - timing))] += std::norm(p.gain) / total;
    std::vector<path> kept;
    for (const auto& [half, power] : powers)
        if (power > 1e-4)
            kept.push_back({ timing + half / 2.0, 0, std::sqrt(power) });
    std::stable_sort(kept.begin(), kept.end(), [](const path& a, const path& b) {
        return a.gain.real() > b.gain.real();
    });
    kept.resize(std::clamp<std::size_t>(kept.size(), 1, most_delays));
    return kept;
}

} // namespace

bool beat_each_other(const std::vector<path>& paths, double distance)
{
    const double least = notable * total_power(paths);
    const auto beats = [&](const path& p) {
        return std::any_of(paths.begin(), paths.end(), [&](const path& other) {
            return std::min(std::norm(p.gain), std::norm(other.gain)) > least &&
                   std::abs(other.delay - p.delay) < 0.9 &&
                   std::abs(other.doppler - p.doppler) * distance > 1;
        });
    };
    return std::count_if(paths.begin(), paths.end(), beats) >= 3;
}

bool have_faded_apart(const fitted_paths& opened,
                      const std::vector<path>& later,
                      const fitted_paths& both,
                      std::size_t length)
{
    // Enough paths can fit any two soundings, but not with each tap as strong in both.
    constexpr std::size_t can_fit_anything = 5;
    std::map<int, cd> first = taps_of(opened.paths), second = taps_of(later);
    double change = 0, power = 0;
    for (const auto& [lag, tap] : first) {
        change += std::pow(std::abs(tap) - std::abs(second[lag]), 2);
        power += std::norm(tap);
    }
    const double by_chance = 4 * opened.noise * opened.paths.size() / length;
    return both.noise > 1.5 * opened.noise + notable * power / 2 ||
           (opened.paths.size() >= can_fit_anything &&
            change > notable * power + by_chance);
}

faded_soundings::faded_soundings(sample_history& history, const sounded_layout& layout)
    : d_distance(layout.distance()),
      d_heard(layout.opening),
      d_channel(history, d_heard, layout.sps)
{
    const std::size_t whole = layout.sounding(),
                      heard = std::min<std::size_t>(whole - layout.guard(),
                                                    longest + 4 * layout.guard());
    d_heard.preamble.resize(heard);
    for (const int which : { 0, 1 }) {
        soft_frame& sent = d_sent[which];
        sent.known = heard, sent.length = heard + 1; // so that no clock is sought
        sent.mean.reset(whole + layout.guard());
        sent.variance.reset(whole + layout.guard());
        std::copy_n((which ? layout.closing : layout.opening.preamble).data(), whole,
                    sent.mean.data());
    }
    std::fill_n(d_sent[1].variance.data() - padded<float>::margin, padded<float>::margin,
                1);
}

void faded_soundings::remember(double stretch)
{
    d_stretch = stretch;
    d_variance = std::pow(3 * clock_wander, 2) + std::pow(finest / d_distance, 2);
}

faded_soundings::result faded_soundings::operator()(instant opening,
                                                    instant closing,
                                                    double frequency,
                                                    double stretch)
{
    result found{};
    std::vector<path> profiles[2];
    double spread = 0;
    for (const int which : { 0, 1 }) {
        d_channel.start({ which ? closing : opening, frequency }, d_sent[which]);
        const double level = std::pow(d_channel.gain(), -2.0),
                     power = level * d_channel.tap_power();
        profiles[which] = d_channel.profile();
        const double scale = std::sqrt(power / total_power(profiles[which]));
        for (path& p : profiles[which])
            p.gain *= scale;
        found.frequency += power * d_channel.radios().frequency;
        found.power += power;
        found.noise += level * d_channel.noise_floor() / 2;
        spread += d_channel.delay_spread() / 2;
    }
    found.frequency /= found.power;
    found.power /= 2;

    d_variance += clock_wander * clock_wander;
    const int reach = std::min(d_heard.guard, max_lag);
    const std::vector<double> first = roots_of(profiles[0], 0, reach);
    const double expected = (d_stretch - stretch) * d_distance;
    const double range =
        3 * std::sqrt(d_variance + clock_spread * clock_spread) * d_distance + 1;
    const auto likeness = [&](double late) {
        const std::vector<double> second = roots_of(profiles[1], late, reach);
        return std::inner_product(first.begin(), first.end(), second.begin(), 0.0);
    };
    constexpr double step = 0.25;
    double late = expected, best = -1;
    for (double at = std::max(expected - range, -1.0 * reach);
         at <= std::min(expected + range, 1.0 * reach); at += step)
        if (const double alike = likeness(at); alike > best)
            best = alike, late = at;
    late += step * std::clamp(summit(likeness(late - step), best, likeness(late + step)),
                              -1., 1.);

    const double error = finest + 0.5 * std::min(spread, 1.0) + std::max(1 - best, 0.0);
    const double trust = d_variance / (d_variance + std::pow(error / d_distance, 2));
    d_stretch += trust * (late - expected) / d_distance;
    d_variance *= 1 - trust;
    found.stretch = d_stretch;

    for (path p : profiles[1]) {
        p.delay -= (d_stretch - stretch) * d_distance;
        profiles[0].push_back(p);
    }
    cd turns = 0;
    for (const path& p : profiles[0])
        turns += std::norm(p.gain) * phasor(p.delay);
    found.timing = std::arg(turns) / (2 * pi);
    found.profile = thinned(profiles[0], found.timing);
    return found;
}

} // namespace gr::ddwave
