// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::ddwave {

//! A smooth function on [-reach, reach], tabulated finely enough to interpolate.
class shape
{
public:
    template <class Function>
    shape(Function f, int reach, int steps) : d_reach(reach), d_steps(steps)
    {
        for (int step = 0; step <= steps; ++step)
            for (int k = -reach; k <= reach; ++k)
                d_values.push_back(f(k + double(step) / steps));
    }

    //! taps[k] = gain f(first + k). All those points must lie within reach.
    void sample(double first, float gain, std::vector<float>& taps) const
    {
        const double at = (first + d_reach) * d_steps;
        const int whole = at, row = 2 * d_reach + 1;
        const float between = at - whole;
        const float* below = &d_values[whole % d_steps * row + whole / d_steps];
        for (std::size_t k = 0; k < taps.size(); ++k)
            taps[k] = gain * (below[k] + between * (below[k + row] - below[k]));
    }

private:
    int d_reach, d_steps;
    std::vector<float> d_values; // a row for each fraction, so that taps lie together
};

} // namespace gr::ddwave
