// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/paths/found_paths.h"
#include "channel/ray.h"
#include "link/frame.h"

namespace gr::ddwave {
namespace {

// Rays this near, in symbols and in cycles over the preamble, can hardly be told apart.
// Two such pairs come by chance; with more, the rays would soon be lost.
constexpr double near_delay = 1.5, near_cycles = 2;
constexpr int crowd = 5;

// What a path at the prefix's very edge loses to its tails, in symbols of its power.
constexpr double edge_loss = 0.1;

//! The root mean square of \p member about its mean, with the paths' powers as weights.
double spread_of(const std::vector<path>& paths, double path::*member)
{
    double power = 1e-30, first = 0, second = 0;
    for (const path& p : paths) {
        power += std::norm(p.gain);
        first += std::norm(p.gain) * p.*member;
        second += std::norm(p.gain) * p.*member * p.*member;
    }
    return std::sqrt(std::max(second / power - std::pow(first / power, 2), 0.0));
}

} // namespace

bool crowded(const std::vector<path>& paths, std::size_t length)
{
    const auto has_neighbour = [&](const path& p) {
        return std::any_of(paths.begin(), paths.end(), [&](const path& other) {
            return &other != &p && std::abs(other.delay - p.delay) < near_delay &&
                   std::abs(other.doppler - p.doppler) * length < near_cycles;
        });
    };
    return std::count_if(paths.begin(), paths.end(), has_neighbour) >= crowd;
}

int best_lead(const std::vector<path>& paths, int cp_len)
{
    std::vector<double> cost(cp_len + 1);
    for (const path& p : paths)
        for (int lead = 0; lead <= cp_len; ++lead) {
            // Inside the prefix a path loses its tails; outside, a sample a symbol.
            const double inside = std::min(p.delay + lead, cp_len - p.delay - lead);
            const double tails =
                edge_loss / ((1 + inside * inside) * (1 + inside * inside));
            cost[lead] += std::norm(p.gain) * (inside > 0 ? tails : edge_loss - inside);
        }
    return std::min_element(cost.begin(), cost.end()) - cost.begin();
}

void describe_paths(std::vector<path> paths,
                    float gain,
                    double frequency,
                    reception& result)
{
    result.delay_spread = spread_of(paths, &path::delay);
    result.doppler_spread = spread_of(paths, &path::doppler);
    std::sort(paths.rbegin(), paths.rend(), weaker);
    const double doppler = paths[0].doppler;
    double earliest = paths[0].delay;
    for (const path& p : paths)
        earliest = std::min(earliest, p.delay);
    const double level = std::min(1 / (double(gain) * burst_level),
                                  0.5 * max_amplitude / std::abs(paths[0].gain));
    for (path& p : paths)
        p = { p.delay - earliest, p.doppler - doppler, p.gain * level };
    result.frequency_offset = frequency + doppler;
    result.paths = std::move(paths);
}

} // namespace gr::ddwave
