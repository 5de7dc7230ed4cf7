// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/tap_fit.h"

namespace gr::ddwave {

//! The steady paths that stand out in the first \p length symbols of a \p residual: at
//! most one at each whole delay within \p reach, with a Doppler within about \p band.
std::vector<path> find_lines(const tap_fit::observation& residual,
                             std::size_t length,
                             int reach,
                             double band);

} // namespace gr::ddwave
