// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fused.h"
#include "equalizer/banded_matrix.h"

namespace gr::ddwave {

/*!
 * \brief A banded_matrix whose gains are held for a few samples. It fits the first cache,
 * and its products take half the time.
 *
 * The matrix must begin at its first lag, and end with its last. The products write whole
 * runs, and read as far.
 */
class held_matrix
{
public:
    static int padded(int count) { return (count + held_run - 1) / held_run * held_run; }

    //! Returns the power by which it errs, for an input of unit power.
    float set(banded_matrix& exact, const std::vector<int>& lags, int columns)
    {
        const int rows = columns + lags.back() - lags.front();
        d_rows = padded(rows), d_columns = padded(columns);
        d_stride = d_rows / held_symbols;
        d_by_row.resize(lags.size() * d_stride + 1);
        d_by_column.resize(d_by_row.size());
        d_late.clear(), d_early.clear();
        float change = 0;
        for (std::size_t i = 0; i < lags.size(); ++i) {
            const int late = lags[i] - lags.front();
            d_late.push_back(late), d_early.push_back(-late);
            const cf* band = exact.band(i);
            cf *by_row = &d_by_row[i * d_stride], *by_column = &d_by_column[i * d_stride];
            for (int h = 0, q = held_symbols / 2; h < d_stride; ++h, q += held_symbols) {
                by_row[h] = band[std::min(q, rows - 1)];
                by_column[h] = std::conj(band[std::min(q + late, rows - 1)]);
            }
            for (const int h : { d_stride / 4, 3 * d_stride / 4 })
                change += std::norm(by_row[h] - by_row[h - 1]) / 2;
        }
        return change / 12;
    }

    void apply(const cf* x, cf* y) const
    {
        fused().held_taps(y, x, d_late.data(), d_late.size(), d_by_row.data(), d_stride,
                          d_rows);
    }

    //! Its holds begin elsewhere, so it is the adjoint only to within the error.
    void adjoint(const cf* y, cf* x) const
    {
        fused().held_taps(x, y, d_early.data(), d_early.size(), d_by_column.data(),
                          d_stride, d_columns);
    }

private:
    int d_rows = 0, d_columns = 0, d_stride = 0;
    std::vector<int> d_late, d_early;
    samples d_by_row, d_by_column; // [tap][hold]
};

} // namespace gr::ddwave
