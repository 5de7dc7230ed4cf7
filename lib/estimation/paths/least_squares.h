// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "estimation/paths/found_paths.h"

#include <Eigen/Core>

namespace gr::ddwave {

constexpr int max_unknowns = 4 * max_found_paths + 3;

// Sized at run time, but never on the heap.
using matrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_unknowns, max_unknowns>;
using wide_matrix = Eigen::Matrix<double,
                                  Eigen::Dynamic,
                                  Eigen::Dynamic,
                                  Eigen::RowMajor,
                                  max_unknowns,
                                  2 * max_unknowns>;
using column = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, max_unknowns, 1>;

//! A small change of a real unknown adds that change times factor * signals[signal].
struct sensitivity {
    int signal;
    cd factor;
};

//! The normal equations, information * change = gradient, in white noise. Eigen's
//! products, which cannot choose their vector code at run time, take five times as long
//! to build them.
struct normal_equations {
    matrix information;
    column gradient;
    std::vector<cf> products; //!< of the signals with each other and the residual

    void build(const std::vector<const cf*>& signals,
               const std::vector<sensitivity>& unknowns,
               const cf* residual,
               std::size_t length,
               double noise);
};

//! Turns [A B] into [? A^-1 B]. Eigen's LU takes over three times as long for one or two
//! paths, twice for four, and about the same for 16.
void eliminate(wide_matrix& system);

} // namespace gr::ddwave
