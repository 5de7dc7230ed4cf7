// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What every model does with the paths that it has found.

#include "dsp/types.h"

#include <gnuradio/ddwave/link.h>

namespace gr::ddwave {

constexpr int max_found_paths = 16;

inline bool weaker(const path& a, const path& b)
{
    return std::norm(a.gain) < std::norm(b.gain);
}

//! True if the paths lie in clusters, as those do that stand in for fading taps.
//! \param length symbols over which they were measured
bool crowded(const std::vector<path>& paths, std::size_t length);

//! The symbols by which to open a block's window early, to keep most of the paths' taps
//! inside the prefix.
int best_lead(const std::vector<path>& paths, int cp_len);

//! Sets the paths, their spreads and the frequency offset.
//! \param gain, frequency by which the samples were multiplied, and turned back
void describe_paths(std::vector<path> paths,
                    float gain,
                    double frequency,
                    reception& result);

} // namespace gr::ddwave
