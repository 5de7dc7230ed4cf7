// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <gnuradio/ddwave/path.h>

namespace gr::ddwave {

//! The user's part of a burst, at one sample a symbol, and the channel that it still has.
struct aligned_burst {
    samples values;

    //! Strongest first, and of unit power together. Time counts from values[0], and a
    //! fraction of a delay acts through echo_filter().
    std::vector<path> paths;
    double noise = 0; //!< power; with all that the paths do not explain

    //! Empty unless the soundings have faded apart, so that the paths do not hold between
    //! them. Then it has the power at each delay.
    std::vector<path> profile;
    double noise_floor = 0; //!< the noise, without the fading that the paths miss

    std::int64_t position = 0;   //!< the burst's first sample, by its strongest path
    double frequency_offset = 0; //!< that was removed, in cycles per symbol
    double clock_offset_ppm = 0; //!< positive when the receiver's clock is the faster
    double image_db = 0;         //!< as in reception
};

} // namespace gr::ddwave
