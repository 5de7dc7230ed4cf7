// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::ddwave {

/*!
 * \brief A packet's channel, measured over its whole burst once the packet is known.
 *
 * Delays are in symbols and Dopplers in cycles per symbol. Both count from the strongest
 * path. A channel that passes the burst unchanged has the gain 1.
 */
struct channel_map {
    //! power[row * columns + column]. A path's cell holds its squared gain.
    std::vector<float> power;
    int rows = 0;    //!< one for each delay, with 0 in the middle
    int columns = 0; //!< one for each Doppler, with 0 in the middle
    double doppler_step = 0;

    std::vector<int> taps; //!< the delays at which anything stands above the noise
    std::vector<gr_complex> gains; //!< gains[snapshot * taps.size() + tap]
    int spacing = 0;               //!< symbols between snapshots
};

} // namespace gr::ddwave
