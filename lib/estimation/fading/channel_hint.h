// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/path.h>

#include <vector>

namespace gr::ddwave {

//! What a cheaper model has made of a burst's preamble, at unit power.
struct channel_hint {
    std::vector<path> paths; //!< with delays from the detection's start
    double frequency;        //!< that they share, in cycles a symbol
    double doppler_spread;   //!< around that
    double noise;
};

} // namespace gr::ddwave
