// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <gnuradio/ddwave/waveform.h>

namespace gr::ddwave {

/*!
 * \brief How well LMMSE will recover each symbol of a block, without inverting a matrix.
 *
 * Over a short slot of time the channel is a filter, and LMMSE acts on each frequency by
 * itself. A symbol gets the mean of that over the times and frequencies that it occupies:
 * a line for OFDM, a slanted line for a chirp, a grid for OTFS.
 */
class symbol_quality
{
public:
    //! \param rough with half the slots
    explicit symbol_quality(const waveform& w, bool rough = false);

    int slots() const { return d_slots; }

    //! The sample of the block at which \p slot begins.
    int edge(int slot) const { return slot * d_n / d_slots; }

    //! Gives a slot its channel: gains[i * stride] at lags[i].
    void set(int slot, const std::vector<int>& lags, const cf* gains, std::size_t stride);

    //! In place of that, for each of several antennas in turn. One has this \p share of
    //! the slot's weight.
    void add(int slot,
             const std::vector<int>& lags,
             const cf* gains,
             std::size_t stride,
             float share,
             bool first);

    /*!
     * \param weight   for each sample of the block, 1 / noise where it is heard
     * \param variance of each symbol before it is heard
     * \param snr      receives each symbol's ratio after LMMSE
     * \param alone    receives what that would be if all other symbols were known
     */
    void operator()(const float* weight, const float* variance, float* snr, float* alone);

private:
    void
    respond(const std::vector<int>& lags, const cf* gains, std::size_t stride); // in d_b
    float equivalent_variance(const float* variance) const;

    int d_n, d_d, d_slots;
    fft d_forward, d_backward, d_rows;
    samples d_shares;           // [slot][t d + rho]: of the diagonal, for the lag t d
    std::vector<float> d_power; // [slot][frequency]
    std::vector<float> d_mean_power; // over the frequencies
    // Of each slot: the weight where it is not erased, and that part of it.
    std::vector<float> d_clean, d_filled;
    std::vector<float> d_ones;
    std::vector<const float*> d_aliases; // in d_a
    samples d_taps;                      // zero between uses
    samples d_a, d_b, d_sum;
};

} // namespace gr::ddwave
