// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Searches for what the radios did to a burst, where fading taps cannot take it up.

#include "estimation/fading/tap_channel.h"
#include "estimation/front/burst_sampler.h"

namespace gr::ddwave {

//! Sudden, lasting changes in the level of \p heard, in order.
std::vector<gain_step> find_gain_steps(const cf* heard, std::size_t count);

//! The factor by which a step's ratio is short, judged by what the taps \p explain.
float step_error(const cf* heard,
                 const cf* explained,
                 const float* weight,
                 std::size_t at,
                 std::size_t count);

//! The ramp of frequency under which \p sent shows most sharply at the \p lags, or zero
//! if none is clearly better than zero. The frequency is right at symbol \p pivot.
double find_ramp(const cf* heard,
                 const soft_frame& sent,
                 const std::vector<int>& lags,
                 double pivot);

} // namespace gr::ddwave
