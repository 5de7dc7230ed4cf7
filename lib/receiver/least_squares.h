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

    void build(const std::vector<const cf*>& signals,
               const std::vector<sensitivity>& unknowns,
               const cf* residual,
               std::size_t length,
               double noise);
};

} // namespace gr::ddwave
