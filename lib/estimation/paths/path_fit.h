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
 * echo_filter(delay + stretch t), plus DC and noise. Delays may be negative.
 */
struct fitted_paths {
    std::vector<path> paths;
    double stretch = 0;
    cd dc = 0;
    double noise = 0; //!< all that is left unexplained, per symbol
};

/*!
 * \brief Fits paths to runs of known symbols, of about unit power, that may lie far
 * apart.
 *
 * Gauss-Newton finds only the nearest optimum. So each Doppler must start within a
 * fraction of a cycle over all the runs, and each delay within a fraction of a symbol.
 */
class path_fit
{
public:
    enum class goal {
        //! The likeliest paths under priors on the gains and the clock, which then have
        //! a covariance(). A few steps will do, since a tracker goes on from there.
        posterior,

        //! The least noise, by which fits can be compared. Priors would add to it, so
        //! they
        //! only damp the steps. One run is too short to show a stretch.
        least_squares
    };

    //! \param length   of each run
    //! \param farthest the largest delay, early or late
    path_fit(std::size_t length, double farthest, goal sought)
        : d_length(length), d_farthest(farthest), d_posterior(sought == goal::posterior)
    {
    }

    //! Takes \p runs, whose DC has been moved to \p dc_frequency. It keeps their
    //! pointers.
    void observe(const std::vector<known_run>& runs, double dc_frequency);

    //! Improves \p found. If its gains are zero, the first step fits only those.
    void refine(fitted_paths& found);

    //! After refine(): what the paths leave, run after run.
    const cf* residual() const { return d_residual.data(); }

    //! After refine(): of Re gain, Im gain, doppler and delay, path after path; then of
    //! the stretch and of DC.
    matrix covariance() const;

    //! Writes what one path of unit gain makes of a run.
    void echo(const path& p, const known_run& run, cf* out);

private:
    cf* signal(std::size_t i) { return &d_signals[i * d_time.size()]; }
    void turn(double frequency, const known_run& run, cf* out) const;
    void explain(fitted_paths& found);
    column solve(const fitted_paths& found);

    const std::size_t d_length;
    const double d_farthest;
    const bool d_posterior;
    std::vector<known_run> d_runs;
    samples d_signals; // DC; each path and its change with Doppler and delay; stretch
    samples d_time, d_residual, d_rotation;
    std::vector<const cf*> d_rows;
    std::vector<sensitivity> d_unknowns;
    normal_equations d_equations;
};

} // namespace gr::ddwave
