// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    static constexpr int order = 6;
    using row = std::array<double, order + 1>; //!< [k] lies k left of the diagonal

    //! \param band the largest Doppler, in cycles a knot
    doppler_prior(double band, int knots);

    const row& operator[](int knot) const;
    int knots() const { return d_knots; }
    double log_determinant() const { return d_log_determinant; }

private:
    int d_knots;
    std::vector<row> d_rows; // those between the two ends are alike, and kept once
    double d_log_determinant = 0;
};

/*!
 * \brief The Wiener smoother for one gain c of a given power.
 *
 * The evidence at each knot is y = information * c + noise of variance `information`.
 * With M = P + power * information, the estimate is power * M^-1 y.
 */
class gain_smoother
{
public:
    void
    set(const doppler_prior& prior, double power, const Eigen::VectorXd& information);

    //! Writes u = M^-1 y and, if asked, P u.
    void solve(const cf* y, cf* u, cf* prior_u = nullptr) const;

    //! The diagonal of M^-1: each knot's error variance over the power.
    Eigen::VectorXd variances() const;

    //! The logarithm of the likelihood of \p y, over that of no gain at all.
    double likelihood(const cf* y) const;

private:
    void eliminate(const cf* y) const;

    double d_power = 0, d_log_determinant = 0;
    const Eigen::VectorXd* d_information = nullptr;
    std::vector<doppler_prior::row> d_factor; // M = L D L^T; [0] holds 1 / D
    mutable std::vector<cd> d_work;
};

} // namespace gr::ddwave
