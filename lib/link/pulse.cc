// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/pulse.h"
#include "dsp/shape.h"

namespace gr::ddwave {
namespace {

double raised_cosine(double t)
{
    // sinc(t) cos(pi a t) / (1 - (2 a t)^2), in a form without the pole.
    return sinc(t) * pi / 4 * (sinc(roll_off * t + 0.5) + sinc(roll_off * t - 0.5));
}

constexpr int steps = 256; // of the tables, per symbol

delay_filter delayed(const shape& pulse, double delay)
{
    delay_filter filter{ int(std::floor(delay)) - echo_reach + 1, {} };
    filter.taps.resize(2 * echo_reach);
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

delay_filter echo_slope(double delay)
{
    constexpr double h = 1e-5;
    static const shape slope(
        [](double t) { return (raised_cosine(t - h) - raised_cosine(t + h)) / (2 * h); },
        echo_reach, steps);
    return delayed(slope, delay);
}

} // namespace gr::ddwave
