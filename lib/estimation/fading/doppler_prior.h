// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fused.h"
#include "estimation/fading/spline_taps.h"

#include <array>

namespace gr::ddwave {

/*!
 * \brief How the knots of a gain of unit power hang together, if its Doppler spectrum is
 * flat over a band around zero.
 *
 * The gain is taken as autoregressive, so the inverse P of its covariance is banded.
 */
class doppler_prior
{
public:
    static constexpr int order = smoother_order;
    using row = std::array<double, order + 1>; //!< [k] lies k left of the diagonal

    //! \param band the largest Doppler, in cycles a knot
    doppler_prior(double band, int knots);

    const row& operator[](int knot) const;
    int knots() const { return d_knots; }
    double log_determinant() const { return d_log_determinant; }

private:
    int d_knots;
    int d_distinct;
    std::array<row, 2 * order + 1> d_rows{}; // those between the two ends are alike
    double d_log_determinant = 0;
};

/*!
 * \brief The Wiener smoothers for gains c of given powers, one for each column.
 *
 * The evidence at each knot is y = information * c + noise of variance `information`.
 * With M = P + power * information, the estimate is power * M^-1 y.
 */
class gain_smoothers
{
public:
    void set(const doppler_prior& prior,
             const Eigen::VectorXd& powers,
             const Eigen::VectorXd& information);

    //! Writes u = M^-1 y and, if asked, P u. They have the size of \p y, and may be it.
    void
    solve(const knot_matrix& y, knot_matrix& u, knot_matrix* prior_u = nullptr) const;

    //! The diagonals of M^-1: each knot's error variance over the power.
    Eigen::MatrixXd variances() const;

    //! The logarithm of the likelihood of \p y, over that of no gains at all.
    double likelihood(const knot_matrix& y) const;

private:
    //! Calls visit(lanes, first column) for each register of smoothers.
    template <class Visit>
    void each_register(Visit visit) const;

    int d_count = 0;
    double d_prior_log_determinant = 0;
    const Eigen::VectorXd* d_information = nullptr;
    std::vector<double> d_powers; // the last fills its register
    std::vector<const double*> d_prior_rows;
    mutable volk::vector<double> d_factors, d_scratch;
};

} // namespace gr::ddwave
