// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/pilots/candidates.h"
#include "estimation/pilots/sent_block.h"

namespace gr::ddwave {
namespace {

constexpr double latest = sent_block::reach - 2 * interpolator_reach - 130;
constexpr double notable = 0.02; // of the strongest path's power

// Shares of the power of the other candidates, at first.
constexpr double between_samples = 0.03; // where nothing says that paths lie there
constexpr double outside = 0.1,
                 unsounded_outside =
                     0.02;          // past the limit, where only a path's tails reach
constexpr double unsounded = 0.003; // at a delay that has faded in both soundings

constexpr double widest_step = 0.5, finest_step = 0.05; // bins
constexpr double steady_memory = 0.997;

std::vector<candidate> of_unit_power(std::vector<candidate> all)
{
    double sum = 1e-300;
    for (const candidate& c : all)
        sum += c.power;
    for (candidate& c : all)
        c.power /= sum;
    return all;
}

//! Each delay, with its power.
std::vector<std::pair<double, double>> delays_for(double max_delay,
                                                  const std::vector<path>& sounded)
{
    std::vector<std::pair<double, double>> rows;
    if (sounded.empty()) {
        // Of two delays that the pilots cannot tell apart, the earlier is the likelier.
        for (int half = 0; half <= std::ceil(2 * max_delay); ++half)
            rows.emplace_back(half / 2.0, (half % 2 ? between_samples : 1) *
                                              std::exp(-half / (4 * max_delay + 4)));
        return rows;
    }
    const auto [first, last] = span_of(sounded);
    const double from = std::min(first, last - max_delay),
                 to = std::max(last, first + max_delay);
    double total = 0;
    for (const path& p : sounded)
        total += std::norm(p.gain);
    for (int half = std::max(std::lround(2 * from) - 1, 0L); half <= 2 * to + 1; ++half) {
        double power = unsounded * total / (1 + max_delay / 4) + 1e-300;
        for (const path& p : sounded)
            power += std::norm(p.gain) * std::exp(-4 * std::pow(half / 2.0 - p.delay, 2));
        rows.emplace_back(half / 2.0, power);
    }
    return rows;
}

} // namespace

std::pair<double, double> span_of(const std::vector<path>& paths)
{
    double strongest = 0, first = latest, last = 0;
    for (const path& p : paths)
        strongest = std::max(strongest, std::norm(p.gain));
    for (const path& p : paths)
        if (std::norm(p.gain) >= notable * strongest)
            first = std::min(first, p.delay), last = std::max(last, p.delay);
    return { first, std::min({ last, latest, first + 128 }) };
}

std::vector<candidate> grid_candidates(const estimator_settings& settings,
                                       const std::vector<path>& sounded)
{
    const int n = settings.wave.n();
    const double bins = settings.max_bins;
    const double step = std::clamp(bins / 2, finest_step, widest_step);
    // A synchronizer's frequency is the channel's mean only as far as two soundings show
    // it.
    const int steps = std::ceil(bins / step - 1e-9) + (bins > 0 || !sounded.empty());
    const double blocks_apart = double(n + settings.cp_len.value_or(0)) / n;
    const double memory = std::clamp(sinc(step * blocks_apart), 0.0, steady_memory);

    std::vector<candidate> all;
    for (const auto& [delay, power] : delays_for(settings.max_delay, sounded))
        for (int k = -steps; k <= steps; ++k)
            all.push_back({ delay, k * step / n,
                            power * (std::abs(k) * step > bins + step / 2
                                         ? (sounded.empty() ? unsounded_outside : outside)
                                         : 1),
                            memory });
    return of_unit_power(all);
}

std::vector<candidate> lattice_candidates(const estimator_settings& settings)
{
    const waveform& wave = settings.wave;
    std::vector<candidate> all;
    for (int t = 0; t * wave.d() <= settings.max_delay; ++t) {
        const double nearest = std::remainder(t * wave.beta(), wave.m());
        const int far = settings.max_bins / wave.m() + 1;
        for (int u = -far; u <= far; ++u)
            if (const double bins = nearest + u * wave.m();
                std::abs(bins) <= settings.max_bins + 1e-9)
                all.push_back({ double(t * wave.d()), bins / wave.n(), 1, 0 });
    }
    return of_unit_power(all);
}

std::vector<candidate> ray_candidates(const std::vector<path>& sounded)
{
    std::vector<candidate> all;
    for (const path& p : sounded)
        all.push_back({ std::min(p.delay, latest), p.doppler, std::norm(p.gain) + 1e-300,
                        steady_memory });
    return of_unit_power(all);
}

std::vector<candidate>
without_faint(const std::vector<candidate>& all, double faintest, bool separate)
{
    std::map<double, double> by_delay, by_doppler;
    double strongest = 0;
    for (const candidate& c : all) {
        by_delay[c.delay] += c.power, by_doppler[c.doppler] += c.power;
        strongest = std::max(strongest, c.power);
    }
    std::vector<candidate> kept;
    for (const candidate& c : all)
        if ((separate ? c.power : std::min(by_delay[c.delay], by_doppler[c.doppler])) >=
            std::min(faintest, strongest))
            kept.push_back(c);
    return kept;
}

std::vector<candidate> joined(std::vector<candidate> all,
                              const std::vector<candidate>& more)
{
    for (const candidate& c : more) {
        const auto same = std::find_if(all.begin(), all.end(), [&](const candidate& old) {
            return old.delay == c.delay && old.doppler == c.doppler;
        });
        if (same == all.end())
            all.push_back(c);
        else
            same->power += c.power;
    }
    return all;
}

} // namespace gr::ddwave
