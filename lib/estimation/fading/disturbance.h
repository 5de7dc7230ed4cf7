// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <vector>

namespace gr::ddwave {

//! The power that the quieter stretches of \p x have, if that is noise. Bursts of
//! interference do not count, even where they fill two thirds of it.
double quiet_power(const cf* x, std::size_t count);

/*!
 * \brief Finds the stretches in which a residual is louder than expected.
 *
 * It writes to \p excess the power that each symbol has beyond \p expected, which is zero
 * for most. The loudness is the likeliest path through levels that are 3 dB apart and
 * seldom change, so one sample far above and a long stretch just above are both found.
 */
void find_excess(const cf* residual,
                 const float* expected,
                 std::size_t count,
                 float* excess);

} // namespace gr::ddwave
