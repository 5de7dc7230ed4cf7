// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "dsp/types.h"

#include <Eigen/Core>

namespace gr::ddwave {

constexpr int max_found_paths = 16;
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

//! The normal equations, information * change = gradient, in white noise.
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

//! Turns [A B] into [? A^-1 B]. For the few unknowns of a usual channel, Eigen's own
//! solvers take longer to set up than this takes to finish.
void eliminate(wide_matrix& system);

} // namespace gr::ddwave
