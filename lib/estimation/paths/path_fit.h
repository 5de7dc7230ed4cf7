// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/paths/least_squares.h"

#include <gnuradio/ddwave/path.h>

namespace gr::ddwave {

//! Known symbols, and what was heard of them.
struct known_run {
    const cf* sent; //!< readable wherever a path's delay reaches
    const cf* heard;
    double middle; //!< its time, in symbols
};

/*!
 * heard(t) = sum of gain exp(2 pi i doppler t) times the sent symbols through
 * echo_filter(delay + stretch t), plus DC and noise.
 */
struct fitted_paths {
    std::vector<path> paths;
    double stretch = 0;
    cd dc = 0;
    double noise = 0; //!< all that is left unexplained, per symbol
};

/*!
 * \brief Refits a list of paths to runs of known symbols that may lie far apart.
 *
 * Gauss-Newton finds only the nearest optimum. So each Doppler must start within a
 * fraction of a cycle over all the runs, and each delay within a fraction of a symbol.
 */
class path_fit
{
public:
    //! \param length   of each run
    //! \param farthest the largest delay, early or late
    path_fit(std::size_t length, double farthest) : d_length(length), d_farthest(farthest)
    {
    }

    //! The gains of \p paths are not used. One run is too short to show a stretch.
    fitted_paths operator()(const std::vector<path>& paths,
                            const std::vector<known_run>& runs,
                            double dc_frequency);

    //! Writes what one path of unit gain makes of a run.
    void echo(const path& p, const known_run& run, cf* out);

private:
    enum class unknowns { gains, all };

    cf* signal(std::size_t i) { return &d_signals[i * d_total]; }
    void turn(double frequency, const known_run& run, cf* out) const;
    void explain();
    std::vector<double> solve(unknowns which);
    bool improve(unknowns which);

    const std::size_t d_length;
    const double d_farthest;
    std::size_t d_total = 0;
    std::vector<known_run> d_runs;
    fitted_paths d_found;
    samples d_signals; // DC; stretch; each path and its change with Doppler and delay
    samples d_heard, d_time, d_residual, d_rotation;
    normal_equations d_equations;
};

} // namespace gr::ddwave
