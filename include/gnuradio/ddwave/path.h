// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ddwave/api.h>

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::ddwave {

constexpr std::size_t max_paths = 4096;
constexpr double max_delay = 1 << 20; //!< samples

/*!
 * \brief One propagation path. With q counted from the stream's first sample, it adds
 *
 *     gain * exp(2 pi i doppler (q - delay)) * x[q - delay]
 *
 * to y[q].
 */
struct path {
    double delay = 0;              //!< samples; a fraction is interpolated
    double doppler = 0;            //!< cycles per sample
    std::complex<double> gain = 1; //!< amplitude
};

//! Throws std::invalid_argument, naming the value, unless the path is usable.
DDWAVE_API void check_path(const path& p);

//! check_path() for each of 1 to max_paths paths.
DDWAVE_API void check_paths(const std::vector<path>& paths);

} // namespace gr::ddwave
