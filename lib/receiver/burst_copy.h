// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/detector.h"

namespace gr::ddwave {

//! A burst's samples, under their numbers in the stream, for work that the stream does
//! not wait for.
struct burst_copy {
    std::vector<sample_history> antennas;
    detection found;

    //! The antenna with the highest SNR.
    sample_history& best(const reception& burst)
    {
        const std::vector<double>& snr = burst.antenna_snr_db;
        return antennas[std::max_element(snr.begin(), snr.end()) - snr.begin()];
    }
};

} // namespace gr::ddwave
