// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/tap_fit.h"

namespace gr::ddwave {

//! What fitted taps say of the paths behind them, in symbols and cycles a symbol.
struct tap_statistics {
    //! The paths' delays, if they are few and apart. Empty for a dense channel.
    std::vector<double> ray_delays;
    double strongest_delay = 0;

    double peak_doppler = 0; //!< of the strongest path
    double mean_doppler = 0; //!< weighted by power
    double frequency = 0;    //!< the first if any path stands out, else the second

    double delay_spread = 0, doppler_spread = 0; //!< root mean square
};

//! After fit.solve(), in noise of this power. What the noise adds is taken off.
tap_statistics statistics_of(const tap_fit& fit, double noise);

} // namespace gr::ddwave
