// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/ray.h"
#include "equalizer/banded_matrix.h"
#include "waveform/prefix.h"

namespace gr::ddwave {

/*!
 * \brief H for one block, as the diagonals that its taps occupy.
 *
 * (H x)[q] = sum_i curve_i[q] (filter_i * x)[q], where x has its prefix before it. A tap
 * that reaches past the prefix or the end of the block hears another block, so it is no
 * part of H; stray() is the power that arrives that way.
 */
class banded_channel
{
public:
    banded_channel(const waveform& w, int cp_len, std::vector<delay_filter> filters);
    banded_channel(const banded_channel&) = delete;

    //! Where to write the n gains of filter \p i. Call assemble() when all are written.
    cf* curve(std::size_t i) { return &d_curves[i * d_n]; }

    //! \param faintest a tap with less power counts as stray, to save time
    void assemble(double faintest = 0);

    double power() const { return d_power; } //!< mean over q, for unit symbols
    double stray() const { return d_stray; }

    //! The mean error of LMMSE on symbols that each spread over all times and
    //! frequencies.
    double spread_error(double noise);

    void apply(const cf* x, cf* y);
    void adjoint(const cf* y, cf* x);

private:
    struct band {
        int lag;
        std::vector<const cf*> curves;
        std::vector<cf> taps;
    };

    int d_n, d_cp_len;
    prefix d_prefix;
    std::vector<band> d_bands;
    samples d_curves, d_x, d_y, d_folded;
    cf *d_x_body, *d_y_body; // with zeros on both sides
    banded_matrix d_matrix;
    std::vector<std::size_t> d_used; // of the bands
    double d_power = 0, d_stray = 0;
};

} // namespace gr::ddwave
