// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/block_channel.h"

namespace gr::ddwave {

/*!
 * \brief Solves (G + load I) x = z, for a Hermitian G whose band wraps around.
 *
 * With b diagonals on each side, the factor L keeps that band, and only its last b rows
 * fill up. Factoring costs from n b^2 / 2 to 2 n b^2 products, and a solve 4 n b at most.
 */
class cyclic_cholesky
{
public:
    //! \param gram the diagonals of G at lags from 0 up
    cyclic_cholesky(const diagonals& gram, int n);

    void factor(double load);

    //! Turns z into x.
    void solve(std::vector<cd>& z) const;

private:
    //! A row has columns from `first` to the diagonal, and is zero from `hole` to `band`.
    struct row {
        std::size_t origin; // where column 0 would be stored
        int first, hole, band;
    };

    //! The sum of conj(L[i, j]) x[j] for j from \p from to \p to.
    cd dot(const row& i, const cd* x, int from, int to) const;

    int d_n, d_width = 0;
    std::vector<row> d_rows;
    std::vector<cd> d_matrix, d_factor;
    std::vector<double> d_inverse; // of L's diagonal
};

} // namespace gr::ddwave
