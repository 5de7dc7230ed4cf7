// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "estimation/fading/spline_taps.h"

#include <gnuradio/ddwave/channel_map.h>

namespace gr::ddwave {

/*!
 * \brief Finds the cells of delay and Doppler that turned known symbols into those heard.
 *
 * Correlation alone leaves a floor, since data is no perfect sounding signal: a weak echo
 * drowns in the strong paths' sidelobes. So the cells that stand above the floor are
 * fitted by least squares and taken out, which lowers the floor, until it is the noise.
 */
class sparse_taps
{
public:
    //! Cycles from knot to knot that are searched. Splines are accurate to -28 dB there.
    static constexpr double band = 0.25;

    //! Both signals have unit power. Delays lie up to \p reach symbols to either side.
    sparse_taps(const padded<cf>& sent,
                const padded<cf>& heard,
                std::size_t length,
                int reach,
                int spacing);

    //! The fit plus what is left, for a channel that is \p gain times as strong.
    channel_map map(double gain);

private:
    struct cell {
        int tap, bin; // among d_fit's lags, and of the transform
    };

    bool find_cells();
    void solve();
    void explain(const samples& weights, padded<cf>& y);
    void correlate(const padded<cf>& y, samples& weights);
    const cf* transform(const cf* knots, bool windowed);
    int bin_of(int column) const { return (column - d_columns / 2 + d_bins) % d_bins; }
    double droop(int column) const;

    const padded<cf>&d_sent, &d_heard;
    spline_taps d_all, d_fit; // every delay with the residual, and those that have cells
    int d_bins, d_columns;
    fft d_forward, d_backward;
    std::vector<float> d_window;
    samples d_in, d_out, d_left; // d_left: the residual's map
    std::vector<bool> d_chosen;
    std::vector<cell> d_cells;
    padded<cf> d_residual;
};

} // namespace gr::ddwave
