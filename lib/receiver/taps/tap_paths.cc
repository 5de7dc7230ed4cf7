// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/taps/tap_paths.h"
#include "estimation/paths/found_paths.h"
#include "link/pulse.h"

#include <utility>

namespace gr::ddwave {
namespace {

constexpr int span = 2 * echo_reach;
constexpr int steps = 64; // delays in a symbol, between which a pulse is interpolated

// Times the noise in a tap: one false path in a thousand.
constexpr double stands_out = 12;
constexpr double weakest = 2e-4; // of the power: below lie the errors of the other paths
constexpr int most_sweeps = 8;
// Of the power unexplained: a sweep that gains less is the last.
constexpr double settled = 0.02;

//! A pulse's taps and their derivative by the delay, from the lag floor(delay) - 5 on.
struct pulse_taps {
    float value[span], slope[span];
};

pulse_taps pulse_at(double delay)
{
    static const auto table = [] {
        std::vector<pulse_taps> made(steps + 1);
        for (int i = 0; i <= steps; ++i) {
            const double fraction = std::clamp(double(i) / steps, 1e-9, 1 - 1e-9);
            std::copy_n(echo_filter(fraction).taps.begin(), span, made[i].value);
            std::copy_n(echo_slope(fraction).taps.begin(), span, made[i].slope);
        }
        return made;
    }();
    const double at = (delay - std::floor(delay)) * steps;
    const int nearest = at + 0.5;
    pulse_taps taps = table[nearest];
    for (int k = 0; k < span; ++k)
        taps.value[k] += float(at - nearest) / steps * taps.slope[k];
    return taps;
}

cf project(const float* shape, const cf* x)
{
    cf sum = 0;
    for (int k = 0; k < span; ++k)
        sum += shape[k] * x[k];
    return sum;
}

float overlap(const float* a, const float* b)
{
    float sum = 0;
    for (int k = 0; k < span; ++k)
        sum += a[k] * b[k];
    return sum;
}

//! One term of the gains, less the paths found so far.
class remainder
{
public:
    remainder(const tap_sounding& taps, int term)
        : d_reach(taps.reach), d_values(taps.gains[term].size() + 2 * span)
    {
        std::copy(taps.gains[term].begin(), taps.gains[term].end(), &d_values[span]);
    }

    cf* under(double delay)
    {
        return &d_values[span + d_reach + int(std::floor(delay)) - echo_reach + 1];
    }

    void subtract(double delay, const pulse_taps& pulse, cf gain)
    {
        cf* x = under(delay);
        for (int k = 0; k < span; ++k)
            x[k] -= pulse.value[k] * gain;
    }

    //! Moves \p gain to what fits best. Returns the power that this explains.
    float refit(double delay, const pulse_taps& pulse, cf& gain)
    {
        const float energy = overlap(pulse.value, pulse.value);
        const cf more = project(pulse.value, under(delay)) / energy;
        subtract(delay, pulse, more);
        gain += more;
        return std::norm(more) * energy;
    }

    float power() const { return simd().energy(d_values.data(), d_values.size()); }

    //! The lag with the most power, moved towards the neighbour that shares it.
    std::pair<double, float> highest() const
    {
        const int at = span + simd().peak(&d_values[span], 2 * d_reach + 1);
        const cf top = d_values[at];
        const float lean =
            ((d_values[at + 1] - d_values[at - 1]) * std::conj(top)).real();
        const double shift =
            std::clamp(0.45 * lean / (std::norm(top) + 1e-30), -0.5, 0.5);
        return { at - span - d_reach + shift, std::norm(top) };
    }

private:
    int d_reach;
    std::vector<cf> d_values;
};

struct fitted {
    double delay;
    pulse_taps pulse;
    cf gain = 0, slope = 0;
};

//! One step of Gauss-Newton on a path's delay and gain.
void improve(fitted& p, remainder& left, int reach)
{
    constexpr double longest_step = 0.25;
    const float pull =
        (project(p.pulse.slope, left.under(p.delay)) * std::conj(p.gain)).real();
    const float stiffness =
        std::norm(p.gain) * overlap(p.pulse.slope, p.pulse.slope) + 1e-20f;
    left.subtract(p.delay, p.pulse, -p.gain);
    p.delay += std::clamp<double>(pull / stiffness, -longest_step, longest_step);
    p.delay = std::clamp<double>(p.delay, -reach, reach);
    p.pulse = pulse_at(p.delay);
    p.gain = 0;
    left.refit(p.delay, p.pulse, p.gain);
}

} // namespace

std::vector<path> paths_of(const tap_sounding& taps, std::size_t length)
{
    const double blur = taps.noise / length;
    const double least = std::max(stands_out * blur, weakest * taps.power(0));
    remainder means(taps, 0), slopes(taps, 1);
    std::vector<fitted> found;
    found.reserve(max_found_paths);
    while (found.size() < max_found_paths) {
        const auto [delay, power] = means.highest();
        if (!found.empty() && !(power > least))
            break;
        fitted& added = found.emplace_back(fitted{ delay, pulse_at(delay) });
        means.refit(added.delay, added.pulse, added.gain);
        float left = means.power();
        for (int sweep = 0; sweep < most_sweeps; ++sweep) {
            for (fitted& p : found)
                improve(p, means, taps.reach);
            const float before = std::exchange(left, means.power());
            if (before - left < settled * left + blur)
                break;
        }
    }

    for (int sweep = 0; !taps.still && sweep < most_sweeps / 2; ++sweep)
        for (fitted& p : found)
            slopes.refit(p.delay, p.pulse, p.slope);
    std::vector<path> paths;
    for (const fitted& p : found) {
        // A path in a fade has a slope that is no rotation, and would seem very fast.
        const double turned = (p.slope * std::conj(p.gain)).imag() /
                              (std::norm(p.gain) + std::norm(p.slope) / 4 + 1e-30);
        paths.push_back({ p.delay, turned * taps.turn, p.gain });
    }
    return paths;
}

} // namespace gr::ddwave
