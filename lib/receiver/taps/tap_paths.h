// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/taps/tap_sounder.h"

namespace gr::ddwave {

/*!
 * \brief The paths whose pulses make up the taps, up to max_found_paths of them.
 *
 * It adds a path at the highest tap that is unexplained, and moves each in turn to its
 * best delay. A path's Doppler follows from the slopes under its pulse.
 *
 * \param length symbols over which the taps were measured
 */
std::vector<path> paths_of(const tap_sounding& taps, std::size_t length);

} // namespace gr::ddwave
