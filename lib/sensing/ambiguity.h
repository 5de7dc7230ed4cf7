// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "estimation/fading/tap_channel.h"

#include <gnuradio/ddwave/channel_map.h>

#include <functional>

namespace gr::ddwave {

//! An even length of at least \p least that has only the factors 2 and 5. FFTW's quick
//! plans for long transforms take half as long again with a 3 or a 7.
int fft_length(double least);

//! Weights for the symbols from `first` on, of sum 1.
struct window {
    std::size_t first;
    std::vector<float> weights;

    //! Its sidelobes are at -58 dB.
    static window blackman(std::size_t length);

    //! Its sidelobes are at -23 dB, but it lets in 1.5 dB less noise.
    static window sine(std::size_t first, std::size_t length);
};

/*!
 * \brief The cross-ambiguity function of a signal y with the symbols x that were sent:
 *
 *     A(lag, doppler) = sum_q window[q] y[q] conj(x[q - lag]) exp(-2 pi i doppler q)
 *
 * The window has the sum 1, so a path's cell holds its gain. The products are added up in
 * runs of `spacing` symbols, and one FFT of those sums gives a row, but for its phases.
 */
class ambiguity
{
public:
    //! Cycles in a spacing that the columns reach. The sums lose 0.9 dB there.
    static constexpr double band = 0.25;

    //! Gets a lag and its row. Returns false to stop.
    using row_visitor = std::function<bool(int lag, const cf* row)>;

    //! \p sent has unit power. \p density is the least number of columns for each cycle
    //! in the window.
    ambiguity(const padded<cf>& sent, window part, int spacing, double density);

    int columns() const { return (d_bins + 3) / 4 * 2 + 1; }
    double step() const { return 1.0 / (d_bins * d_spacing); }
    double doppler(int column) const { return (column - columns() / 2) * step(); }

    //! Takes the signal y. Returns the mean power of a cell, if y is all noise.
    double load(const padded<cf>& y);

    //! Visits the rows of \p lags, which rise, until it is stopped. The taps that \p fit
    //! has are added to their rows; for that the window must start at 0.
    void rows(const std::vector<int>& lags,
              const row_visitor& visit,
              const channel_map& fit = {});

private:
    void sum_runs(int last_lag, int count);
    void add_taps(int first_lag, int last_lag, const channel_map& fit);

    const padded<cf>& d_sent;
    window d_window;
    int d_spacing, d_runs, d_bins;
    int d_batch, d_stride; // the rows that are summed together, and their distance
    fft d_backward;
    samples d_weights;             // conj(window y)
    std::vector<float> d_response; // undoes the droop of a run's sum
    samples d_sums, d_spectrum, d_row;
};

} // namespace gr::ddwave
