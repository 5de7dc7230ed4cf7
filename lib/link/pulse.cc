// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/pulse.h"

namespace gr::ddwave {
namespace {

double raised_cosine(double t)
{
    // sinc(t) cos(pi a t) / (1 - (2 a t)^2), in a form without the pole.
    return sinc(t) * pi / 4 * (sinc(roll_off * t + 0.5) + sinc(roll_off * t - 0.5));
}

//! A function on [-echo_reach, echo_reach], tabulated finely enough to interpolate.
class shape
{
public:
    template <class Function>
    explicit shape(Function f)
    {
        for (int i = 0; i <= 2 * echo_reach * steps + 1; ++i)
            d_values.push_back(f(double(i) / steps - echo_reach));
    }

    delay_filter delayed(double delay) const
    {
        delay_filter filter{ int(std::floor(delay)) - echo_reach + 1, {} };
        filter.taps.resize(2 * echo_reach);
        const double at = (filter.first - delay + echo_reach) * steps;
        const float fraction = at - int(at);
        const float* value = &d_values[int(at)];
        for (std::size_t k = 0; k < filter.taps.size(); ++k)
            filter.taps[k] =
                value[k * steps] + fraction * (value[k * steps + 1] - value[k * steps]);
        return filter;
    }

private:
    static constexpr int steps = 256;
    std::vector<float> d_values;
};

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
    static const shape values(raised_cosine);
    return delay == std::floor(delay) ? delay_filter{ int(delay), { 1 } }
                                      : values.delayed(delay);
}

delay_filter echo_slope(double delay)
{
    constexpr double h = 1e-5;
    static const shape slope(
        [](double t) { return (raised_cosine(t - h) - raised_cosine(t + h)) / (2 * h); });
    return slope.delayed(delay);
}

} // namespace gr::ddwave
