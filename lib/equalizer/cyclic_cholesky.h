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
    //! \param gram the diagonals of G at lags from 0 up, which must outlive this
    cyclic_cholesky(const diagonals& gram, int n);

    void factor(double load);

    //! Turns z into x.
    void solve(std::vector<cd>& z) const;

private:
    void add(int row, int column, cd value);

    const diagonals& d_gram;
    bordered_band d_shape;
    std::vector<double> d_factor;
};

} // namespace gr::ddwave
