// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <vector>

namespace gr::ddwave {

/*!
 * \brief Every transform that a link with blocks of \p n may come to need.
 *
 * Any header can name a new waveform, and making its plan would wait for whichever block
 * holds FFTW's planner. While these are kept, a running link finds each plan made.
 */
inline std::vector<fft> link_plans(int n)
{
    constexpr int longest_search = 1 << 15; // for a frequency ramp, in the longest burst
    std::vector<fft> plans;
    for (int d = 1; d <= n; ++d)
        if (n % d == 0) {
            for (const direction sign : { direction::forward, direction::backward })
                plans.emplace_back(n / d, d, sign, planning::quick);
            plans.emplace_back(n / d, 1, direction::backward, planning::quick);
        }
    for (int length = 2; length <= longest_search; length *= 2)
        plans.emplace_back(length, 1, direction::forward, planning::quick);
    return plans;
}

} // namespace gr::ddwave
