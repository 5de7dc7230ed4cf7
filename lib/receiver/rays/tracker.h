// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/paths/path_estimator.h"

namespace gr::ddwave {

/*!
 * \brief An extended Kalman filter on each path's gain and Doppler, and the sample clock.
 *
 * How far gains wander from block to block is not known beforehand: a line of sight keeps
 * still and a fading tap does not. The filter learns it from its own surprises.
 */
class tracker
{
public:
    //! \param anchor the path on which the symbols are sampled
    void start(const sounding& found, std::size_t anchor);

    //! Delays count from the anchor's. Gains hold at the time last moved to.
    const std::vector<path>& paths() const { return d_paths; }

    double timing() const { return d_timing; }   //!< symbols late at that time
    double stretch() const { return d_stretch; } //!< its growth per symbol

    //! True if the gains change by more than a line of sight would.
    bool fading() const;

    //! The power that errors in the gains and the timing are expected to add.
    double uncertainty() const;

    //! Moves on by \p symbols, to a block whose received power is expected near \p power.
    void advance(double symbols, double power);

    //! Learns from a residual. signals[p] is what path p adds to it at unit gain; one
    //! more signal, if given, is what a symbol of delay adds. Only the \p share of the
    //! signals' energy that can show in the residual counts.
    void observe(const std::vector<const cf*>& signals,
                 const cf* residual,
                 std::size_t length,
                 double noise,
                 double share = 1);

private:
    void add_wander(double amount);
    bool solve();

    std::vector<path> d_paths;
    double d_timing = 0, d_stretch = 0;
    matrix d_covariance; // Re gain, Im gain of each path; timing; Dopplers; stretch
    double d_wander = 0; // variance of a gain's step over a typical block, per power
    double d_blocks = 0, d_power = 1;   // of the last advance
    double d_moved = 0, d_expected = 0; // squared changes of the gains since then
    normal_equations d_equations;
    std::vector<sensitivity> d_unknowns;
    wide_matrix d_system;
    matrix d_gain;
    column d_change;
};

} // namespace gr::ddwave
