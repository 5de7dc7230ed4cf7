// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/simd.h"
#include "dsp/types.h"

#include <vector>

namespace gr::ddwave {

/*!
 * \brief Taps that change with every sample, as the diagonals of a matrix H:
 *
 *     y(t) = sum_i band_i(t) x(t - lags[i])
 *
 * Its vectors must be readable wherever a lag reaches: x holds there what was sent around
 * the block, or zeros, and y holds zeros.
 */
class banded_matrix
{
public:
    //! \param lags in rising order. The bands' values are then still to be written.
    //! \param first_row, first_column the times of y[0], where the bands begin too, and
    //! of x[0]
    void reshape(const std::vector<int>& lags,
                 int first_row,
                 int rows,
                 int first_column,
                 int columns)
    {
        d_rows = rows, d_columns = columns, d_stride = aligned(rows);
        d_shifts = lags;
        for (int& shift : d_shifts)
            shift += first_column - first_row;
        // The adjoint reads past the ends of a band, but only where y is zero.
        const int margin =
            aligned(std::max({ 0, -d_shifts.front(), d_shifts.back() + columns - rows }));
        d_values.resize(lags.size() * d_stride + 2 * margin);
        d_by_row.clear(), d_by_column.clear();
        for (std::size_t i = 0; i < lags.size(); ++i) {
            d_by_row.push_back(&d_values[margin + i * d_stride]);
            d_by_column.push_back(d_by_row[i] + d_shifts[i]);
        }
        d_shifted.resize(lags.size());
        d_all_rows = d_by_row, d_all_shifts = d_shifts;
    }

    //! From now on the products take only these bands, in rising order.
    void use(const std::vector<std::size_t>& bands)
    {
        d_by_row.clear(), d_by_column.clear(), d_shifts.clear();
        for (const std::size_t i : bands) {
            d_shifts.push_back(d_all_shifts[i]);
            d_by_row.push_back(d_all_rows[i]);
            d_by_column.push_back(d_all_rows[i] + d_all_shifts[i]);
        }
    }

    cf* band(std::size_t i) { return d_all_rows[i]; }
    std::size_t stride() const { return d_stride; } //!< from one band to the next
    void clear() { std::fill(d_values.begin(), d_values.end(), 0); }

    //! y = H x
    void apply(const cf* x, cf* y)
    {
        for (std::size_t i = 0; i < d_shifts.size(); ++i)
            d_shifted[i] = x - d_shifts[i];
        simd().sum_products(y, d_by_row.data(), d_shifted.data(), d_shifts.size(), false,
                            d_rows);
    }

    //! x = H^H y
    void adjoint(const cf* y, cf* x)
    {
        for (std::size_t i = 0; i < d_shifts.size(); ++i)
            d_shifted[i] = y + d_shifts[i];
        simd().sum_products(x, d_by_column.data(), d_shifted.data(), d_shifts.size(),
                            true, d_columns);
    }

private:
    static int aligned(int count) { return (count + 7) / 8 * 8; }

    std::size_t d_rows = 0, d_columns = 0, d_stride = 0;
    std::vector<int> d_shifts, d_all_shifts;
    samples d_values;
    std::vector<cf*> d_by_row, d_by_column, d_all_rows;
    std::vector<const cf*> d_shifted;
};

} // namespace gr::ddwave
