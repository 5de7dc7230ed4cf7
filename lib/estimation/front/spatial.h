// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Sums over antennas. Their signals lie in one array, row after row.

#include "dsp/types.h"

#include <gnuradio/ddwave/link.h>

#include <Eigen/Core>

namespace gr::ddwave {

using antenna_matrix = Eigen::Matrix<cd,
                                     Eigen::Dynamic,
                                     Eigen::Dynamic,
                                     Eigen::RowMajor,
                                     link::max_antennas,
                                     link::max_antennas>;

//! Brings \p x to unit power. Returns the gain that this took, or 0 if it is silent.
float to_unit_power(cf* x, std::size_t count);

//! Entry (a, b) is the mean of row a times the conjugate of row b.
antenna_matrix covariance_of(const cf* rows, int antennas, std::size_t count);

//! The largest modulus of the correlation coefficient of two rows.
double strongest_correlation(const antenna_matrix& covariance);

//! The lower triangular T, with ones on its diagonal, that makes T C T^H diagonal: it
//! takes off each row what the rows before it predict.
antenna_matrix decorrelation(const antenna_matrix& covariance);

//! rows = T rows for such a T or, with \p inverse, the reverse.
void decorrelate(const antenna_matrix& t,
                 cf* rows,
                 std::size_t count,
                 bool inverse = false);

//! Maximal-ratio combining: adds what one more antenna says of some symbols of unit gain.
void combine_symbols(
    cf* symbols, float* snr, const cf* more, const float* more_snr, std::size_t count);

} // namespace gr::ddwave
