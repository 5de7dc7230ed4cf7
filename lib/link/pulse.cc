// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/pulse.h"
#include "dsp/shape.h"
#include "link/frame.h"

#include <numeric>

namespace gr::ddwave {
namespace {

double raised_cosine(double t)
{
    // sinc(t) cos(pi a t) / (1 - (2 a t)^2), in a form without the pole.
    return sinc(t) * pi / 4 * (sinc(roll_off * t + 0.5) + sinc(roll_off * t - 0.5));
}

constexpr int steps = 256; // of the tables, per symbol

delay_filter delayed(const shape& pulse, double delay, int reach = echo_reach)
{
    delay_filter filter{ int(std::floor(delay)) - reach + 1, {} };
    filter.taps.resize(2 * reach);
    pulse.sample(filter.first - delay, 1, filter.taps);
    return filter;
}

} // namespace

double root_raised_cosine(double t)
{
    const double a = roll_off;
    return (1 - a) * sinc((1 - a) * t) +
           a * (std::cos(pi * (t + 0.25)) * sinc(a * t + 0.25) +
                std::cos(pi * (t - 0.25)) * sinc(a * t - 0.25));
}

delay_filter echo_filter(double delay)
{
    static const shape values(raised_cosine, echo_reach, steps);
    return delay == std::floor(delay) ? delay_filter{ int(delay), { 1 } }
                                      : delayed(values, delay);
}

delay_filter cut_echo_filter(double delay)
{
    static const shape values = [] {
        constexpr int fine = 64, size = 2 * pulse_reach * fine + 1;
        std::vector<double> pulse(size);
        for (int i = 0; i < size; ++i)
            pulse[i] = root_raised_cosine(double(i) / fine - pulse_reach);
        const auto overlap = [&](double t) {
            const int apart = std::lround(std::abs(t) * fine);
            return std::inner_product(pulse.begin() + apart, pulse.end(), pulse.begin(),
                                      0.0) /
                   fine;
        };
        return shape(overlap, cut_echo_reach, fine);
    }();
    return delayed(values, delay, cut_echo_reach);
}

delay_filter echo_slope(double delay)
{
    constexpr double h = 1e-5;
    static const shape slope(
        [](double t) { return (raised_cosine(t - h) - raised_cosine(t + h)) / (2 * h); },
        echo_reach, steps);
    return delayed(slope, delay);
}

} // namespace gr::ddwave
