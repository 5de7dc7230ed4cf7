// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/front/spatial.h"
#include "estimation/paths/path_estimator.h"
#include "receiver/taps/tap_sounder.h"

namespace gr::ddwave {

/*!
 * \brief Splits the preamble that some antennas heard into the burst and the noise.
 *
 * Each antenna gets taps of its own. If they miss a ray, because it turns too fast, the
 * best antenna's rays are tried on all. If most of the noise is one source, the split is
 * made again without it, since it hides weak paths.
 */
class preamble_split
{
public:
    explicit preamble_split(const frame_layout& layout);

    //! The symbols that it takes: from this one of the preamble on, and this many.
    int first() const { return d_layout.guard; }
    std::size_t length() const { return d_sounder.length(); }

    //! \p rows have unit power. DC has been moved to \p dc_frequency, in cycles a symbol.
    void operator()(const cf* rows, int antennas, double dc_frequency);

    antenna_matrix signal, noise; //!< their covariances between the antennas
    bool doubtful =
        false; //!< the channel moves, so a part of the burst may count as noise

private:
    void fit(const cf* rows);
    void fit_rays(const cf* rows, int best);

    const frame_layout d_layout;
    tap_sounder d_sounder;
    path_estimator d_estimator;
    path_fit d_echoes;
    int d_antennas = 0;
    double d_dc_frequency = 0;
    std::vector<double> d_noises; // of each row, with what its fit has taken
    samples d_residuals, d_rest, d_rows, d_basis;
};

} // namespace gr::ddwave
