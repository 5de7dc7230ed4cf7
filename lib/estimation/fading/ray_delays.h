// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <vector>

namespace gr::ddwave {

struct ray_delays {
    double strongest = 0;       //!< the delay of most power, in any channel
    std::vector<double> delays; //!< empty unless a few that lie apart explain the taps
    Eigen::MatrixXd separation; //!< the taps, as a row, times this are the rays' gains
};

/*!
 * \brief Finds the delays whose pulses span the taps, whatever their gains do in time.
 *
 * \param covariance the real part of the mean of taps times their conjugates
 * \param least      a ray must explain more power than this
 */
ray_delays find_ray_delays(const Eigen::MatrixXd& covariance,
                           const std::vector<int>& lags,
                           double least);

} // namespace gr::ddwave
