// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/pulse.h"

#include <Eigen/Core>

#include <optional>

namespace gr::ddwave {

/*!
 * \brief The power that arrives at each delay, and the covariance that it gives the taps.
 *
 * Delays lie on a grid finer than a symbol, and each reaches the taps through the pulse.
 * So the tails of a strong path are expected, and a tap that holds only noise is not. The
 * covariance's eigenvectors are the modes: sums of taps that fade independently.
 */
class delay_prior
{
public:
    static constexpr std::size_t most_taps = 128;

    struct grid {
        int steps;       //!< delays in a symbol
        pulse shape;     //!< by which each reaches the taps
        double faintest; //!< share of the power below which a tap is left out
        double slack;    //!< taps are also kept for delays that move by this many symbols
    };

    explicit delay_prior(const grid& settings);

    //! No power at any delay up to \p reach symbols on either side.
    void reset(int reach);
    int reach() const { return d_reach; }

    //! Adds \p power around a whole delay.
    void add(int lag, double power);

    //! Adds a path's power, close around its delay.
    void add(const path& known);

    //! Moves all power this many symbols earlier, as nearly as the grid can.
    void advance(double symbols);

    //! Chooses the taps that matter beside \p noise.
    void settle(double noise);
    double noise() const { return d_noise; } //!< of the last settle()

    /*!
     * Moves each delay's power towards the likeliest. The slope of the log-likelihood by
     * the covariance of the modes is \p found less the diagonal matrix \p expected.
     */
    void learn(const Eigen::MatrixXd& found, const Eigen::VectorXd& expected);

    const std::vector<int>& lags() const { return d_lags; }
    const Eigen::VectorXd& tap_powers() const { return d_tap_powers; }
    const Eigen::MatrixXf& modes() const { return solved().rounded; } //!< a column each
    const Eigen::VectorXd& mode_powers() const { return solved().powers; } //!< rising

    //! The covariance of each mode (a row) with the change that a symbol more of delay on
    //! all paths makes in each mode (a column).
    Eigen::MatrixXf slopes() const;

    //! The delays that have power, as paths with the root of that for a gain.
    std::vector<path> profile() const;

    double spread() const; //!< root mean square, in symbols

private:
    struct eigenmodes {
        Eigen::VectorXd powers;
        Eigen::MatrixXd exact;
        Eigen::MatrixXf rounded;
    };

    //! They are found when first asked for, since taps are often chosen again before.
    const eigenmodes& solved() const;

    //! Covariances of all the taps near the grid. Row k of column t is that of tap t with
    //! the tap k later, and column 0 is the first tap that step 0 can reach.
    using band_matrix = Eigen::MatrixXd;

    //! The sum over the grid of each step's power times its one of \p products.
    band_matrix weighted_sum(const std::vector<band_matrix>& products) const;

    //! Calls visit(a, b, row, column) for the chosen taps a <= b that lie in a band.
    template <class Visit>
    void each_pair(Visit visit) const;

    const int d_steps;
    const double d_faintest;
    int d_before = 0, d_span = 0; // taps that a delay reaches: before its own, and in all

    // For each step within a symbol: its pulse by itself, by its slope, and the reverse;
    // and the power that it gives each tap, with the slack.
    std::vector<band_matrix> d_squares, d_by_slope, d_slope_by, d_spreads;
    double d_noise = 0;
    int d_reach = 0;
    std::vector<double> d_powers;
    std::vector<int> d_lags;
    Eigen::VectorXd d_tap_powers;
    Eigen::MatrixXd d_covariance; // of the taps; its lower half
    double d_least_mode = 0;
    mutable std::optional<eigenmodes> d_solved;
};

} // namespace gr::ddwave
