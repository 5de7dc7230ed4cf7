// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fading/tap_channel.h"

#include <Eigen/Core>

namespace gr::ddwave {

struct spline_shape;

//! One row for each knot, and one column for each tap or mode.
using knot_matrix = Eigen::MatrixXcf;

//! With real and imaginary parts as rows of their own.
inline Eigen::Map<const Eigen::MatrixXf> parts(const knot_matrix& m)
{
    return { reinterpret_cast<const float*>(m.data()), 2 * m.rows(), m.cols() };
}

//! The product with a real matrix.
knot_matrix times(const knot_matrix& m, const Eigen::MatrixXf& by);

/*!
 * \brief Taps whose gains are quadratic splines in time.
 *
 * tap_i[q] = sum_j values(j, i) bell(q - time_of(j)). A bell is three spacings long, so
 * all work grows as the burst does.
 */
class spline_taps
{
public:
    //! Spacings, which are powers of two.
    static constexpr int finest = 4, coarsest = 128;

    std::vector<int> lags;
    knot_matrix values;
    bool held = false; //!< each gain may be held for a few symbols, which is quicker

    //! No taps, over \p length symbols.
    void reset(std::size_t length, int spacing);

    //! The same gains on other knots and \p new_lags; zero where there were none.
    void reshape(std::size_t length, int spacing, const std::vector<int>& new_lags);

    std::size_t length() const { return d_length; }
    int spacing() const { return d_spacing; }
    int knots() const { return (d_length + d_spacing - 1) / d_spacing + 2; }
    double time_of(int knot) const { return (knot - 0.5) * d_spacing - 0.5; }
    int knot_at(std::size_t q) const { return q / d_spacing + 1; }

    //! Turns each row of \p m back by \p frequency, in cycles a symbol.
    void turn_back(knot_matrix& m, double frequency) const;

    //! As tap_channel::taps().
    void gains(std::size_t first, std::size_t count, cf* out, std::size_t stride) const;

    //! y = \p x through taps that have the values \p m. Beyond length(), y is scratch.
    void filter(const knot_matrix& m, const padded<cf>& x, padded<cf>& y) const;

    //! The adjoint of filter(). \p y is zero beyond length().
    void correlate(const padded<cf>& y, const padded<cf>& x, knot_matrix& m) const;

    //! For each knot, the sum of bell * weight * |x|^2. \p weighted is weight * x, and
    //! zero beyond length().
    Eigen::VectorXd information(const padded<cf>& weighted, const padded<cf>& x) const;

private:
    bool holds() const;
    void set_spacing(int spacing);
    spline_shape shape(bool coarse = false) const;

    std::size_t d_length = 0;
    int d_spacing = 0;
    samples d_bells, d_coarse_bells; // as in spline_shape: by symbol, and by hold
};

} // namespace gr::ddwave
