// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "estimation/fading/spline_taps.h"

namespace gr::ddwave {

//! The cells of a burst of `length` symbols. The cell (lag, bin) of weight w is the path
//!
//!     y[q] = w exp(2 pi i bin (q - middle) / period) x[q - lag]
struct cell_grid {
    explicit cell_grid(std::size_t length);

    std::size_t length;
    int period; //!< at least twice the length, or gains would have to be periodic
    double middle;
};

//! Neighbouring cells of one lag. Their weights start at `at` in the vector of all.
struct cell_run {
    int lag, first_bin, count;
    std::size_t at;

    int last_bin() const { return first_bin + count - 1; }
};

/*!
 * \brief Passes a signal through cells whose Dopplers lie close together.
 *
 * Without the band's middle Doppler the gains change slowly, so splines with few knots
 * hold them. The cost follows the number of lags, however high the Doppler is.
 */
class doppler_band
{
public:
    //! Parts \p runs into the bands that cost least.
    static std::vector<doppler_band> split(const cell_grid& grid,
                                           std::vector<cell_run> runs);

    //! Adds \p x through the cells to \p y.
    void filter(const samples& weights, const padded<cf>& x, cf* y, padded<cf>& scratch);

    //! The adjoint of filter(). It writes only its own cells' weights.
    void
    correlate(const cf* y, const padded<cf>& x, samples& weights, padded<cf>& scratch);

    //! Adds the gain of lags[i] at q = j spacing to gains[j lags.size() + i].
    void add_gains(const samples& weights,
                   const std::vector<int>& lags,
                   int spacing,
                   cf* gains);

private:
    struct extent;

    doppler_band(const cell_grid& grid, std::vector<cell_run> runs, const extent& bins);
    void set_knots(const samples& weights);
    cd turn_at(std::size_t q) const;
    int place_of(int bin) const { return floor_mod(bin - d_centre, d_in.size()); }

    cell_grid d_grid;
    std::vector<cell_run> d_runs; // by lag
    int d_first_bin, d_centre;
    spline_taps d_taps;
    fft d_forward, d_backward;
    samples d_response; // for each bin, from a cell's weight to that of the knots' tone
    samples d_turn, d_turn_back, d_in, d_out;
};

} // namespace gr::ddwave
